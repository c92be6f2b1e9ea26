"""Signs in the data that an estimate may be wrong.

Each caution says what was seen, which way it pushes the estimate, and what to do.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..checks.timing import may_be_occasions, timing
from ..core.captures import Captures
from ..core.estimate import Estimate
from ..core.overlap import FEW_RECAPTURES, recaptured, unions
from ..estimators.loglinear.estimator import LogLinear
from ..estimators.recommended.copies import groupings
from ..estimators.recommended.estimator import Recommended
from ..support.errors import NotEstimable
from ..support.notes import About, Count, Note, as_notes
from ..support.wording import amount, listing

VERDICTS = {
    "clear": "No check failed. That does not prove the estimate right.",
    "caution": "Read the warnings before you quote this.",
    "unreliable": "Do not quote this figure as it stands.",
}
# Scores of timing: one-sided 1% for departures, two-sided 5% for first captures, and beyond doubt.
_DEPARTURES, _FIRST_CAPTURES, _CERTAIN = 2.33, 1.96, 3.3
# Missing units for each one seen.
_LONG, _VERY_LONG = 4, 10
_BAD_MISS = 1.5
_SMALL_GROUP, _MOST = 0.2, 0.5
_UNMATCHED = 4


@dataclass(frozen=True)
class Caution:
    """`code` is for programs and `text` for people. A `serious` one means "unreliable"."""

    code: str
    text: str
    serious: bool = False


def cautions(
    fit: Estimate, groups: Mapping[str, pd.DataFrame], hidden: pd.DataFrame, in_time_order: bool
) -> Iterator[Caution]:
    """`hidden` is the test with each list hidden."""
    if in_time_order or may_be_occasions(fit.data):
        yield from _timing(fit)
    yield from little_overlap(fit.data)
    yield from _copies(fit)
    yield from _unions(fit.data)
    yield from _extrapolation(fit)
    yield from _disagreement(fit)
    yield from _hidden_lists(hidden)
    yield from _heavy_groups(fit, groups)
    yield from _unmatched_unknowns(fit.data, list(groups))


def _allows_for(fit: Estimate, code: str) -> bool:
    return code in getattr(fit.estimator, "allows_for", ())


def _timing(fit: Estimate) -> Iterator[Caution]:
    scores = timing(fit.data)
    seen = "If the lists are occasions in this order,"
    if scores.early_end > _DEPARTURES:
        yield Caution(
            "open-population",
            f"{seen} units stop being seen sooner than chance explains, so the population seems "
            "to be open: some leave, and others may arrive. The estimate is then too high, and far "
            "above the number present at any one time. Use --method open, which gives the number "
            "present at each occasion, or OpenPopulation in Python.",
            scores.early_end > _CERTAIN,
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
            "response, or --method removal if the effort was equal.",
            abs(scores.late_start) > _CERTAIN,
        )


def little_overlap(data: Captures) -> Iterator[Caution]:
    if (twice := recaptured(data)) < FEW_RECAPTURES:
        yield Caution(
            "little-overlap",
            Note(
                "The lists share ",
                Count(twice),
                ", which is very little. One missed match "
                "would push the estimate far up, and one false match far down. Check the matching, "
                "quote the interval alone, and add a list if you can.",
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


def _extrapolation(fit: Estimate) -> Iterator[Caution]:
    ratio, easy_class = fit.missing / fit.observed, _easy_class(fit)
    if ratio > _LONG or easy_class:
        seen = (
            f"The estimate has {amount(ratio)} missing for each one seen"
            if ratio > _LONG
            else "The lists overlap far more than independent ones would"
        )
        yield Caution(
            "long-extrapolation",
            f"{seen}, so the figure is a long extrapolation. It is too high if some units are very "
            "easy to catch, or if most can reach only one list. Quote the lower limit as a floor, "
            "and add covariates or strata that say who each list reaches.",
            ratio > _VERY_LONG,
        )


def _easy_class(fit: Estimate) -> bool:
    try:
        reading = getattr(fit, "reading", None) or Recommended().fit(fit.data).reading
    except NotEstimable:
        return False
    return reading.easy_class > 0.5


def _disagreement(fit: Estimate) -> Iterator[Caution]:
    """The note of a search among models: the fit's own, or one made here where that is quick."""
    notes = list(fit.notes)
    with suppress(NotEstimable):
        notes += (
            LogLinear(criterion="aic").fit(fit.data).notes if 2 < len(fit.data.lists) < 5 else ()
        )
    for note in [each for each in as_notes(notes) if each.code == "models-disagree"][:1]:
        yield Caution(
            note.code,
            f"{note} So the estimate could be off either way. Quote the interval, or give the "
            "model that your knowledge of the lists supports with --method.",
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
