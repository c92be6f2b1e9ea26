"""Chao's sample-coverage estimators."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...core.captures import Captures, table_of
from ...core.patterns import Bools, Floats, cell_of, membership
from ...support.errors import DataError
from ...support.notes import cited, coded
from ...support.options import require_choice
from .base import FormulaEstimator

# Chao and colleagues advise against the dependent estimator under this coverage.
_ENOUGH_COVERAGE = 0.55
_ANY_LISTS = "heterogeneous"


@dataclass(frozen=True)
class SampleCoverage(FormulaEstimator):
    """Estimators from the *coverage* C: the share of captures that repeat another list's.

    Independent lists give N = seen / C. A correction then allows for dependence.

    Parameters
    ----------
    kind : {"dependent", "independent", "one-step", "heterogeneous"}, optional
        The first three are Chao and Tsay's (1998), for three lists, and correct for each pair.
        "dependent" solves for N. "one-step" corrects and then updates once more; it is steadier,
        and a lower bound when the lists are positively dependent. "heterogeneous" is Chao, Lee
        and Jeng's (1992), for any number of lists: N = (seen + once × CV²) / C, where CV is the
        units' variation in catchability. The default is "dependent" for three lists, and
        "heterogeneous" otherwise.

    References
    ----------
    Chao, A., Lee, S.-M. and Jeng, S.-L. (1992). Estimating population size for capture-recapture
    data when capture probabilities vary by time and individual animal. Biometrics 48, 201–216.

    Chao, A. and Tsay, P. K. (1998). A sample coverage approach to multiple-system estimation with
    application to census undercount. Journal of the American Statistical Association 93, 283–293.

    Examples
    --------
    >>> import crclib as crc
    >>> round(crc.SampleCoverage("one-step").fit(crc.load("ipd")).population)
    3700
    """

    kind: str | None = None
    description = cited("the sample-coverage estimator", "Chao et al. 1992", "Chao and Tsay 1998")

    def __post_init__(self) -> None:
        require_choice(
            "kind", self.kind, (None, "dependent", "independent", "one-step", _ANY_LISTS)
        )

    def _kind(self, k: int) -> str:
        kind = self.kind or ("dependent" if k == 3 else _ANY_LISTS)
        if kind != _ANY_LISTS and k != 3:
            raise DataError(f"The {kind} kind takes three lists; got {k}. Use kind='{_ANY_LISTS}'.")
        return kind

    def _features(self, histories: Bools) -> np.ndarray:
        if self._kind(histories.shape[1]) != _ANY_LISTS:
            return np.eye(7)[cell_of(histories)]
        times = histories.sum(axis=1)
        return np.column_stack([times > 0, times == 1, times * (times - 1), histories])

    def _missing(self, totals: Floats, k: int) -> tuple[Floats, str]:
        kind = self._kind(k)
        missing = _any_lists(totals) if kind == _ANY_LISTS else _three_lists(totals, kind)
        return missing, f"sample coverage, {kind}"

    @property
    def _prefers_bootstrap(self) -> bool:
        return True

    def assumption(self, lists: tuple[str, ...]) -> str:
        kind = self._kind(len(lists))
        if kind == "independent":
            return "Assumes that the three lists are independent."
        if kind == _ANY_LISTS:
            return (
                "Assumes that lists do not affect each other, and that units differ only "
                "moderately."
            )
        return (
            "Assumes that dependence among all three lists follows from that within pairs. "
            "The data cannot test this."
        )

    def why_not(self, data: Captures) -> str:
        empty = [name for at, name in enumerate(data.lists) if not data.histories[:, at].any()]
        cause = f"nobody is on {empty[0]}" if empty else "it is infinite or under the number seen"
        return (
            f"The sample-coverage estimate does not exist: {cause}. Try another kind, or "
            "LogLinear()."
        )

    def notes(self, data: Captures) -> Sequence[str]:
        coverage = (
            _coverage(table_of(data)[None])[0] if self._kind(len(data.lists)) == "dependent" else 1
        )
        text = (
            f"The sample coverage is only {coverage:.0%}, which makes this estimate unstable. "
            "The one-step estimate is the safer one to quote, as a bound."
        )
        return coded({"low-coverage": text * bool(coverage < _ENOUGH_COVERAGE)})


def squared_variation(seen: Floats, once: Floats, pairs: Floats, sizes: Floats) -> Floats:
    """Chao, Lee and Jeng's CV² of catchability. `pairs` sums c(c − 1) over units caught c times."""
    captures = sizes.sum(axis=1)
    expected = captures**2 - (sizes**2).sum(axis=1)
    return np.maximum(seen / (1 - once / captures) * pairs / expected - 1, 0)


def _any_lists(totals: Floats) -> Floats:
    (seen, once, pairs), sizes = totals[:, :3].T, totals[:, 3:]
    coverage = 1 - once / sizes.sum(axis=1)
    population = (seen + once * squared_variation(seen, once, pairs, sizes)) / coverage
    return np.where(coverage == 0, np.inf, population - seen)


def _three_lists(tables: Floats, kind: str) -> Floats:
    on, coverage = membership(3), _coverage(tables)
    observed, sizes = tables.sum(axis=1), tables @ on
    independent = (observed - tables @ (on.sum(axis=1) == 1) / 3) / coverage
    # The estimating equation is linear: N = independent + slope × N − offset.
    slope, offset = np.zeros((2, len(tables)))
    for first, second in combinations(range(3), 2):
        off_third = ~on[:, 3 - first - second]
        weight = tables @ (on[:, [first, second]].sum(axis=1) * off_third) / (3 * coverage)
        overlap = tables @ (on[:, first] & on[:, second])
        slope += weight * overlap / (sizes[:, first] * sizes[:, second])
        offset += weight
    population = independent
    if kind == "dependent":
        population = np.where(slope > 1 - 1e-9, np.inf, (independent - offset) / (1 - slope))
    elif kind == "one-step":
        for _ in range(2):
            population = independent + slope * population - offset
    return np.where(coverage == 0, np.inf, population - observed)


def _coverage(tables: Floats) -> Floats:
    on = membership(3)
    alone = on & (on.sum(axis=1) == 1)[:, None]
    return 1 - ((tables @ alone) / (tables @ on)).mean(axis=1)
