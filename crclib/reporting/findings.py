"""The sections that say what was found."""

from typing import Any

import pandas as pd
from IPython.display import display

import crclib as crc

from ..analysis.result import GROUP_CAVEAT, Analysis
from ..analysis.small_cells import hidden_rows, require_enough
from ..estimators.covariates.values import is_numeric
from ..support.errors import NotEstimable
from ..support.wording import level_name, listing, percent
from .section import SMALL_COUNTS, Sectioned, section

_MOST_ROWS, _VAGUE = 25, 0.6


class Findings(Sectioned):
    def opening(self, result: Analysis | NotEstimable, title: str = "") -> None:
        """The title, the answer with its verdict and picture, and what it covers."""
        data, units = result.data, self.units
        require_enough(data, self.hide_below)
        over_time = getattr(result, "over_time", False)
        total = f"How many {units} in all, and how many did the lists miss?"
        title = title or (
            f"How many {units} were present at each occasion?" if over_time else total
        )
        self.heading(title + " (simulated data)" * data.simulated, level=1)
        if isinstance(result, NotEstimable):
            floor = f"No estimate is possible. There are at least {data.observed:,} {units}."
            return self.no_answer(data, floor, result.args[0])
        source = "captures on {} occasions" if over_time else "overlap of {} lists"
        scope = "".join(f", for the {units} {which}" for which, _ in data.origin.subsets)
        self.say(f"From the {source.format(len(data.lists))}{scope}: {listing(data.lists)}.")
        picture = None if over_time else crc.plots.unseen(result, units=units)
        return self.answer(result, picture=picture)

    @section("each list's completeness")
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
        display(crc.plots.detection(table.head(_MOST_ROWS), f"Share of all {self.units}"))
        self._table(table[["completeness", "lower", "upper", "observed"]], "Completeness")
        return None

    @section("who is missed")
    def groups(self, result: Analysis) -> str | None:
        """For each covariate and stratum, the groups' sizes and how well each is seen."""
        if not result.groups:
            return "no covariates or strata were named"
        self._say(GROUP_CAVEAT, "Each table adds up to the total." * (not self.hide_below))
        for name, table in result.groups.items():
            self._group(result, name, table)
        return None

    def _group(self, result: Analysis, name: str, table: pd.DataFrame) -> None:
        fit, hidden = result.estimate, hidden_rows(table, self.hide_below)
        table, column = table[~hidden], result.data.covariates[name]
        self.heading(f"By {name}", level=3)
        if hidden.any():
            self.say("Small groups are left out, with enough others to keep them hidden.")
        if table.empty:
            return
        shared = f"Those with no value for {name} are shared out." * bool(column.isna().any())
        self._say(_contrast(table), shared)
        largest = table[table.observed.rank(method="first", ascending=False) <= _MOST_ROWS]
        display(crc.plots.detection(largest, "Share seen by any list"))
        if len(largest) < len(table):
            self.say(f"The figure shows the {_MOST_ROWS} largest groups.")
        self._table(table[["population", "lower", "upper", "observed"]], f"Estimates by {name}")
        smooth = name in result.covariates and is_numeric(column) and hasattr(fit, "curve")
        if (
            smooth
            and not self.hide_below
            and len(curve := fit.curve(name, self.level)) > len(table)
        ):
            label = f"estimate, with its {level_name(self.level)} band"
            display(crc.plots.along({label: curve}, "Missed for each one seen"))

    @section("each occasion's figures", over_time=True)
    def over_time(self, result: Any) -> str | None:
        """For an open population: the number present, and how many stayed and arrived."""
        if self._is_private(result):
            return SMALL_COUNTS
        display(result.plot())
        table, jolly = result.occasions, result.jolly_seber.population.to_numpy()
        sizes = table[["population", "lower", "upper"]].assign(**{"Jolly–Seber": jolly})
        if result.curve.problem.any():
            sizes["problem"] = result.curve.problem.to_numpy()
        self._table(sizes, "The number present")
        self.heading("How many stayed, and how many arrived?", level=3)
        if (known := table.survival.dropna()).empty:
            return "there are too few recaptures"
        self._say(
            "Survival is the share that are still there at the next occasion. It cannot tell death "
            "from leaving. Arrivals are the newcomers by then. Both are Jolly–Seber's estimates.",
            f"Survival can be estimated for {len(known)} of the {len(table) - 1} gaps.",
            f"Its median is {known.median():.0%}."
            if (table.survival_upper - table.survival_lower).median() < _VAGUE
            else "Recaptures are so few that most of its intervals say little.",
            "Estimates and limits are kept to what is possible.",
        )
        for name in ("survival", "arrivals"):
            flow = table.filter(like=name).set_axis([name, "lower", "upper"], axis=1)
            self._table(flow.dropna(how="all"), name.capitalize())
        return None

    def _table(self, table: pd.DataFrame, caption: str) -> None:
        self.table(table, f"{caption}, with {level_name(self.level)} intervals")


def _contrast(table: pd.DataFrame) -> str:
    worst, best = (table.iloc[at] for at in (table.detection.argmin(), table.detection.argmax()))
    if len(table) < 2 or round(100 * worst.detection) == round(100 * best.detection):
        return "The groups are about equally well seen."
    apart = worst.observed / worst.lower < best.observed / best.upper
    return (
        f"The share seen runs from {percent(worst.detection)} ({worst.name}) to "
        f"{percent(best.detection)} ({best.name}). "
        f"Their intervals {'do not overlap' if apart else 'overlap'}."
    )
