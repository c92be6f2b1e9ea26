"""The sections that say what was found."""

from typing import Any

import numpy as np
import pandas as pd

import crclib as crc

from ..analysis.breakdown import Breakdown
from ..analysis.knowledge import are_alike
from ..analysis.result import GROUP_CAVEAT, Analysis
from ..analysis.small_cells import require_enough
from ..checks.accumulation import accumulation
from ..core.values import is_numeric
from ..estimators.open_population.occasions import Tallies, by_session
from ..support.errors import NotEstimable
from ..support.wording import amount, change, level_name, listing, percent, significant
from .methods import source_of
from .section import SMALL_COUNTS, Sectioned, section

_MOST_ROWS, _VAGUE = 25, 0.6


class Findings(Sectioned):
    def opening(self, result: Analysis | NotEstimable, title: str = "") -> None:
        """The title, the answer with its verdict and picture, and what it covers."""
        data, units = result.data, self.units
        require_enough(data, self.hide_below)
        over_time = getattr(result, "over_time", False)
        total = f"How many {units} in all, and how many did the {data.sources} miss?"
        title = title or (
            f"How many {units} were present at each occasion?" if over_time else total
        )
        self.heading(title + " (simulated data)" * data.simulated, level=1)
        if isinstance(result, NotEstimable):
            floor = f"No estimate is possible. There are at least {data.observed:,} {units}."
            return self.no_answer(data, floor, result.args[0])
        scope = "".join(f", for the {units} {which}" for which, _ in data.origin.subsets)
        self.say(f"From {source_of(data, over_time)}{scope}.")
        picture = None if over_time else crc.plots.unseen(result, units=units)
        return self.answer(result, picture=picture)

    @section("each list's completeness", needs_lists=True)
    def completeness(self, result: Analysis) -> str | None:
        """The share of the population that each list holds."""
        if self._is_private(result):
            return SMALL_COUNTS
        table = result.completeness.sort_values("completeness", ascending=False, kind="stable")
        table.attrs["simulated"] = result.data.simulated
        best, fit = table.iloc[0], result.estimate
        self._say(
            f"Together the lists hold about {percent(fit.observed / fit.population)} of the units.",
            f"The most complete, {best.name}, holds {percent(best.completeness)} "
            f"({percent(best.lower)} to {percent(best.upper)}).",
        )
        self._draw(crc.plots.detection(table.head(_MOST_ROWS), f"Share of all {self.units}"))
        self._table(table[["completeness", "lower", "upper", "observed"]], "Completeness")
        self._say(*(note for note in result.notes if getattr(note, "code", "") == "completeness"))
        return None

    @section("who is missed")
    def groups(self, result: Analysis) -> str | None:
        """For each covariate and stratum, the groups' sizes and how well each is seen."""
        if not result.groups:
            return "no covariates or strata were named"
        self._say(GROUP_CAVEAT, "The estimates add up to the total." * (not self.hide_below))
        for part in result.breakdowns(self.hide_below):
            self.heading(f"By {listing(result.grouper.names(part.name))}", level=3)
            if part.is_cut:
                self.say("Small groups are left out, with enough others to keep them hidden.")
            if len(part.sizes):
                self._contrasts(result, part)
                self._reach(result, part)
        return None

    def _contrasts(self, result: Analysis, part: Breakdown) -> None:
        gaps = result.data.covariates[result.grouper.names(part.name)].isna().any()
        shared = f"Those with no value for {listing(gaps.index[gaps], 'or')} are shared out."
        self._say(part.sentence, _steps(result, part), _highest(part), shared * bool(gaps.any()))
        if part.is_time and part.trend is not None:
            self._draw(crc.plots.trend(result.grouper.series(part.name), self.level, self.units))
            self._table(
                part.trend.to_frame().T, f"The trend's factor for each {_step(result, part.name)}"
            )
        elif len(part.ratios) > 1:
            self._draw(crc.plots.ratios(part.ratios, self.level))
        for caption, table in part.tables.items():
            self._table(table, caption)

    def _reach(self, result: Analysis, part: Breakdown) -> None:
        name, fit, table = part.name, result.estimate, part.sizes
        if name not in result.grouper.columns:
            return
        self._say(_contrast(table))
        largest = table[table.observed.rank(method="first", ascending=False) <= _MOST_ROWS]
        label = "Share seen" + f", {_MOST_ROWS} largest groups" * (len(largest) < len(table))
        self._draw(crc.plots.detection(largest, label))
        if len(part.completeness) > 2 * _MOST_ROWS:
            shares = 100 * part.completeness.completeness.unstack(0).reindex(table.index)
            self.table(shares, f"Each list's completeness by {name}, in percent")
        elif len(part.completeness):
            self._table(part.completeness, f"Each list's completeness by {name}")
        column = result.data.covariates[name]
        smooth = name in result.covariates and is_numeric(column) and hasattr(fit, "curve")
        if (
            smooth
            and not self.hide_below
            and len(curve := fit.curve(name, self.level)) > len(table)
        ):
            label = f"estimate, with its {level_name(self.level)} band"
            self._draw(crc.plots.along({label: curve}, "Missed for each one seen"))

    @section("the accumulation curve", listed=False)
    def accumulation(self, result: Analysis) -> str | None:
        """For counts and like lists: what a smaller or a larger effort would find."""
        data, design = result.data, result.known.design
        alike = design == "repeated" or (design != "registers" and are_alike(data))
        if not (len(data.lists) == 1 or (data.has_lists and alike)):
            return "it needs repeat counts, or lists of the design 'repeated'"
        if self._is_private(result):
            return SMALL_COUNTS
        curve = accumulation(data, level=self.level)
        effort = curve.attrs["effort"]
        half, double = (
            accumulation(data, [max(n, 1)], self.level).iloc[0] for n in (effort / 2, 2 * effort)
        )
        self._say(
            f"The {effort:,} {curve.index.name} found {data.observed:,} units. Half the effort "
            f"would have found about {amount(half.found)}, and twice the effort would find about "
            f"{amount(double.found)} ({amount(double.lower)} to {amount(double.upper)})."
        )
        self._draw(crc.plots.accumulation(curve, self.units))
        self._table(curve, "The number that each effort would find")
        return None

    @section("each occasion's figures", over_time=True)
    def over_time(self, result: Any) -> str | None:
        """For an open population: the number present, and how many stayed and arrived."""
        if self._is_private(result):
            return SMALL_COUNTS
        self._say(_against_jolly_seber(result))
        self._draw(result.plot())
        table, jolly = result.occasions, result.jolly_seber.population.to_numpy()
        sizes = table[["population", "lower", "upper"]].assign(**{"Jolly–Seber": jolly})
        sizes[["known alive", "observed"]] = table[["known_alive", "observed"]]
        if "residents" in table and not np.allclose(
            table.residents, table.population, equal_nan=True
        ):
            sizes["residents"] = table.residents
        if result.curve.problem.any():
            sizes["problem"] = result.curve.problem.to_numpy()
        self._table(sizes, "The number present")
        for name, groups in result.shown_groups(self.hide_below).items():
            self.heading(f"By {name}", level=3)
            self._draw(result.plot(name))
            self._table(groups, f"The number present, by {name}")
        self.heading("How many stayed, and how many arrived?", level=3)
        if (known := table.survival.dropna()).empty:
            return "there are too few recaptures"
        self._say(
            f"Survival is the share that stay for a {result.schedule.unit}. It cannot tell death "
            "from leaving. Arrivals are the newcomers by the next occasion.",
            "Both are of residents." if "residents" in table else "Both are Jolly–Seber's.",
            f"Survival can be estimated for {len(known)} of the {len(table) - 1} gaps.",
            f"Its median is {known.median():.0%}."
            if (table.survival_upper - table.survival_lower).median() < _VAGUE
            else "Recaptures are so few that most of its intervals say little.",
        )
        for name in ("survival", "arrivals"):
            flow = table.filter(like=name).set_axis([name, "lower", "upper"], axis=1)
            self._table(flow.dropna(how="all"), name.capitalize())
        return None

    def _table(self, table: pd.DataFrame, caption: str) -> None:
        self.table(table, f"{caption}, with {level_name(self.level)} intervals")


