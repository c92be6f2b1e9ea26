"""Estimators that are a formula in a few totals, so that they never need the 2^k table."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from ...core.captures import Captures, require_captures, require_units
from ...core.estimate import Estimate, IntervalMethods, preferring
from ...core.overlap import require_overlap
from ...core.patterns import Bools, Floats, Ints, membership
from ...core.resampling import Replicates, Resampler, resample_counts
from ...core.stacks import Stack, TableEstimator, TableFits
from ...support.errors import NotEstimable

# Repeat counts are the limit of very many lists.
COUNTLESS = 10**9


class FormulaEstimator(TableEstimator):
    _needs_overlap: ClassVar[bool] = True
    _takes_counts: ClassVar[bool] = False

    def fit(self, data: Captures) -> Estimate:
        """Estimate the number of units on no list.

        Parameters
        ----------
        data : Captures
            `Chao` and `Jackknife` also take `Counts`. Any covariates are ignored.

        Returns
        -------
        Estimate
            With `population`, `missing`, `standard_error`, `assumption`, `notes` and `interval()`.

        Raises
        ------
        NotEstimable
            If nobody was seen twice, or the formula is infinite or under the number seen.
        DataError
            If the kind of data, or the number of lists, does not suit the estimator.
        """
        (require_units if self._takes_counts else require_captures)(data)
        k = len(data.lists) if data.has_lists else COUNTLESS
        features = self._features(data.histories).astype(float)
        totals = data.counts @ features
        fits = self._fit_counts(features, k, data.counts[None])
        if self._needs_overlap:
            require_overlap(data)
        if fits.failed[0]:
            raise NotEstimable(self.why_not(data))
        missing, model = fits.missing[0], fits.models[0]
        slopes = features @ self._gradient(totals, k)
        # The delta method, plus the noise in the missing count itself.
        variance = missing + data.counts @ slopes**2
        return FormulaEstimate(
            estimator=self,
            data=data,
            missing=missing,
            model=model,
            assumption=self.assumption(data.lists),
            notes=tuple(self.notes(data)),
            standard_error=float(np.sqrt(variance)) if np.isfinite(variance) else None,
            needs_overlap=self._needs_overlap,
            _fit_counts=partial(self._fit_counts, features, k),
            _method="bootstrap" if self._prefers_bootstrap else "wald",
        )

    @abstractmethod
    def _features(self, histories: Bools) -> np.ndarray:
        """What a unit with each history adds to each total."""

    @abstractmethod
    def _missing(self, totals: Floats, k: int) -> tuple[Floats, str | list[str]]:
        """The missing count for each row of totals, and the name of the model behind it."""

    @property
    def _prefers_bootstrap(self) -> bool:
        return False

    def _settled(self, totals: Floats, k: int) -> Callable[[Floats], Floats]:
        """The formula, with any choice that it makes from these totals held fixed."""
        return lambda others: self._missing(others, k)[0]

    def fit_stack(self, stack: Stack) -> TableFits:
        k = len(stack.lists)
        return self._fit_counts(self._features(membership(k)), k, stack.tables)

    def _fit_counts(self, features: Floats, k: int, counts: np.ndarray) -> TableFits:
        with np.errstate(divide="ignore", invalid="ignore"):
            return TableFits.of(*self._missing(counts @ features, k))

    def _gradient(self, totals: Floats, k: int) -> Floats:
        steps, formula = np.diag(1e-5 * totals), self._settled(totals, k)
        with np.errstate(divide="ignore", invalid="ignore"):
            rise = formula(totals + steps) - formula(totals - steps)
            return np.where(totals > 0, rise / (2e-5 * totals), 0)

    def why_not(self, data: Captures) -> str:
        return (
            f"The {type(self).__name__} estimate is infinite, or under the number seen, so its "
            "assumptions do not suit these data. Try LogLinear() or Chao()."
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FormulaEstimate(Estimate):
    _fit_counts: Callable[[Ints], TableFits]
    _method: str

    def interval_methods(self) -> IntervalMethods:
        return preferring(self._method, super().interval_methods())

    def resampler(self) -> Resampler:
        return Resampler(self._replicate, 200)

    def _replicate(self, rng: np.random.Generator, size: int) -> Replicates:
        counts = resample_counts(rng, self.data.counts.astype(float), self.missing, size)
        fits = self._fit_counts(counts)
        return Replicates(counts.sum(axis=1) + fits.missing, fits.failed, fits.models)
