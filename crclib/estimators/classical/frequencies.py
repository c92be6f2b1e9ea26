"""Estimators for units that differ in catchability, from how many were seen once, twice…"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from math import comb, factorial

import numpy as np

from ...core.captures import Captures, require_counts
from ...core.estimate import Estimate
from ...core.intervals import normal_quantile
from ...core.patterns import Bools, Floats
from ...support.notes import cited, coded
from ...support.options import refuse, require_choice
from .base import COUNTLESS, FormulaEstimator

_MOST_ORDER = 5


class _ByFrequency(FormulaEstimator):
    _takes_counts = True

    def _features(self, histories: Bools) -> np.ndarray:
        """Seen once, twice, … five times, and more often."""
        times = np.minimum(histories.sum(axis=1), _MOST_ORDER + 1)
        return times[:, np.newaxis] == np.arange(1, _MOST_ORDER + 2)


@dataclass(frozen=True)
class Chao(_ByFrequency):
    """Chao's lower bound: missing = (k − 1)/k × once² / (2 × twice).

    If nobody was seen exactly twice, once × (once − 1) / 2 takes the place of the ratio. Repeat
    counts get the bias-corrected Chao1, once × (once − 1) / (2 × (twice + 1)).

    References
    ----------
    Chao, A. (1987). Estimating the population size for capture-recapture data with unequal
    catchability. Biometrics 43, 783–791.

    Examples
    --------
    >>> import crclib as crc
    >>> round(crc.Chao().fit(crc.load("birds")).missing, 1)
    23.5
    """

    description = cited("Chao's lower bound", "Chao 1987")

    def _missing(self, totals: Floats, k: int) -> tuple[Floats, str]:
        once, twice = totals[:, 0], totals[:, 1]
        if k == COUNTLESS:
            return once * np.maximum(once - 1, 0) / (2 * twice + 2), "bias-corrected Chao1"
        ratio = np.where(twice > 0, once**2 / (2 * twice), once * np.maximum(once - 1, 0) / 2)
        return (k - 1) / k * ratio, "Chao's lower bound"

    def assumption(self, lists: tuple[str, ...]) -> str:
        return (
            f"Assumes that {_alike(lists)}. Units may differ, "
            "and then this is a lower bound: its interval is for the bound, not the population."
        )

    def notes(self, data: Captures) -> Sequence[str]:
        text = "Nobody was seen exactly twice, so the bias-corrected form is used."
        return coded({"bias-corrected": text * (data.has_lists and 2 not in data.times)})


@dataclass(frozen=True)
class Jackknife(_ByFrequency):
    """Burnham and Overton's jackknife.

    Parameters
    ----------
    order : 1 to 5, optional
        At most one less than the number of lists. By default their rule chooses: the lowest
        order from which the next does not differ at the 5% level.

    References
    ----------
    Burnham, K. P. and Overton, W. S. (1978). Estimation of the size of a closed population when
    capture probabilities vary among animals. Biometrika 65, 625–633.

    Examples
    --------
    >>> import crclib as crc
    >>> round(crc.Jackknife(order=1).fit(crc.load("birds")).missing, 1)
    32.7
    """

    order: int | None = None
    description = cited("the jackknife estimator", "Burnham and Overton 1978")

    def __post_init__(self) -> None:
        require_choice("order", self.order, (None, *range(1, _MOST_ORDER + 1)))

    def _missing(self, totals: Floats, k: int) -> tuple[Floats, list[str]]:
        orders = self._orders(totals, k)
        missing = (totals * _weights(k)[orders - 1]).sum(axis=1)
        return missing, [f"jackknife of order {order}" for order in orders]

    def _orders(self, totals: Floats, k: int) -> np.ndarray:
        if self.order:
            if self.order >= k:
                refuse("order", f"under the number of lists, {k}", self.order)
            return np.full(len(totals), self.order)
        steps, seen = np.diff(_weights(k), axis=0).T, totals.sum(axis=1, keepdims=True)
        change = totals @ steps
        variance = (totals @ steps**2 - change**2 / seen) * seen / np.maximum(seen - 1, 1)
        differs = change**2 > normal_quantile(0.95) ** 2 * variance
        return 1 + differs.cumprod(axis=1).sum(axis=1)

    def _settled(self, totals: Floats, k: int) -> Callable[[Floats], Floats]:
        weights = _weights(k)[self._orders(totals[None], k)[0] - 1]
        return lambda others: (others * weights).sum(axis=1)

    @property
    def _prefers_bootstrap(self) -> bool:
        return self.order is None

    def assumption(self, lists: tuple[str, ...]) -> str:
        return (
            f"Assumes that {_alike(lists)}. Units may differ. "
            "It extrapolates from the effort at hand, and falls short when most units are unseen."
        )


@dataclass(frozen=True)
class Zelterman(_ByFrequency):
    """For repeat counts: N = seen / (1 − exp(−2 × twice / once)).

    References
    ----------
    Zelterman, D. (1988). Robust estimation in truncated discrete distributions with application to
    capture-recapture experiments. Journal of Statistical Planning and Inference 18, 225–237.

    Examples
    --------
    >>> import crclib as crc
    >>> data = crc.Counts.from_frequencies({1: 200, 2: 40, 3: 8, 4: 2})
    >>> round(crc.Zelterman().fit(data).population, 1)
    758.3
    """

    description = cited("Zelterman's estimator", "Zelterman 1988")

    def fit(self, data: Captures) -> Estimate:
        """Estimate the number of units that were never seen.

        Parameters
        ----------
        data : Counts

        Returns
        -------
        Estimate
            With `population`, `missing`, `standard_error`, `assumption`, `notes` and `interval()`.

        Raises
        ------
        NotEstimable
            If nobody was seen exactly twice.
        DataError
            If the data are not repeat counts.
        """
        require_counts(data, "Zelterman")
        return super().fit(data)

    def _missing(self, totals: Floats, k: int) -> tuple[Floats, str]:
        with np.errstate(over="ignore"):
            return totals.sum(axis=1) / np.expm1(2 * totals[:, 1] / totals[:, 0]), "Zelterman"

    def assumption(self, lists: tuple[str, ...]) -> str:
        return (
            "Assumes that the units seen once or twice show how hard every unit is to see. It is "
            "too high if many are seen far more often."
        )

    def why_not(self, data: Captures) -> str:
        return "Zelterman's estimate needs some units that were seen exactly twice. Try Chao()."


def _alike(lists: tuple[str, ...]) -> str:
    if len(lists) == 1:
        return "being seen once does not change the chance of being seen again"
    return "lists are equal in size and do not affect each other"


@cache
def _weights(k: int) -> Floats:
    """For each order, what a unit seen once, twice, … adds to the missing count.

    The generalised jackknife combines the mean numbers seen with 0, 1, 2, … lists dropped.
    """
    return np.array(
        [
            [
                -sum(
                    (-1) ** dropped
                    * comb(order, dropped)
                    * (k - dropped) ** order
                    * comb(dropped, times)
                    for dropped in range(times, order + 1)
                )
                / (factorial(order) * max(comb(k, times), 1))
                for times in range(1, _MOST_ORDER + 2)
            ]
            for order in range(1, min(_MOST_ORDER, k - 1) + 1)
        ]
    )
