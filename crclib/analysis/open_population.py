"""The analysis of an open population: the size over time, and the comings and goings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..core.conditions import shown
from ..core.intervals import Interval
from ..core.schedule import Schedule
from ..estimators.covariates.points import Points
from ..estimators.open_population.jolly_seber import JollySeberEstimate
from ..estimators.open_population.occasions import Tallies, by_session
from ..support.errors import DataError
from ..support.notes import Note, coded
from ..support.options import require_choice
from ..support.wording import amount, level_name
from .box import Box, middle_of
from .open_verdict import open_cautions, unconfirmed_order
from .prose import Voice
from .result import SIZES, Analysis, tidy
from .small_cells import has_small_pattern
from .verdict import serious_first

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENDS = ["population", "lower", "upper"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OpenAnalysis(Analysis):
    """It has a `curve` in place of a total, and its `interval` is that of mid-study.

    With strata, `groups` has a row for each group and occasion, and the curve is their sum.
    `ever_present` has the `population` that was there at any occasion, and its limits.
    """

    curve: pd.DataFrame
    ever_present: Mapping[str, float] | None
    over_time = True

    @cached_property
    def schedule(self) -> Schedule:
        """The occasions' names, and the gaps between them."""
        return getattr(self.estimate, "schedule", None) or Schedule.of(self.data.lists)

    @cached_property
    def jolly_seber(self) -> pd.DataFrame:
        """The `summary` of `JollySeber` for the same data, at this level."""
        return JollySeberEstimate.of(self.data).summary(self.level)

    @property
    def occasions(self) -> pd.DataFrame:
        """Each occasion's catch and size, then survival for a unit of time, and arrivals."""
        data = by_session(self.data)
        caught, _, _, skipped = (
            data.counts @ each for each in Tallies.of(data.histories).jolly_seber()
        )
        table = self.curve.assign(observed=caught, known_alive=caught + skipped)
        flows = self.jolly_seber.filter(regex="survival|arrivals")
        # A method with no survival of its own takes Jolly–Seber's, which is for the whole gap.
        if "residents" not in table:
            steps = np.append(self.schedule.gaps, np.nan)[:, np.newaxis]
            table[list(flows)] = flows ** np.where(flows.columns.str.contains("surv"), 1 / steps, 1)
        table = table.filter([*SIZES, "known_alive", "residents", *flows])
        return table.set_axis(pd.Index(self.schedule.names, name="occasion"))

    @property
    def ever(self) -> str:
        """A sentence on the number ever present."""
        if not self.ever_present or np.isnan(self.ever_present["population"]):
            return ""
        size, lower, upper = map(amount, self.ever_present.values())
        return (
            f"About {size} units were present at one occasion or more ({level_name(self.level)} "
            f"interval: {lower} to {upper})."
        )

    def summary(self) -> pd.DataFrame:
        """A row for each occasion: in total, and then for each group."""
        parts = [("total", pd.concat({"total": self.occasions})), *self.groups.items()]
        table = tidy([(by, part.droplevel(1)) for by, part in parts], self.data)
        table.insert(2, "occasion", np.resize(self.schedule.names, len(table)))
        return table

    def plot(self, by: str | None = None) -> "Figure":
        """The estimate beside the counts and Jolly–Seber's; or the curve of each group in `by`."""
        from .. import plots

        require_choice("by", by, [None, *self.groups])
        if by:
            parts = self.groups[by].groupby(level=0, sort=False)
            curves = {str(name): part.assign(bandwidth=0) for name, part in parts}
        else:
            table, curves = (
                self.occasions,
                {"estimate": self.curve, "Jolly–Seber": self.jolly_seber},
            )
            for label, name in {"known alive": "known_alive", "caught": "observed"}.items():
                curves[label] = table[name].to_frame("population").assign(bandwidth=0)
        return plots.over_time(
            {name: each.set_axis(self.schedule.places) for name, each in curves.items()}
        )

    def _parts(self, hide_below: int = 0) -> Iterator[tuple[str, pd.DataFrame]]:
        if not has_small_pattern(self.data, hide_below):
            yield "The number present", self.occasions[SIZES]
            flows = self.occasions.filter(regex="survival|arrivals").iloc[:-1]
            yield f"Survival for a {self.schedule.unit}, and arrivals by the next occasion", flows
        for name, table in self.shown_groups(hide_below).items():
            yield f"The number present, by {name}", table

    def shown_groups(self, hide_below: int) -> dict[str, pd.DataFrame]:
        """None if any group's count is small, since the sum would give it away."""
        counts = (table.observed for table in self.groups.values())
        small = any(each.between(1, hide_below - 1).any() for each in counts)
        return {} if small or has_small_pattern(self.data, hide_below) else self.groups

    def _answer(self, units: str) -> Box:
        return Box.of_curve(self.estimate, self.curve, self.level, units)

    def _opening(self, voice: Voice) -> list[str]:
        notes = (f"Note: {voice(note)}" for note in filter(voice, self.notes))
        return [self._answer(voice.units).text, voice(self.estimate.assumption), *notes]


