"""An estimate that is the median of a posterior."""

from dataclasses import dataclass

import numpy as np

from ...core.estimate import Estimate, IntervalMethods
from ...core.intervals import Formula
from ...core.patterns import Floats
from ...core.resampling import Replicates, Resampler


@dataclass(frozen=True)
class Distribution:
    """Weights on rising values of the missing count."""

    values: Floats
    weights: Floats

    def quantile(self, shares: Floats | float) -> Floats:
        middles = np.cumsum(self.weights) - self.weights / 2
        return np.asarray(np.interp(shares * self.weights.sum(), middles, self.values))

    def limits(self, level: float) -> tuple[float, float]:
        lower, upper = self.quantile(np.array([1 - level, 1 + level]) / 2)
        return float(lower), float(upper)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PosteriorEstimate(Estimate):
    """`bootstrap` gives draws from the posterior, which is how strata add up."""

    _posterior: Distribution

    def interval_methods(self) -> IntervalMethods:
        return {"posterior": Formula(self._posterior.limits)}

    def resampler(self) -> Resampler:
        return Resampler(self._replicate, 2000, "posterior")

    def _replicate(self, rng: np.random.Generator, size: int) -> Replicates:
        populations = self.observed + self._posterior.quantile(rng.random(size))
        return Replicates(
            populations, np.zeros(size, bool), np.full(size, self.model, dtype=object)
        )
