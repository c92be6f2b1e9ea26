"""Estimators that are a formula in a few totals, so that they never need the 2^k table."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...core.captures import Captures, require_captures
from ...core.estimate import Estimate
from ...core.overlap import no_overlap_message, recaptured, structure_notes
from ...core.patterns import Bools, Floats, membership
from ...core.resampling import Replicates, resample_counts
from ...core.stacks import Stack, TableEstimator, TableFits
from ...support.errors import NotEstimable


class FormulaEstimator(TableEstimator):
    _needs_overlap: ClassVar[bool] = True

    def fit(self, data: Captures) -> Estimate:
        """Estimate the number of units on no list, or raise `NotEstimable` with the reason."""
        require_captures(data)
        k, features = len(data.lists), self._features(data.histories).astype(float)
        totals = data.counts @ features
        fits = self._fit_totals(totals[None], k)
        if self._needs_overlap and not recaptured(data):
            raise NotEstimable(no_overlap_message(data))
        if fits.failed[0]:
            raise NotEstimable(self._why_not(data))
        missing, model = fits.missing[0], fits.models[0]
        slopes = features @ self._settled(totals, k)._gradient(totals, k)
        # The delta method, plus the noise in the missing count itself.
        variance = missing + data.counts @ slopes**2
        return FormulaEstimate(
            estimator=self,
            data=data,
            missing=missing,
            model=model,
            assumption=self._assumption(data.lists),
            notes=(*(structure_notes(data) if self._needs_overlap else ()), *self._notes(data)),
            standard_error=float(np.sqrt(variance)) if np.isfinite(variance) else None,
            _features=features,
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

    def _settled(self, totals: Floats, k: int) -> "FormulaEstimator":
        """The estimator with any choice that it makes from these totals held fixed."""
        return self

    def _fit_stack(self, stack: Stack) -> TableFits:
        k = len(stack.lists)
        return self._fit_totals(stack.tables @ self._features(membership(k)), k)

    def _fit_totals(self, totals: Floats, k: int) -> TableFits:
        with np.errstate(divide="ignore", invalid="ignore"):
            missing, models = self._missing(totals, k)
        failed = ~np.isfinite(missing) | (missing < -1e-6)
        labels = np.broadcast_to(np.array(models, dtype=object), len(totals)).copy()
        return TableFits(np.maximum(missing, 0), failed, labels)

    def _gradient(self, totals: Floats, k: int) -> Floats:
        steps = np.diag(1e-5 * totals)
        with np.errstate(divide="ignore", invalid="ignore"):
            rise = self._missing(totals + steps, k)[0] - self._missing(totals - steps, k)[0]
            return np.where(totals > 0, rise / (2e-5 * totals), 0)

    def _why_not(self, data: Captures) -> str:
        return (
            f"The {type(self).__name__} estimate is infinite, or under the number seen, so its "
            "assumptions do not suit these data. Try LogLinear() or Chao()."
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FormulaEstimate(Estimate):
    estimator: FormulaEstimator
    _features: Floats

    @property
    def _needs_overlap(self) -> bool:
        return self.estimator._needs_overlap

    @property
    def _default_method(self) -> str:
        return (
            "wald"
            if self._formula_intervals() and not self.estimator._prefers_bootstrap
            else "bootstrap"
        )

    @property
    def _batch_size(self) -> int:
        return 200

    def _replicate(self, rng: np.random.Generator, size: int) -> Replicates:
        counts = resample_counts(rng, self.data.counts.astype(float), self.missing, size)
        fits = self.estimator._fit_totals(counts @ self._features, len(self.data.lists))
        return Replicates(counts.sum(axis=1) + fits.missing, fits.failed, fits.models)
