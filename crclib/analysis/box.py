"""The box that holds an answer: at the top of a report, or under a notebook's cell."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..core.estimate import Estimate, chance_alone
from ..core.formula import plain_model
from ..core.intervals import Interval
from ..core.schedule import Schedule
from ..support import markup
from ..support.wording import level_name
from .prose import rounded
from .verdict import VERDICTS

# JupyterLab drops style sheets. A tint, and no colour for the text, suits its dark theme too.
_STYLE = "border-left: 5px solid {}; background-color: rgba(1, 115, 178, 0.08); padding: 8px 16px"
_COLOURS = {"caution": "#c77c02", "unreliable": "#d0342c"}


@dataclass(frozen=True)
class Box:
    """`text` is the answer in one sentence, for the JSON and the index."""

    headline: str
    text: str
    limits: str = ""
    assumption: str = ""
    notes: Sequence[str] = ()
    verdict: str = ""
    warnings: Sequence[str] = ()

    @classmethod
    def of_total(cls, fit: Estimate, interval: Interval, units: str) -> "Box":
        size, limits = rounded(fit.population, interval, fit.observed)
        missed, range_missed = rounded(fit.population, interval, fit.observed, less=fit.observed)
        total, label = f"{_about(fit)} {size} {units}", f"{level_name(interval.level)} interval"
        detail = f"{label}: {limits} (missed: {range_missed}). "
        detail += f"The {fit.data.sources} saw {fit.observed:,}."
        if not chance_alone(fit):
            detail += f" Model: {plain_model(fit.model)}." * bool(fit.model)
            detail += f" Interval: {interval.method}."
        return cls(
            f"{total} in all, of which the {fit.data.sources} missed about {missed}",
            f"{total} ({label}: {limits}); {fit.observed:,} observed, and about {missed} missed.",
            detail,
            fit.assumption,
            [*fit.notes, *interval.notes],
        )

    @classmethod
    def of_curve(cls, fit: Any, curve: pd.DataFrame, level: float, units: str) -> "Box":
        names = curve.attrs.get("names") or Schedule.of(fit.data.lists).names
        if (row := middle_of(curve, len(names))) is None:
            return cls.of_none(fit.data, "There are too few recaptures for an estimate.", fit.notes)
        size, limits = rounded(row.population, Interval(row.lower, row.upper, level, ""), 0)
        name = names[int(row.name) - 1] if row.name % 1 == 0 else f"{row.name:g}"
        when = "occasion " * bool(re.fullmatch(r"\d{1,3}(\.\d+)?", name)) + name
        headline = f"{_about(fit)} {size} {units} present at {when}"
        limits = f"{level_name(level)} interval: {limits}"
        return cls(
            headline,
            f"{headline} ({limits}); {fit.data.observed:,} observed in all.",
            f"{limits}. In all, {fit.data.observed:,} were caught.",
            fit.assumption,
            fit.notes,
        )

    @classmethod
    def of_none(cls, data: Any, headline: str, reasons: Sequence[str]) -> "Box":
        headline = "Simulated data. " * data.simulated + headline
        return cls(headline, headline, notes=reasons)

    def html(self, voice: Callable[[str], str], picture: str = "", beside: str = "") -> str:
        headline = f"<strong>{markup.text(self.headline)}</strong>"
        parts = [
            f'<p class="headline" style="font-size: 1.5em">{headline}</p>',
            f'<p class="limits">{markup.text(self.limits)}</p>' * bool(self.limits),
            _paragraph(f"Verdict: {self.verdict}.", VERDICTS.get(self.verdict, "")),
            picture,
            markup.bullets(map(voice, self.warnings)),
            _paragraph("What it rests on.", voice(self.assumption)),
            markup.bullets(dict.fromkeys(map(voice, self.notes))),
            _paragraph("The recommended estimate.", beside),
        ]
        style = _STYLE.format(_COLOURS.get(self.verdict, "#0173b2"))
        return markup.block("".join(parts), "answer", style)


def middle_of(curve: pd.DataFrame, occasions: int) -> pd.Series | None:
    """The row with an interval that is nearest the middle of the study."""
    known = curve.dropna(subset=["population", "lower"])
    return known.iloc[abs(known.index - (occasions + 1) / 2).argmin()] if len(known) else None


def _about(fit: Any) -> str:
    return "Simulated data: about" if fit.data.simulated else "About"


def _paragraph(lead: str, text: str) -> str:
    return f"<p><strong>{lead}</strong> {markup.text(text)}</p>" * bool(text)
