"""Chao's sample-coverage estimators for three lists."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .captures import Captures
from .cells import Floats, membership
from .errors import DataError
from .options import require_choice
from .tables import Stack, TableEstimator, TableFits

# Chao and colleagues advise against the dependent estimator under this coverage.
_ENOUGH_COVERAGE = 0.55


@dataclass(frozen=True)
class SampleCoverage(TableEstimator):
    """The sample-coverage estimators of Chao and Tsay (1998), for three lists.

    The coverage C is the mean share of a list that another list also saw, and D is the mean
    number of units seen by the other two lists. Independent lists give N = D / C. Dependent
    ones add a term in each pair's coefficient of covariation, N × overlap / (size × size) − 1.

    Parameters
    ----------
    kind : {"dependent", "independent", "one-step"}
        "dependent" solves for N. "one-step" corrects D / C and then updates it once more; it
        is steadier, and a lower bound when the lists are positively dependent.

    Examples
    --------
    >>> import crclib as crc
    >>> round(crc.SampleCoverage("one-step").fit(crc.load("ipd")).population)
    3700
    """

    kind: str = "dependent"

    def __post_init__(self) -> None:
        require_choice("kind", self.kind, ("dependent", "independent", "one-step"))

    def _fit_stack(self, stack: Stack) -> TableFits:
        tables, lists = stack.tables, stack.lists
        if len(lists) != 3:
            raise DataError(
                f"SampleCoverage takes three lists; got {len(lists)}. Use LogLinear for others."
            )
        on = membership(3)
        observed, sizes = tables.sum(axis=1), tables @ on
        with np.errstate(divide="ignore", invalid="ignore"):
            coverage = _coverage(tables)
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
            if self.kind == "dependent":
                population = np.where(
                    slope > 1 - 1e-9, np.inf, (independent - offset) / (1 - slope)
                )
            elif self.kind == "one-step":
                for _ in range(2):
                    population = independent + slope * population - offset
        missing = np.where(coverage == 0, np.inf, population - observed)
        failed = ~np.isfinite(missing) | (missing < -1e-9 * observed)
        models = np.full(len(tables), f"sample coverage, {self.kind}", dtype=object)
        return TableFits(np.maximum(missing, 0), failed, models)

    def _assumption(self, lists: tuple[str, ...]) -> str:
        if self.kind == "independent":
            return "Assumes that the three lists are independent."
        return (
            "Assumes that dependence among all three lists follows from that within pairs. "
            "The data cannot test this."
        )

    def _why_not(self, data: Captures) -> str:
        empty = [name for name in data.lists if not data.overlap().loc[name, name]]
        cause = f"nobody is on {empty[0]}" if empty else "it is infinite or under the number seen"
        return (
            f"The {self.kind} sample-coverage estimate does not exist: {cause}. "
            "Try another kind, or LogLinear()."
        )

    def _notes(self, data: Captures) -> list[str]:
        coverage = _coverage(data._table[None])[0]
        if self.kind != "dependent" or coverage >= _ENOUGH_COVERAGE:
            return []
        return [
            f"The sample coverage is only {coverage:.0%}, which makes this estimate unstable. "
            "The one-step estimate is the safer one to quote, as a bound."
        ]


def _coverage(tables: Floats) -> Floats:
    on = membership(3)
    alone = on & (on.sum(axis=1) == 1)[:, None]
    return 1 - ((tables @ alone) / (tables @ on)).mean(axis=1)