def over_time(fits: list[Any], level: float, asked: Mapping[str, Any]) -> OpenAnalysis:
    """`asked` holds the analysis's own settings."""
    if len(fits) > 1:
        raise DataError("An open population cannot use several versions of a table. Give one.")
    fit, none = fits[0], pd.DataFrame()
    curve, ever = (
        fit.sizes(level, asked["seed"]),
        getattr(fit, "ever_present", lambda _: None)(level),
    )
    unconfirmed = () if asked["in_time_order"] else tuple(unconfirmed_order(fit))
    warnings, interval = tuple(open_cautions(fit, curve)), Interval(0, 0, level, "mid-study")
    result = OpenAnalysis(
        fit, interval, {}, none, warnings, none, **asked, curve=curve, ever_present=ever
    )
    result = _by_group(result) if result.strata else result
    row = middle_of(result.curve, len(curve))
    lower, upper = (np.nan, np.nan) if row is None else (row.lower, row.upper)
    return replace(
        result,
        interval=replace(interval, lower=lower, upper=upper),
        warnings=serious_first(result.warnings + unconfirmed),
        remarks=coded({"ever-present": result.ever}) + result.remarks,
    )


def _by_group(whole: OpenAnalysis) -> OpenAnalysis:
    """The sizes and the warnings become the groups'. Survival stays that of all together."""
    points, tables, warnings = Points.of(whole.data, whole.strata), {}, []
    fits = [whole.estimate.estimator.fit(points.part(at)) for at in range(len(points))]
    curves = [fit.sizes(whole.level, whole.seed) for fit in fits]
    for at, label in enumerate(points.values.itertuples(False, None)):
        data = by_session(fits[at].data)
        table = curves[at].assign(observed=data.counts @ data.histories)[SIZES]
        tables[shown(label)] = table.set_axis(data.lists)
        for each in open_cautions(fits[at], curves[at]):
            warnings.append(replace(each, text=Note("With ", points.describe(at), ": ", each.text)))
    curve = whole.curve.assign(**_added_up(curves))
    if "residents" in curve:
        curve["residents"] = sum(each.residents for each in curves)
    return replace(
        whole,
        curve=curve,
        groups={",".join(whole.strata): pd.concat(tables, names=["group", "occasion"])},
        ever_present=whole.ever_present and _added_up([f.ever_present(whole.level) for f in fits]),
        warnings=tuple(warnings),
        remarks=points.notes,
    )


def _added_up(parts: list[Any]) -> Any:
    """Sizes with limits, summed as independent: each side's reach adds in squares."""
    total = sum(part["population"] for part in parts)
    down, up = (
        sum((part[end] - part["population"]) ** 2 for part in parts) ** 0.5 for end in _ENDS[1:]
    )
    return {"population": total, "lower": total - down, "upper": total + up}
