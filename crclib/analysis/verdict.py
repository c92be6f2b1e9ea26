"""Signs in the data that an estimate may be wrong.

Each caution says what was seen, which way it pushes the estimate, and what to do.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..checks.timing import are_occasions, may_be_occasions, timing
from ..core.captures import MANY_UNLISTED, Captures
from ..core.estimate import Estimate
from ..core.intervals import Interval
from ..core.overlap import FEW_RECAPTURES, recaptured, unions
from ..estimators.loglinear.estimator import LogLinear
from ..estimators.recommended.copies import groupings
from ..estimators.recommended.estimator import Recommended, uneven
from ..support.errors import CrcError, NotEstimable
from ..support.notes import About, Count, Note, as_notes
from ..support.wording import amount, listing
from .knowledge import Knowledge

VERDICTS = {
    "clear": "No check failed. That does not prove the estimate right.",
    "caution": "Read the warnings before you quote this.",
    "unreliable": "Do not quote this figure as it stands.",
}
# Scores of timing: one-sided 1% for departures, two-sided 5% for first captures, and beyond doubt.
_DEPARTURES, _FIRST_CAPTURES, _CERTAIN = 2.33, 1.96, 3.3
# Missing units for each one seen.
_LONG, _VERY_LONG = 4, 10
_BAD_MISS, _VAGUE = 1.5, 5
_SMALL_GROUP, _MOST = 0.2, 0.5
_UNMATCHED = 4
_ADVICE = {
    "poor-fit": "So the estimate could be off either way. Use a model or design that allows for "
    "more dependence, such as the default.",
    "models-disagree": "So the estimate could be off either way. Quote the interval, or give the "
    "model that your knowledge of the lists supports with --method.",
    "bounds-conflict": "The estimate is pressed against a bound, and its interval may be too "
    "narrow. Check the bound, the matching, and that every record belongs to the population.",
}


@dataclass(frozen=True)
class Caution:
    """`code` is for programs and `text` for people. A `serious` one means "unreliable"."""

    code: str
    text: str
    serious: bool = False


def serious_first(warnings: Iterable[Caution]) -> tuple[Caution, ...]:
    return tuple(sorted(warnings, key=lambda each: not each.serious))


def cautions(
    fit: Estimate,
    interval: Interval,
    groups: Mapping[str, pd.DataFrame],
    hidden: pd.DataFrame,
    in_time_order: bool,
    known: Knowledge,
) -> Iterator[Caution]:
    """`hidden` is the test with each list hidden."""
    data, default = fit.data, _default(fit, known.design or "registers")
    if data.has_lists:
        if in_time_order or (known.design != "registers" and may_be_occasions(data)):
            yield from _timing(fit, certain=in_time_order or are_occasions(data))
        yield from _copies(fit)
        yield from _unions(data)
    elif len(data.lists) == 1:
        yield from _inflated_ones(data)
    if fit.needs_overlap:
        yield from little_overlap(data)
    if known.design == "random":
        yield from _dependence(fit)
    else:
        yield from _extrapolation(fit, default, max(known.at_least or 0, fit.observed))
    yield from _from_notes(fit, searching=data.has_lists and known.design != "random")
    yield from _far_from(default, fit, interval)
    yield from _bounds(fit, interval, known)
    yield from _hidden_lists(hidden)
    yield from _heavy_groups(fit, groups)
    yield from _unmatched_unknowns(data, list(groups))


def _default(fit: Estimate, design: str, **options: Any) -> Any:
    """The recommended fit with the same columns, if there is one."""
    if hasattr(fit, "reading") and not options:
        return fit
    with suppress(CrcError):
        return Recommended(covariates=fit.varies_with, design=design, **options).fit(fit.data)
    return None


def _allows_for(fit: Estimate, code: str) -> bool:
    return code in getattr(fit.estimator, "allows_for", ())


def _timing(fit: Estimate, certain: bool) -> Iterator[Caution]:
    scores = timing(fit.data)
    seen = "If the lists are occasions in this order,"
    guess = " If they are not occasions, give --design registers." * (not certain)
    if scores.early_end > _DEPARTURES:
        yield Caution(
            "open-population",
            f"{seen} units stop being seen sooner than chance explains, so the population seems "
            "to be open: some leave, and others may arrive. The estimate is then too high, and far "
            "above the number present at any one time. Use --method open, which gives the number "
            f"present at each occasion.{guess}",
            certain and scores.early_end > _CERTAIN,
        )
    elif abs(scores.late_start) > _FIRST_CAPTURES and not _allows_for(fit, "trap-response"):
        effect = (
            "makes the next more likely, which pushes the estimate down. Arrivals would look the "
            "same, and push it up"
            if scores.late_start > 0
            else "makes the next less likely, which pushes the estimate up"
        )
        yield Caution(
            "trap-response",
            f"{seen} a first capture {effect}. Use --method behaviour, which allows for a trap "
            f"response, or --method removal if the effort was equal.{guess}",
            certain and abs(scores.late_start) > _CERTAIN,
        )


def little_overlap(data: Captures) -> Iterator[Caution]:
    if (twice := recaptured(data)) < FEW_RECAPTURES:
        yield Caution(
            "little-overlap",
            Note(
                "The lists share " if data.has_lists else "Those seen again are ",
                Count(twice),
                ", which is very little. One missed match "
                "would push the estimate far up, and one false match far down. Check the matching, "
                "quote the interval alone, and add more data if you can.",
            ),
            twice < 3,
        )


def _copies(fit: Estimate) -> Iterator[Caution]:
    effect = (
        "They are taken as one, so the estimate has less behind it than it seems, and would be "
        "too high if they were truly separate"
        if _allows_for(fit, "near-copies")
        else "Taken as separate, they can push the estimate far down"
    )
    sizes = dict(zip(fit.data.lists, fit.data.counts @ fit.data.histories, strict=True))
    for names in next(iter(groupings(fit.data))):
        # Among many occasions, two with a unit or so each can agree by chance.
        if len(names) > 1 and sizes[names[0]] >= 5:
            yield Caution(
                "near-copies",
                f"{listing(names)} are near copies of each other. {effect}. If one feeds the "
                "other, leave one out with --lists.",
            )


def _unions(data: Captures) -> Iterator[Caution]:
    for name, parts in unions(data.histories, data.counts, data.lists).items():
        yield Caution(
            "union",
            f"{name} is the union of {listing(parts)}, so it is not a source of its own. The false "
            "overlap pushes the estimate down. Leave it out with --lists.",
            True,
        )


def _extrapolation(fit: Estimate, default: Any, floor: float) -> Iterator[Caution]:
    ratio, notes = fit.population / floor - 1, default.notes if default else ()
    if ratio > _LONG or any(note.code == "long-extrapolation" for note in notes):
        rarely = (
            "most can reach only one list" if fit.data.has_lists else "many can be seen only once"
        )
        seen = (
            f"The estimate has {amount(fit.missing / fit.observed)} missing for each one seen"
            if ratio > _LONG
            else uneven(fit.data)
        )
        yield Caution(
            "long-extrapolation",
            f"{seen}, so the figure is a long extrapolation. It is too high, and its lower limit "
            f"may be too, if some units are very easy to catch or {rarely}. Only the number seen "
            "is certain. Add covariates or strata that say who is reached.",
            ratio > _VERY_LONG,
        )


def _dependence(fit: Estimate) -> Iterator[Caution]:
    """Three or more samples can show that they are not independent after all."""
    tested = any(note.code == "poor-fit" for note in as_notes(fit.notes))
    if tested or len(fit.data.lists) == 2:
        return
    held, free = (_default(fit, design, doubt=0) for design in ("random", "registers"))
    if held and free:
        lower, upper = free.interval()
        if not 0.98 * lower <= held.population <= 1.02 * upper:
            way = "low" if held.population < lower else "high"
            yield Caution(
                "poor-fit",
                "The data do not look like random samples, so the estimate may be too "
                f"{way}. Unless the sampling explains that, choose another --design.",
            )


def _from_notes(fit: Estimate, searching: bool) -> Iterator[Caution]:
    """Notes that are grave enough to be warnings. A quick search of models may add its own."""
    notes = list(as_notes(fit.notes))
    if searching and 2 < len(fit.data.lists) < 5:
        with suppress(NotEstimable):
            found = as_notes(LogLinear(criterion="aic").fit(fit.data).notes)
            notes += [note for note in found if note.code == "models-disagree"]
    for code, advice in _ADVICE.items():
        if note := next((note for note in notes if note.code == code), ""):
            yield Caution(code, f"{note} {advice}")


def _far_from(default: Any, fit: Estimate, interval: Interval) -> Iterator[Caution]:
    """So that no method, advised or not, gives a wild answer that is called clear."""
    if default is None or default is fit:
        return
    sizes = (default.population, default.observed + default.reading.missing)
    lower, upper = default.interval()
    near = min(abs(np.log(fit.population / size)) for size in sizes) < np.log(_BAD_MISS)
    if not (near and 0.95 * lower <= fit.population <= 1.05 * upper):
        way = "high" if fit.population > default.population else "low"
        yield Caution(
            "far-from-default",
            f"The recommended method gives {amount(default.population)} ({default.interval()}). "
            f"This estimate is too {way} unless its own assumption is the better one. Quote both, "
            "and say why you prefer one.",
        )
    elif interval.upper > _VAGUE * upper:
        yield Caution(
            "far-from-default",
            f"This method's interval, {interval}, is far wider than the recommended one's, "
            f"{default.interval()}, so the estimate could be off either way. Quote the interval.",
        )


def _bounds(fit: Estimate, interval: Interval, known: Knowledge) -> Iterator[Caution]:
    if not known.allows(fit.population):
        way = "low" if fit.population < (known.at_least or 0) else "high"
        yield Caution(
            "outside-bounds",
            f"The population is known to be {known.bounds}, so this estimate is too {way}. Only "
            "the recommended method uses the bounds.",
            True,
        )
    elif not all(map(known.allows, interval)):
        yield Caution(
            "outside-bounds",
            f"The population is known to be {known.bounds}, but the interval reaches beyond that. "
            "Only the recommended method uses the bounds.",
        )
    if (floor := fit.observed + fit.data.origin.unlisted) > fit.population + 0.5:
        yield Caution(
            "known-floor",
            Note(
                About(
                    f"The file counts {floor:,} units, more than the estimate, since some are on "
                    "no list. If they belong to the population, the estimate is too low: give "
                    f"--at-least {floor}.",
                    fit.data.origin.unlisted,
                    "The file counts more units than the estimate, since some are on no list. If "
                    "they belong to the population, the estimate is too low: give --at-least.",
                )
            ),
        )
    elif not known.at_least and floor - fit.observed > max(MANY_UNLISTED * floor, 9):
        share = f"{1 - fit.observed / floor:.0%} of"
        yield Caution(
            "many-unlisted",
            Note(
                About(share, floor - fit.observed, "Many of"),
                " the units in the file are on none of these lists. If they came from another "
                "list, add it. If a column is a trait and not a list, the estimate means nothing.",
            ),
        )


def _hidden_lists(table: pd.DataFrame) -> Iterator[Caution]:
    failed = table[~table.covered & (table.error.abs() > np.log(_BAD_MISS))]
    if len(failed):
        error = failed.error.iloc[failed.error.abs().argmax()]
        way = "high" if error > 0 else "low"
        yield Caution(
            "hidden-list",
            f"With {listing(failed.index, 'or')} hidden, the other lists put its known size too "
            f"{way}, by a factor of up to {np.exp(abs(error)):.1f}. The estimate may be too {way} "
            "in the same way. Find out who that list reaches and the others do not, and add a "
            "covariate for it.",
            2 * len(failed) > len(table),
        )


def _heavy_groups(fit: Estimate, groups: Mapping[str, pd.DataFrame]) -> Iterator[Caution]:
    for name, table in groups.items():
        heaviest = table.iloc[table.missing.argmax()]
        share, seen = heaviest.missing / (fit.missing or 1), heaviest.observed / fit.observed
        if share > _MOST and seen < _SMALL_GROUP:
            yield Caution(
                "heavy-group",
                Note(
                    About(
                        f"The small group with {name} = {heaviest.name}",
                        heaviest.observed,
                        "One small group",
                    ),
                    f" carries {share:.0%} of the missing count. If its records are harder to "
                    "match, the estimate is too high. Check their matching, "
                    "and report the rest apart with --where.",
                ),
            )


def _unmatched_unknowns(data: Captures, names: list[str]) -> Iterator[Caution]:
    once = data.histories.sum(axis=1) == 1
    for name in names:
        unknown = data.covariates[name].isna().to_numpy()
        (matched, alone), (others_matched, others_alone) = (
            (data.counts @ (rows & ~once), data.counts @ (rows & once))
            for rows in (unknown, ~unknown)
        )
        # A group's missing count goes as its units seen once, times their odds against a match.
        odds_ratio = alone / (matched + 1) / (max(others_alone, 1) / (others_matched + 1))
        if odds_ratio > _UNMATCHED and odds_ratio * alone > others_alone:
            yield Caution(
                "heavy-group",
                f"The units with no value for {name} are seldom on two lists, and carry most of "
                "the missing count. If their records are too thin to match, the estimate is too "
                "high. Check their matching, or leave them out with --where.",
            )


def stray_times(strays: Mapping[str, str]) -> Iterator[Caution]:
    for name, value in strays.items():
        yield Caution(
            "stray-time",
            Note(
                f"Some values of {name} lie far from the rest",
                About(f", such as {value}"),
                ". A slip, or a code for unknown, would make a false trend, so none is given. "
                "Correct them, or leave them out with --where or --blank.",
            ),
        )


def _inflated_ones(data: Captures) -> Iterator[Caution]:
    """The ratios (s + 1) f(s + 1) / f(s) rise in about a line if units only differ."""
    numbers = np.bincount(data.times.clip(max=5), data.counts, 6)[1:5] + 0.5
    first, second, third = np.arange(2, 5) * numbers[1:] / numbers[:-1]
    # Against that line; and, where the fourth count is too thin, against the steepest likely fall.
    line = np.array([first, -2 * second - first, 2 * second + third, -third])
    off_line = 2 * second - third - 1.3 * first > _DEPARTURES * np.sqrt(line**2 @ (1 / numbers))
    steep = np.log(second / first / 2.5) > _DEPARTURES * np.sqrt([1, 4, 1, 0] @ (1 / numbers))
    if off_line or steep:
        yield Caution(
            "inflated-ones",
            "More units were seen just once than the higher counts imply. That happens when "
            "matches are missed, when records are false, or when being seen deters, and it pushes "
            "the estimate far up. Check those records before you quote it.",
        )
