"""The multinomial profile likelihood of the population size (Cormack 1992)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from scipy.special import betaln, xlogy

from ...core.intervals import normal_quantile
from ...core.patterns import Floats
from .model import Model
from .poisson import fit_model


@dataclass(frozen=True)
class Profile:
    """The likelihood of each missing count, with the coefficients refitted at each."""

    model: Model
    table: Floats
    estimate: float

    def drop(self, missing: Floats) -> Floats:
        """Twice the fall in log likelihood from its peak."""
        return 2 * (self._peak[1] - self._log_likelihood(missing))

    def limits(self, level: float) -> tuple[float, float]:
        """The missing counts at which the drop reaches the chi-squared quantile."""
        cutoff = normal_quantile(level) ** 2

        def excess(position: float) -> float:
            return float(self.drop(np.expm1([position]))[0]) - cutoff

        peak = self._peak[0]
        lower = 0.0 if excess(0) <= 0 else scipy.optimize.brentq(excess, 0, peak)
        beyond = peak + 0.5
        while (gap := excess(beyond)) < 0:
            beyond += 0.5
        # NaN means that the count has outgrown floating point with the likelihood still level.
        upper = math.inf if math.isnan(gap) else scipy.optimize.brentq(excess, peak, beyond)
        return math.expm1(lower), math.expm1(upper)

    @cached_property
    def _peak(self) -> tuple[float, float]:
        """The peak's position, as log(1 + missing), and its height."""

        def loss(position: float) -> float:
            return -float(self._log_likelihood(np.expm1([position]))[0])

        # The peak lies at or under the conditional estimate (Sanathanan 1972).
        bounds = (0, math.log1p(self.estimate) + 0.5)
        inner = scipy.optimize.minimize_scalar(
            loss, bounds=bounds, method="bounded", options={"xatol": 1e-8}
        ).x
        position = min((0.0, float(inner)), key=loss)
        return position, -loss(position)

    def _log_likelihood(self, missing: Floats) -> Floats:
        seen = self.table.sum()
        tables = np.column_stack([missing, np.tile(self.table, (len(missing), 1))])
        shares = fit_model(self.model, tables).fitted[:, 1:] / (seen + missing)[:, None]
        # betaln and log1p keep their precision when the missing count dwarfs the table.
        caught = np.where(missing > 0, np.minimum(shares.sum(axis=1), 1 - 1e-16), 0)
        likelihood = xlogy(self.table, shares).sum(axis=1) + missing * np.log1p(-caught)
        return np.where(missing < 1e13 * seen, likelihood - betaln(missing + 1, seen), np.nan)
