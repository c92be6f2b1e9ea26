"""The sections of the report on a user's own data. Each shows a part of one `Analysis`."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import display

from .. import plots
from ..analysis.analyse import GROUP_CAVEAT, Analysis, analyse
from ..analysis.comparisons import comparisons
from ..checks.matching import match_errors
from ..checks.regrouping import pairwise
from ..core.captures import Captures
from ..core.estimate import Estimate, chance_alone
from ..core.formula import plain_model
from ..estimators.covariates.values import is_numeric
from ..estimators.loglinear.result import LogLinearEstimate
from ..estimators.recommended.estimator import Recommended
from ..estimators.recommended.result import RecommendedEstimate
from ..support.bundled import bundled_folder
from ..support.errors import CrcError, DataError, NotEstimable
from ..support.wording import listing, percent
from .report import Report
from .small_cells import has_small_pattern, hidden_rows

_MOST_ROWS, _MOST_LISTS, _MOST_CORRECTED, _WRONG_MATCHES = 25, 8, 12, 0.05


def or_example(file: list[str], sizes: list[str], title: str) -> tuple[list[str], str]:
    """The file and title, or those of an example if no data are given."""
    if file or sizes:
        return file, title
    example = "An example: people who inject drugs in Scotland"
    return [str(bundled_folder("data") / "scotland.csv")], title or example


def _section(title: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """A section that needs an estimate."""

    def decorate(write: Callable[..., None]) -> Callable[..., None]:
        @wraps(write)
        def section(self: "Sections") -> None:
            if self.result:
                write(self, self.result, title)
            else:
                self.skipped[title.lower()] = "there is no estimate"

        return section

    return decorate


class Sections:
    """`options` go to `analyse`. What cannot be shown is gathered for `omissions`."""

    def __init__(self, report: Report, data: Captures, **options: Any) -> None:
        if data.observed < report.hide_below:
            raise DataError("The whole report is about fewer than hide_below. Use more data.")
        self.report, self.data = report.about(data), data
        self.private = has_small_pattern(data, report.hide_below)
        self.skipped: dict[str, str] = {}
        self.result: Analysis | None = None
        self._analyse(replicates=report.replicates, seed=report.seed, **options)

    def _analyse(self, **options: Any) -> None:
        try:
            self.result = analyse(self.data, **options)
        except NotEstimable as error:
            self.why_not = error.args[0]

    def headline(self, title: str, where: list[str]) -> None:
        report, data = self.report, self.data
        self._title(title or f"How many {report.units} did the lists miss?")
        if not self.result:
            floor = f"No estimate is possible. There are at least {data.observed:,} {report.units}."
            return report.no_answer(data, floor, self.why_not)
        self._scope("the overlap of", "lists", where)
        picture = plots.unseen(self.result.estimate, self.result.interval, report.units)
        return report.answer(self.result, picture=picture)

    def _title(self, title: str) -> None:
        self.report.heading(title + " (simulated data)" * self.data.simulated, level=1)

    def _scope(self, source: str, kind: str, where: list[str]) -> None:
        lists, scope = self.data.lists, f", for {listing(where)}" if where else ""
        self.report.say(f"From {source} {len(lists)} {kind}{scope}: {listing(lists)}.")

    def findings(self) -> None:
        self._completeness()
        self._groups()

    @_section("How complete is each list?")
    def _completeness(self, result: Analysis, title: str) -> None:
        table = result.completeness.sort_values("completeness", ascending=False, kind="stable")
        table.attrs["simulated"] = self.data.simulated
        if self.private:
            self.skipped["each list's completeness"] = "small counts would follow"
            return
        best, fit = table.iloc[0], result.estimate
        self.report.heading(title)
        self._say(
            f"Together the lists hold about {percent(fit.observed / fit.population)} of the units.",
            f"The most complete, {best.name}, holds {percent(best.completeness)} "
            f"({percent(best.lower)} to {percent(best.upper)}).",
        )
        display(plots.detection(table.head(_MOST_ROWS), f"Share of all {self.report.units}"))
        columns = ["completeness", "lower", "upper", "observed"]
        self.report.table(table[columns], "Completeness, with 95% intervals")

    @_section("Who is missed?")
    def _groups(self, result: Analysis, title: str) -> None:
        if not result.groups:
            self.skipped["who is missed"] = "no --covariates or --strata were named"
            return
        self.report.heading(title)
        self._say(GROUP_CAVEAT, "Each table adds up to the total." * (not self.report.hide_below))
        for name, table in result.groups.items():
            self._group(result, name, table)

    def _group(self, result: Analysis, name: str, table: pd.DataFrame) -> None:
        report, fit = self.report, result.estimate
        hidden = hidden_rows(table, report.hide_below)
        table = table[~hidden]
        report.heading(f"By {name}", level=3)
        if hidden.any():
            report.say("Small groups are left out, with enough others to keep them hidden.")
        if table.empty:
            return
        gaps = fit.data.covariates[name].isna().any()
        self._say(_contrast(table), f"Those with no value for {name} are shared out." * bool(gaps))
        largest = table[table.observed.rank(method="first", ascending=False) <= _MOST_ROWS]
        display(plots.detection(largest, "Share seen by any list"))
        if len(largest) < len(table):
            report.say(f"The figure shows the {_MOST_ROWS} largest groups.")
        columns = ["population", "lower", "upper", "observed"]
        report.table(table[columns], f"Estimates by {name}, with 95% intervals")
        smooth = name in result.covariates and is_numeric(fit.data.covariates[name])
        if isinstance(fit, RecommendedEstimate) and smooth and not report.hide_below:
            curve = fit.curve(name)
            if len(curve) > len(table):
                display(
                    plots.along({"estimate, with its 95% band": curve}, "Missed for each one seen")
                )

    @_section("What would change the answer?")
    def sensitivity(self, result: Analysis, title: str) -> None:
        fit = result.estimate
        rows = {
            "as reported": fit.population,
            "if the lists missed half as many as assumed": fit.observed + fit.missing / 2,
            "if they missed twice as many": fit.observed + 2 * fit.missing,
        }
        matches, dropped = self._wrong_matches(fit), self._without_each_list(fit)
        self.report.heading(title)
        self._say(
            "The estimate needs the population to stay the same while the lists were made, every "
            "record to belong to it, and records to be matched correctly.",
            *(
                _moved(f"Corrected for {_WRONG_MATCHES:.0%} of matches being {kind}", size, fit)
                for kind, size in matches.items()
            ),
            _moved(
                "Without the list that matters most",
                max(dropped.values(), key=lambda size: abs(np.log(size / fit.population))),
                fit,
            )
            if dropped
            else "",
        )
        rows |= {
            f"if {_WRONG_MATCHES:.0%} of matches were {kind}": n for kind, n in matches.items()
        }
        rows |= {f"without {name}": size for name, size in dropped.items()}
        table = pd.DataFrame({"population": rows}).rename_axis("supposition")
        table["change"] = (table.population / fit.population - 1).map(_change)
        self.report.table(table, "The same method under other suppositions")
        self._hidden_lists(result.hidden_lists)
        self._dependence(fit)

    def _wrong_matches(self, fit: Estimate) -> dict[str, float]:
        """The corrected table has no covariates, so the fit moves in proportion to it."""
        sizes = pd.Series(dtype=float)
        with suppress(CrcError):
            if len(self.data.lists) <= _MOST_CORRECTED:
                table = match_errors(_pooled(fit.estimator), self.data, [0, _WRONG_MATCHES])
                sizes = (fit.population * table.iloc[1] / table.iloc[0]).dropna()
        if sizes.empty:
            self.skipped["wrong matches"] = "the table cannot be corrected for them"
        return {str(kind).removeprefix("if_"): size for kind, size in sizes.items()}

    def _without_each_list(self, fit: Estimate) -> dict[str, float]:
        data, sizes = fit.data, {}
        largest = pd.Series(data.counts @ data.histories, data.lists).nlargest(_MOST_LISTS)
        for name in largest.index if 2 < len(data.lists) <= 2 * _MOST_LISTS else ():
            with suppress(CrcError):
                others = [other for other in data.lists if other != name]
                sizes[name] = fit.estimator.fit(data.regroup(others)).population
        if not sizes:
            self.skipped["dropping each list"] = "there are too few lists, or too many"
        return sizes

    def _hidden_lists(self, table: pd.DataFrame) -> None:
        if table.empty:
            self.skipped["the test against a known size"] = "it needs three lists that share 30"
            return
        self.report.heading("A test against a known size", level=3)
        self._say(
            "Each list's size is known, so it can be hidden and estimated from the others. The "
            f"interval holds the truth for {table.covered.sum()} of the {len(table)} lists tried. "
            "A pass is no guarantee, but a failure is a warning."
        )
        shown = table[[] if self.private else ["truth", "population", "lower", "upper"]]
        covered = table.covered.map({True: "yes", False: "no"})
        self.report.table(shown.assign(covered=covered), "Each list, estimated from the others")

    def _dependence(self, fit: Estimate) -> None:
        if self.private or len(self.data.lists) < 3:
            why = "small counts would follow" if self.private else "two lists cannot show it"
            self.skipped["dependence between lists"] = why
            return
        self.report.heading("How the lists depend on each other", level=3)
        self._say(
            "Each square says how many times higher the odds of being on one list are for units "
            "on the other, if the estimate is right. Independent lists would give 1. The more "
            "they depart from it, the more the answer rests on the model."
        )
        display(plots.dependence(fit))

    @_section("Methods, to paste into a paper")
    def methods(self, result: Analysis, title: str) -> None:
        self.report.heading(title)
        self.report.methods(result.estimate)

    def records(self) -> None:
        report = self.report
        report.heading("Appendix for the statistician")
        report.heading("The records", level=3)
        report.data(self.data)
        display(plots.overlap(self.data, report.hide_below, report.units))
        if self.private:
            report.say("Small patterns are left out, with enough others to keep them hidden.")
        else:
            self._pairs()

    def _pairs(self) -> None:
        if 2 < len(self.data.lists) <= _MOST_LISTS:
            pairs = pairwise(self.data)[["overlap", "population"]]
            self.report.table(pairs, "For comparison: each pair alone, taken as independent")

    @_section("Other estimators, for comparison")
    def comparisons(self, result: Analysis, title: str) -> None:
        report = self.report
        fits, failures = comparisons(result)
        self.skipped |= dict.fromkeys(failures, "no estimate for these data and strata")
        if not fits:
            return
        report.heading(title, level=3)
        sampling = chance_alone(result.estimate)
        self._say(
            "None of these is the answer. They use the same data and strata, and their intervals "
            "take their assumptions as true.",
            f"On those terms the reported interval would be {sampling}." if sampling else "",
        )
        report.compared(fits, "Comparisons")
        best = fits.get("conventional")
        if isinstance(best, LogLinearEstimate) and best.criterion:
            models = best.models[best.models.ruled_out == ""].head(8)
            search = (
                "a stepwise search"
                if getattr(best.estimator, "model", "") == "stepwise"
                else "all hierarchical models"
            )
            report.table(
                models[["population", "score", "deviance", "df"]].rename(index=plain_model),
                f"For comparison: the best log-linear models by {best.criterion}, from {search}",
            )

    def omissions(self) -> None:
        reasons: dict[str, list[str]] = {}
        for what, why in self.skipped.items():
            reasons.setdefault(why, []).append(what.rstrip("?"))
        parts = [f"{listing(whats)} ({why})" for why, whats in reasons.items()]
        if parts:
            self.report.say(f"Skipped: {'; '.join(parts)}.")

    def _say(self, *sentences: str) -> None:
        self.report.say(*map(self.report.worded, sentences))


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


def _moved(condition: str, size: float, fit: Estimate) -> str:
    change = size / fit.population - 1
    if abs(change) < 0.005:
        return f"{condition}, the estimate would hardly move."
    way = "higher" if change > 0 else "lower"
    return f"{condition}, the estimate would be {abs(change):.0%} {way}."


def _change(share: float) -> str:
    return f"{share:+.0%}".replace("-", "−") if abs(share) >= 0.005 else ""


def _pooled(estimator: Any) -> Any:
    """The same method for the whole table."""
    while hasattr(estimator, "inner"):
        estimator = estimator.inner
    if isinstance(estimator, Recommended):
        return replace(estimator, covariates=(), strata=())
    return estimator
