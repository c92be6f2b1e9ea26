"""Signs that an open population's curve may be wrong."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..checks.timing import are_occasions
from ..core.overlap import recaptured
from ..estimators.open_population.jolly_seber import JollySeberEstimate
from ..estimators.open_population.occasions import Tallies, by_session
from ..estimators.open_population.transients import transience
from ..support.notes import Count, Note
from ..support.wording import amount, percent
from .verdict import Caution

# Ratios to Jolly–Seber's sizes, and the animals recaptured.
_FAR, _VERY_FAR = 2, 5
_FEW, _VERY_FEW = 30, 10
# One-sided 1%.
_TRANSIENTS = 2.33


def open_cautions(fit: Any, curve: pd.DataFrame) -> Iterator[Caution]:
    if (again := recaptured(fit.data)) < _FEW or curve.population.isna().mean() > 0.5:
        yield Caution(
            "few-recaptures",
            Note(
                "The curve rests on ",
                Count(again),
                " caught more than once, which is too few for so many occasions. It could be far "
                "off either way. Quote the band alone, or pool occasions with --period.",
            ),
            again < _VERY_FEW,
        )
    model = fit.likelihood if "residents" in curve else None
    yield from _transients(fit, curve, model)
    if model and model.at_limit:
        yield Caution(
            "unequal-capture",
            "Units differ in catchability by more than the data can bound, so the model holds the "
            "difference at its limit. The estimate and its band may be too low. If the kinds can "
            "be told apart, give --strata.",
        )
    yield from _far_from_jolly_seber(fit, curve)


def unconfirmed_order(fit: Any) -> Iterator[Caution]:
    if all(re.fullmatch(r"list\d+", name) for name in fit.data.lists) and not are_occasions(
        fit.data
    ):
        yield Caution(
            "unconfirmed-order",
            "Nothing shows that these lists are occasions in time order. If they are not, the "
            "curve means nothing, and is too low. If they are, say so with --in-time-order.",
        )


def _transients(fit: Any, curve: pd.DataFrame, model: Any) -> Iterator[Caution]:
    seen = "Newly marked units are seen again less than others, as when some only pass through."
    if model and (share := (1 - curve.residents / curve.population).median()) > 0.01:
        yield Caution(
            "transients",
            f"{seen} They are put at {percent(share)} of those present. Each size counts them too, "
            "and is too low if they are harder to catch than residents. Say whether you quote all "
            f"present or the residents, who typically number {amount(curve.residents.median())}.",
        )
    elif not model and transience(by_session(fit.data)) > _TRANSIENTS:
        yield Caution(
            "transients",
            f"{seen} That makes this method's sizes too high, and its survival too low. Use "
            "--method open, which allows for them.",
        )


def _far_from_jolly_seber(fit: Any, curve: pd.DataFrame) -> Iterator[Caution]:
    jolly = JollySeberEstimate.of(fit.data).summary().population
    ratios = (curve.population / jolly).dropna()
    if ratios.empty or (factor := np.exp(abs(np.log(ratio := ratios.median())))) <= _FAR:
        return
    data = by_session(fit.data)
    marked = np.median((data.counts @ Tallies.of(data.histories).jolly_seber()[1])[1:])
    reasons = [
        f"Jolly–Seber's rests on about {marked:.0f} recaptures an occasion, which makes it erratic."
        * bool(marked < _VERY_FEW),
        "It takes all units as equally easy to catch, which makes it too low if they are not."
        if ratio > 1
        else "It is too high if some units only pass through.",
    ]
    yield Caution(
        "far-from-jolly-seber",
        f"The estimate is typically {ratio:.2g} times Jolly–Seber's. "
        f"{' '.join(filter(None, reasons))} Otherwise this estimate is too "
        f"{'high' if ratio > 1 else 'low'}. Quote both.",
        bool(factor > _VERY_FAR),
    )