def _contrast(table: pd.DataFrame) -> str:
    worst, best = (table.iloc[at] for at in (table.detection.argmin(), table.detection.argmax()))
    if len(table) < 2:
        return ""
    if round(100 * worst.detection) == round(100 * best.detection):
        return "The groups are about equally well seen."
    return (
        f"The share seen runs from {percent(worst.detection)} ({worst.name}) to "
        f"{percent(best.detection)} ({best.name})."
    )


def _step(result: Analysis, name: str) -> str:
    is_yearly = result.data.covariates[name].dtype.kind == "M" or name.lower() == "year"
    return "year" if is_yearly else f"step of {name}"


def _steps(result: Analysis, part: Breakdown) -> str:
    if not part.is_time or part.trend is None or len(part.sizes) < 3 or part.name in result.bands:
        return ""
    step = _step(result, part.name)
    seen, ratio, lower, upper = (change(value, 1) for value in part.trend)
    return f"The trend is {ratio} a {step} ({lower} to {upper}), against {seen} in the records."


def _highest(part: Breakdown) -> str:
    if len(rates := part.rates.dropna()) < 2:
        return ""
    top = rates.iloc[rates.rate.argmax()]
    seen, rate, lower, upper = map(significant, top.iloc[1:])
    return (
        f"The highest estimated rate{' shown' * part.is_cut} is for {top.name}: {rate} per 100,000 "
        f"({lower} to {upper}), where the records give {seen}."
    )


def _against_jolly_seber(result: Any) -> str:
    ratios = (result.curve.population / result.jolly_seber.population).dropna()
    if (far := ratios.index[abs(np.log(ratios)) > np.log(2)]).empty:
        return "The curve is nowhere off Jolly–Seber's by a factor of two." * bool(len(ratios))
    data = by_session(result.data)
    fewest = np.min(
        [data.counts @ each for each in Tallies.of(data.histories).jolly_seber()[1:]], 0
    )
    return (
        f"The curve is off Jolly–Seber's by a factor of two at {len(far)} of {len(ratios)} "
        "occasions. Jolly–Seber's multiplies and divides by three counts of recaptures, and is "
        f"erratic when one is under about ten. There the smallest is {fewest[far - 1].max()} or "
        "fewer."
    )
