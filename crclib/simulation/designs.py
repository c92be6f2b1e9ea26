"""Named populations on which the intervals are tested."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit, logit

from ..core.captures import Captures, tally
from ..core.patterns import Bools
from .capture import IndependentCapture, LogisticCapture, Turnover
from .population import Population, Sample

_LISTS = "ABCD"


@dataclass(frozen=True)
class Design:
    """`covariate` is what the analyst is told, and `recorded` says for which units."""

    description: str
    population: Population
    covariate: str = ""
    recorded: Callable[[Bools, np.random.Generator], Bools] | None = None

    def draw(self, seed: int) -> tuple[Sample, Captures]:
        """The truth, and the analyst's data."""
        rng = np.random.default_rng(seed)
        sample = self.population.draw(rng)
        units = sample.units[[self.covariate] if self.covariate else []]
        if self.recorded:
            units = units.where(pd.Series(self.recorded(sample.histories, rng)), axis=0)
        ones = np.ones(len(units), np.int64)
        return sample, tally(sample.data.lists, sample.histories, ones, units, sample.data.origin)


def weekly(occasions: int, chance: object) -> IndependentCapture:
    return IndependentCapture([f"t{number + 1}" for number in range(occasions)], chance)


def replacing(
    share: float, chance: object = 0.3, size: int = 300, occasions: int = 20
) -> Population:
    """A constant number present, a share of whom are replaced after each occasion."""

    def units(rng: np.random.Generator) -> pd.DataFrame:
        leaving = round(share * size)
        first = np.r_[np.ones(size), np.arange(2, occasions + 1).repeat(leaving)]
        last, present = np.full(len(first), occasions), np.arange(size)
        for occasion in range(1, occasions):
            slots = rng.choice(size, leaving, replace=False)
            last[present[slots]] = occasion
            present[slots] = np.flatnonzero(first == occasion + 1)
        return pd.DataFrame({"arrives": first, "leaves": last})

    stays = Turnover(weekly(occasions, chance), None, lambda u: u.arrives, lambda u: u.leaves)
    return Population(units, stays)


def _field_study(
    sessions: list[int], chance: object, nights: int = 1, passing: int = 0
) -> Population:
    """300 are present at each of these times, of whom some pass through.

    A fifth of the others are replaced at each step.
    """
    times, staying = np.repeat(sessions, nights), 300 - passing
    names = [
        f"t{time}" + f": night {n + 1}" * (nights > 1) for time in sessions for n in range(nights)
    ]

    def units(rng: np.random.Generator) -> pd.DataFrame:
        steps = replacing(0.2, size=staying, occasions=sessions[-1]).draw(rng).units
        first, last = (
            np.r_[steps[end], np.repeat(sessions, passing)] for end in ("arrives", "leaves")
        )
        stays = pd.DataFrame(
            {"arrives": times.searchsorted(first) + 1, "leaves": times.searchsorted(last, "right")}
        )
        return stays.query("arrives <= leaves").reset_index(drop=True)

    capture = IndependentCapture(names, chance)
    return Population(units, Turnover(capture, None, lambda u: u.arrives, lambda u: u.leaves))


def _districts(size: int, *chances: float) -> Population:
    units = pd.DataFrame({"district": np.arange(50).repeat(size)})
    lists = _LISTS[: len(chances)]
    return Population(
        units, IndependentCapture(list(lists), dict(zip(lists, chances, strict=True)))
    )


def _along_x(lists: int = 3, size: int = 2000, slope: float = 1) -> Population:
    def chance(odds: float) -> Callable[[pd.DataFrame], pd.Series]:
        return lambda units: expit(odds + slope * units.x)

    chances = dict(zip(_LISTS[:lists], map(chance, [-0.5, -0.8, -1]), strict=False))
    capture = IndependentCapture(list(chances), chances)
    return Population(lambda rng: pd.DataFrame({"x": rng.normal(size=size)}), capture)


