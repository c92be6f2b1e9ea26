"""The distribution of the missing count, and what known bounds do to it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ...core.patterns import Floats
from .doubt import limits

_SHARES = (np.arange(8000) + 0.5) / 8000
_SCORES = ndtri(_SHARES)
# Draws are too sparse beyond this normal score, so the tails are extended in a line.
_RELIABLE = 3


@dataclass(frozen=True)
class Missing:
    """An estimate and its draws. `inside` is the prior chance of the less likely bound."""

    centre: float
    draws: Floats
    inside: float = 1
    exact: Callable[[float], tuple[float, float]] | None = None

    @classmethod
    def of_profile(cls, fit: Any) -> "Missing":
        """Draws whose quantiles are the limits of a log-linear fit's profile likelihood."""
        formula = fit.interval_methods()["profile"].limits
        low, high = np.log1p(np.minimum(formula(1 - 1e-4), 1e12))
        counts = np.expm1(np.linspace(low, high, 300))
        roots = np.sqrt(fit.profile(fit.observed + counts).to_numpy().clip(0))
        roots[: roots.argmin()] *= -1
        return cls(fit.missing, np.interp(_SCORES, roots, counts), exact=formula)

    def limits(self, level: float) -> tuple[float, float]:
        if self.exact:
            return self.exact(level)
        lower, upper = limits(self.draws, self.centre, level, 1 if self.inside == 1 else 0)
        return float(lower), float(upper)

    def given(self, factor: float, low: float, high: float) -> "Missing":
        """Multiplied, and then conditioned on lying between the bounds.

        The estimate keeps its quantile, so a bound that rules out nothing changes nothing.
        """
        centre, draws = factor * self.centre, factor * self.draws
        if low <= 0 and high >= draws.max():
            return self if factor == 1 else Missing(centre, draws)
        from scipy.stats import truncnorm

        scores = np.linspace(-_RELIABLE, _RELIABLE, 601)
        logs = np.log1p(np.quantile(draws, ndtr(scores))) + 1e-9 * scores
        slope = max(np.ptp(logs) / (2 * _RELIABLE), 0.01)
        scores = np.r_[-_RELIABLE - 3000, scores, _RELIABLE + 3000]
        logs = np.r_[logs[0] - 3000 * slope, logs, logs[-1] + 3000 * slope]
        first, middle, last = np.interp(np.log1p([max(low, 0), centre, high]), logs, scores)
        first = -np.inf if low <= 0 else first
        shares = np.r_[ndtr(middle).clip(0.1, 0.9), _SHARES]
        kept = truncnorm.ppf(shares, first, max(last, first + 1e-6))
        counts = np.expm1(np.interp(kept, scores, logs)).clip(max(low, 0), high)
        return Missing(
            float(counts[0]), counts[1:], min(float(min(ndtr(last), ndtr(-first))), 1 - 1e-9)
        )
