"""Estimators that need only the table of capture patterns.

Each maps a stack of m tables to m missing counts. A global fit is m = 1; local fits and
bootstrap replicates are the same call with a larger m.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..support.errors import NotEstimable
from .captures import Captures, require_captures
from .estimate import Estimate
from .overlap import no_overlap_message, recaptured, structure_notes
from .patterns import Bools, Floats, order_by_name
from .resampling import Replicates, prior_draws, resample_counts


@dataclass(frozen=True)
class Stack:
    """Tables to fit, a row each.

    A `smoothed` table's total is an effective size, which an adjustment must leave alone.
    Bootstrap replicates carry `prior_draws`, a standard normal value for each table. A prior
    acts as a factor on the missing count, unless `prior_on_cell` asks for the thesis's way.
    """

    tables: Floats
    lists: tuple[str, ...]
    smoothed: bool = False
    prior_draws: Floats | None = None
    prior_on_cell: bool = False


@dataclass(frozen=True)
class TableFits:
    """A missing count and a model for each table.

    Where a table has no estimate, `missing` is the value the fit runs off to: zero, infinity,
    or NaN when it is not determined.
    """

    missing: Floats
    failed: Bools
    models: NDArray[np.object_]


class TableEstimator(ABC):
    def fit(self, data: Captures) -> Estimate:
        """Estimate the number of units on no list, or raise `NotEstimable` with the reason."""
        require_captures(data)
        fits = self._fit_stack(Stack(data._table[None], data.lists))
        if fits.failed[0]:
            raise NotEstimable(
                self._why_not(data) if recaptured(data) else no_overlap_message(data)
            )
        return TableEstimate(
            estimator=self,
            data=data,
            missing=fits.missing[0],
            model=fits.models[0],
            assumption=self._assumption(data.lists),
            notes=(*structure_notes(data), *self._notes(data)),
        )

    @abstractmethod
    def _fit_stack(self, stack: Stack) -> TableFits: ...

    @abstractmethod
    def _assumption(self, lists: tuple[str, ...]) -> str: ...

    def _why_not(self, data: Captures) -> str:
        return f"{type(self).__name__} has no estimate for this table. Try LogLinear()."

    def _notes(self, data: Captures) -> list[str]:
        return []


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TableEstimate(Estimate):
    estimator: TableEstimator
    _prior_on_cell: bool = False

    @property
    def _interval_is_quick(self) -> bool:
        return super()._interval_is_quick or len(self.data.lists) <= 4

    @property
    def _batch_size(self) -> int:
        return 500 if len(self.data.lists) <= 4 else 100

    def _replicate(self, rng: np.random.Generator, size: int) -> Replicates:
        order = order_by_name(self.data.lists)
        tables = np.empty((size, len(order)))
        tables[:, order] = resample_counts(rng, self.data._table[order], self.missing, size)
        fits = self.estimator._fit_stack(
            Stack(tables, self.data.lists, False, prior_draws(rng, size), self._prior_on_cell)
        )
        return Replicates(tables.sum(axis=1) + fits.missing, fits.failed, fits.models)