def _classes(sizes: list[int], *chances: list[float]) -> Population:
    columns = dict(zip(_LISTS, np.repeat(chances, sizes, axis=0).T, strict=False))
    return Population(sum(sizes), IndependentCapture(list(columns), columns))


def trapping(first: float, again: float) -> Population:
    odds = dict.fromkeys(weekly(8, first).lists, logit(first))
    return Population(300, LogisticCapture(odds, fatigue=logit(again) - logit(first)))


def _mostly_matched(caught: Bools, rng: np.random.Generator) -> Bools:
    return (caught.sum(axis=1) > 1) | (rng.random(len(caught)) > 0.85)


def over_years(sizes: tuple[int, int], first: list[float], last: list[float]) -> Population:
    """Ten years, over which the size and each list's chance move evenly from first to last."""
    year = np.arange(10).repeat(np.linspace(*sizes, 10).round().astype(int))
    chances = dict(zip(_LISTS, np.linspace(first, last, 10)[year].T, strict=False))
    return Population(
        pd.DataFrame({"year": 2010 + year}), IndependentCapture(list(chances), chances)
    )


_POOR, _GOOD, _STEADY = [0.12, 0.1, 0.15], [0.47, 0.4, 0.25], [0.5, 0.4, 0.3]
TRENDS = {
    "T": Design("no change, better lists", over_years((500, 500), _POOR, _GOOD), "year"),
    "T-": Design("no change, worse lists", over_years((500, 500), _GOOD, _POOR), "year"),
    "U": Design("a doubling, steady lists", over_years((500, 1000), _STEADY, _STEADY), "year"),
}
CLOSED = {
    "A": Design("50 nearly complete districts", _districts(40, 0.95, 0.9, 0.8), "district"),
    "B": Design("50 sparse districts", _districts(70, 0.3, 0.25, 0.2), "district"),
    "B2": Design("50 districts and two lists", _districts(70, 0.4, 0.3), "district"),
    "C": Design("x raises every list's odds", _along_x(), "x"),
    "C2": Design("x and two lists", _along_x(2), "x"),
    "D": Design("only one list records x", _along_x(), "x", lambda caught, _: caught[:, 0]),
    "E": Design("most on one list lack x", _along_x(), "x", _mostly_matched),
    "F": Design("a strong x and 20,000 units", _along_x(3, 20_000, 1.5), "x"),
    "G": Design(
        "a tenth are hard to catch", _classes([4500, 500], [0.9, 0.8, 0.5], [0.35, 0.25, 0.15])
    ),
    "H": Design("half are hard to catch", _classes([1000, 1000], [0.5] * 3, [0.1] * 3)),
    "I": Design("a fifth are very easy", _classes([1000, 4000], [0.9] * 3, [0.3] * 3)),
    "I4": Design("an easy fifth and four lists", _classes([1000, 4000], [0.9] * 4, [0.3] * 4)),
    "J+": Design("trap-happy", trapping(0.1, 0.3)),
    "J-": Design("trap-shy", trapping(0.25, 0.08)),
}
OPEN = {
    f"K{share * 100:.0f}{mark}": Design(f"{kind}, {share:.0%} replaced", replacing(share, chance))
    for mark, kind, chance in [("", "alike", 0.3), ("u", "unequal", stats.beta(4, 8))]
    for share in (0, 0.1, 0.2)
}
_EVEN, _UNEVEN = list(range(1, 11)), [1, 2, 4, 8, 9, 12, 13, 15, 19, 20]
FIELD = {
    f"{name}{mark}": Design(f"{words}, {kind}", _field_study(sessions, chance, **options))
    for mark, kind, chance in [("", "alike", 0.3), ("u", "unequal", stats.beta(4, 8))]
    for name, words, sessions, options in [
        ("P", "a third pass through", _EVEN, {"passing": 100}),
        ("Q", "gaps of one to four steps", _UNEVEN, {}),
        ("R", "five sessions of three nights", _EVEN[:5], {"nights": 3}),
    ]
}
