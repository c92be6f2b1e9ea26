"""Estimators that need only the table of capture patterns.

Each maps a stack of m tables to m missing counts. A global fit is m = 1; local fits and
bootstrap replicates are the same call with a larger m.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..support.errors import NotEstimable
from .captures import Captures, require_captures, table_of
from .estimate import Estimate
from .overlap import no_overlap_message, recaptured
from .patterns import Bools, Floats, order_by_name
from .resampling import Replicates, Resampler, prior_draws, resample_counts


@dataclass(frozen=True)
class Stack:
    """Tables to fit, a row each.

    A `smoothed` table's total is an effective size, which an adjustment must leave alone.
    Bootstrap replicates carry `prior_draws`, a standard normal value for each table. A prior
    acts as a factor on the missing count, or with `prior_on_cell` on the all-lists cell, as in
    Kurtz (2014).
    """

    tables: Floats
    lists: tuple[str, ...]
    smoothed: bool = False
    prior_draws: Floats | None = None
    prior_on_cell: bool = False


@dataclass(frozen=True)
class TableFits:
    """A missing count and a model for each table. Build one with `TableFits.of`.

    Attributes
    ----------
    missing : array of float
        Where a table has no estimate, the value that the fit runs off to: zero, infinity, or NaN
        when it is not determined.
    failed : array of bool
        Which tables have no estimate.
    models : array of str

    Examples
    --------
    >>> import crclib as crc
    >>> import numpy as np
    >>> fits = crc.TableFits.of(np.array([322.0, np.inf]), "my model")
    >>> fits.missing.tolist(), fits.failed.tolist()
    ([322.0, inf], [False, True])
    """

    missing: Floats
    failed: Bools
    models: NDArray[np.object_]

    @classmethod
    def of(cls, missing: Floats, model: str | list[str]) -> "TableFits":
        """From missing counts. One that is negative, infinite or NaN is a failure."""
        failed = ~np.isfinite(missing) | (missing < -1e-6)
        models = np.broadcast_to(np.array(model, dtype=object), len(missing)).copy()
        return cls(np.maximum(missing, 0), failed, models)


class TableEstimator(ABC):
    """The base of an estimator that needs only the table of patterns, and can go inside `Local`.

    Supply `fit_stack` and `assumption`; `why_not` and `notes` are optional. `stack.tables` has a
    row per table, and a column per pattern in binary order: 01, 10, 11 for two lists.

    Examples
    --------
    >>> import crclib as crc
    >>> class OddsRatioOfTwo(crc.TableEstimator):
    ...     def fit_stack(self, stack):
    ...         second, first, both = stack.tables.T
    ...         return crc.TableFits.of(2 * first * second / both, "odds ratio of 2")
    ...
    ...     def assumption(self, lists):
    ...         return "Assumes an odds ratio of 2 between the lists."
    >>> OddsRatioOfTwo().fit(crc.Captures.from_counts({"10": 30, "01": 10, "11": 10})).missing
    60.0
    """

    def fit(self, data: Captures) -> Estimate:
        """Estimate the number of units on no list.

        Parameters
        ----------
        data : Captures
            Any covariates are ignored.

        Returns
        -------
        Estimate
            With `population`, `missing`, `assumption`, `notes` and a bootstrap `interval()`.

        Raises
        ------
        NotEstimable
            If the table has no estimate. The message says why.
        DataError
            If the data are not capture histories.
        """
        require_captures(data)
        fits = self.fit_stack(Stack(table_of(data)[None], data.lists))
        if fits.failed[0]:
            raise NotEstimable(self.why_not(data) if recaptured(data) else no_overlap_message(data))
        return TableEstimate(
            estimator=self,
            data=data,
            missing=fits.missing[0],
            model=fits.models[0],
            assumption=self.assumption(data.lists),
            notes=tuple(self.notes(data)),
        )

    @abstractmethod
    def fit_stack(self, stack: Stack) -> TableFits:
        """A missing count for each row of `stack.tables`, whose counts need not be whole."""

    @abstractmethod
    def assumption(self, lists: tuple[str, ...]) -> str:
        """What must be true for the estimate to hold, as a sentence."""

    def why_not(self, data: Captures) -> str:
        """Why these data have no estimate, and what to try."""
        return f"{type(self).__name__} has no estimate for this table. Try LogLinear()."

    def notes(self, data: Captures) -> Sequence[str]:
        """Cautions that belong beside the estimate."""
        return []


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TableEstimate(Estimate):
    """A table estimator's result. Its replicates are fitted as a stack."""

    estimator: TableEstimator
    _prior_on_cell: bool = False

    def resampler(self) -> Resampler:
        small = len(self.data.lists) <= 4
        return Resampler(self._replicate, 500 if small else 100, quick=small)

    def _replicate(self, rng: np.random.Generator, size: int) -> Replicates:
        order = order_by_name(self.data.lists)
        tables = np.empty((size, len(order)))
        tables[:, order] = resample_counts(rng, table_of(self.data)[order], self.missing, size)
        fits = self.estimator.fit_stack(
            Stack(tables, self.data.lists, False, prior_draws(rng, size), self._prior_on_cell)
        )
        return Replicates(tables.sum(axis=1) + fits.missing, fits.failed, fits.models)
