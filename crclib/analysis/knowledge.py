"""What the analyst knows of the study, and how the answer stands to it and to the textbook."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ..checks.timing import named_like_times
from ..core.captures import Captures
from ..core.estimate import Estimate
from ..estimators.classical.two_lists import Chapman
from ..estimators.recommended.estimator import require_knowledge
from ..support.notes import About, Note
from ..support.wording import amount, level_name

_OFFER = (
    "The lists are taken as registers. If they are like searches, such as trapping nights, give "
    "--design repeated; if independent random samples, --design random."
)


@dataclass(frozen=True)
class Knowledge:
    """`design` is None if nobody gave one."""

    design: str | None = None
    at_least: float | None = None
    at_most: float | None = None

    def __post_init__(self) -> None:
        require_knowledge(
            self.design or "registers" * (self.design is None), self.at_least, self.at_most
        )

    def with_that_of(self, estimator: Any) -> "Knowledge":
        """An estimator that was given whole may know more."""
        own = {
            name: getattr(getattr(estimator, "inner", estimator), name, None) for name in vars(self)
        }
        own["design"] = self.design or (own["design"] if own["design"] != "registers" else None)
        return Knowledge(**vars(self) | {name: value for name, value in own.items() if value})

    def allows(self, size: float) -> bool:
        return (self.at_least or 0) - 1e-6 <= size <= (self.at_most or size) + 1e-6

    @property
    def bounds(self) -> str:
        named = {"at least": self.at_least, "at most": self.at_most}
        return " and ".join(f"{name} {size:,.0f}" for name, size in named.items() if size)


def textbook(data: Captures, level: float) -> dict[str, float] | None:
    """Chapman's estimate and limits, if there are two lists."""
    if not data.has_lists or len(data.lists) != 2 or not (data.counts @ data.histories).all():
        return None
    fit = Chapman().fit(data)
    lower, upper = fit.interval(level)
    return {"population": fit.population, "lower": lower, "upper": upper}


def are_alike(data: Captures) -> bool:
    """Whether the lists are named as occasions or plots are."""
    plots = all(re.fullmatch(r"(?i)(plot|site|quadrat|transect|row)\W?\d+", n) for n in data.lists)
    return plots or named_like_times(data)


def remarks(fit: Estimate, known: Knowledge, level: float, is_default: bool) -> Iterator[Note]:
    data = fit.data
    if book := textbook(data, level):
        size, lower, upper = map(amount, book.values())
        leans = is_default and fit.missing > 1.02 * getattr(fit, "reading", fit).missing * getattr(
            fit.estimator, "factor", 1
        )
        why = "Ours differs, since it rests on the model and options of this analysis."
        if leans and fit.population > book["population"] and not known.bounds:
            why = "Ours is higher, since real lists tend to find the same units."
        words = (
            f"Chapman's textbook estimate, which takes the lists as independent, is {size} "
            f"({level_name(level)} interval, for chance alone: {lower} to {upper}). {why}"
        )
        if size == amount(fit.population):
            words = f"Chapman's textbook estimate is also {size}."
        # With the number seen, it would give a small overlap away.
        yield Note(About(words, data.table().loc[lambda counts: counts > 0].min()), code="textbook")
    if (
        is_default
        and not known.design
        and (len(data.lists) == 2 or are_alike(data))
        and data.has_lists
    ):
        yield Note(_OFFER, code="design")
