"""Newton's method for the two regression estimators, whose likelihoods are concave."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.patterns import Floats

_SETTLED = 1e-9
_MOST_STEPS = 200
# When the likelihood has no maximum, the standard error of log(missing) ends in the thousands.
_UNDETERMINED = 30


@dataclass(frozen=True)
class Evaluation:
    """A conditional likelihood at one value of its coefficients.

    `rates` is the rate of missingness at each point, and `slope` is the derivative of the total
    missing count.
    """

    coefficients: Floats
    log_likelihood: float
    score: Floats
    information: Floats
    rates: Floats
    slope: Floats

    def solve(self, right: Floats) -> Floats:
        ridge = 1e-14 * np.abs(self.information).max() + 1e-13
        return np.linalg.solve(self.information + ridge * np.eye(len(self.score)), right)

    @property
    def variance(self) -> float:
        """Of the expected missing count, by the delta method."""
        return abs(float(self.slope @ self.solve(self.slope)))

    def determined_rates(self, sizes: Floats) -> Floats | None:
        """The rates, or None if the likelihood leaves their total undetermined."""
        missing = sizes @ self.rates
        if missing < 1e-6:
            return np.zeros_like(self.rates)
        return self.rates if self.variance**0.5 < _UNDETERMINED * missing else None


def maximise(evaluate: Callable[[Floats], Evaluation], start: Floats) -> Evaluation:
    """Climb until the likelihood stops rising, even if some coefficient has no finite best."""
    with np.errstate(all="ignore"):
        current = evaluate(start)
        for _ in range(_MOST_STEPS):
            step = current.solve(current.score)
            if not step @ current.score > _SETTLED:
                break
            step /= max(np.abs(step).max() / 4, 1)
            slack = 1e-13 * abs(current.log_likelihood)
            trials = (evaluate(current.coefficients + step / 2**halved) for halved in range(30))
            better = (
                t for t in trials if current.log_likelihood - slack <= t.log_likelihood < np.inf
            )
            if (following := next(better, None)) is None:
                break
            current = following
    return current
