"""The pieces of any report: prose, tables, figures and the headline."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import pandas as pd
from IPython.display import display

from ..analysis.box import Box
from ..analysis.prose import Voice, rounded
from ..analysis.result import Analysis
from ..analysis.small_cells import masked_accounting, masked_table
from ..checks.comparison import compare
from ..core.captures import Captures
from ..core.estimate import Estimate, Estimator, estimate_in, estimates_in, is_quick
from ..core.formula import plain_model
from ..core.intervals import Interval
from ..core.resampling import DEFAULT_REPLICATES
from ..estimators.recommended.estimator import Recommended
from ..support import markup
from ..support.errors import NotEstimable
from ..support.notes import Note, coded, hiding
from ..support.options import require_level, require_whole
from ..support.progress import announce
from ..support.wording import amount, level_name
from .records import (
    analysis_record,
    bare_record,
    data_record,
    estimate_record,
    notes_record,
    table_record,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NO_BOOTSTRAP = "The interval was skipped to save time. Choose this with --method to get it."


@dataclass(frozen=True, kw_only=True)
class Page:
    """What `Report` builds its sections from."""

    replicates: int = DEFAULT_REPLICATES
    seed: int = 0
    level: float = 0.95
    hide_below: int = 0
    units: str = "units"
    _names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_whole("replicates", self.replicates, 1)
        require_whole("seed", self.seed, 0)
        require_level(self.level)
        require_whole("hide_below", self.hide_below, 0)

    def about(self, data: Captures, units: str = "units") -> Self:
        """This report, knowing the names in the data that it must not reword."""
        units = self.units if units == "units" else units
        return replace(self, units=units, _names=Voice.about(data, units, self.hide_below).names)

    def worded(self, text: str) -> str:
        """One of crclib's own sentences, with small counts hidden and the units named."""
        return Voice(self.units, self.hide_below, self._names)(text)

    def interval(self, fit: Estimate | Analysis, method: str | None = None) -> Interval:
        """`fit.interval` with this report's settings."""
        return estimate_in(fit).interval(
            self.level, method, replicates=self.replicates, seed=self.seed
        )

    def fit_each(self, estimators: Mapping[str, Estimator], data: Captures) -> dict[str, Estimate]:
        """Fit each estimator. One with no estimate is left out, and the report says why."""
        fits, reasons = {}, []
        for name, estimator in estimators.items():
            try:
                fits[name] = estimator.fit(data)
            except NotEstimable as error:
                reasons.append(Note(f"No estimate for {name}. ", error.args[0]))
        if reasons:
            self._show_notes(reasons)
        return fits

    def notes(self, fit: Estimate | Analysis) -> None:
        """The cautions that belong beside an estimate that is not the headline."""
        self._show_notes(fit.notes)

    def heading(self, text: str, level: int = 2) -> None:
        """A heading that depends on the data or parameters. Level 1 is the report's title."""
        require_whole("level", level, 1)
        announce(text, only_in_report=True)
        self._show(markup.block(f"<h{level}>{markup.text(text)}</h{level}>"), text)

    def say(self, *sentences: str) -> None:
        """A paragraph. Build it from results with f-strings, so that it stays true."""
        paragraph = " ".join(hiding(each, self.hide_below) for each in sentences if each)
        self._show(markup.paragraph(paragraph), paragraph)

    def answer(
        self,
        fit: Estimate | Analysis,
        units: str = "units",
        *,
        cautions: Sequence[str] = (),
        beside: Analysis | None = None,
        picture: "Figure | None" = None,
    ) -> None:
        """The headline: the estimate, its interval, what it assumes, and every note.

        An analysis adds its verdict and warnings. `beside` is an analysis to give as well, and
        `picture` a figure from `plots` to put in the box.
        """
        report = self.about(fit.data, units)
        if isinstance(fit, Analysis):
            box, record = fit.box(report.units), analysis_record(fit, "headline", self.hide_below)
        else:
            box = Box.of_total(fit, interval := self.interval(fit), report.units)
            record = estimate_record("headline", fit, interval, self.hide_below)
        report._show_answer(box, record, fit.data, cautions, beside, picture)

    def curve_answer(
        self,
        fit: Any,
        curve: pd.DataFrame,
        units: str = "units",
        *,
        cautions: Sequence[str] = (),
        beside: Analysis | None = None,
    ) -> None:
        """The headline for an open population: its `summary` at the time nearest the middle."""
        fit, report = getattr(fit, "estimate", fit), self.about(fit.data, units)
        box = Box.of_curve(fit, curve, curve.attrs.get("level", self.level), report.units)
        report._show_answer(box, bare_record(fit.data), fit.data, cautions, beside)

    def no_answer(self, data: Captures, headline: str, *reasons: str) -> None:
        """The headline where the data support no single number."""
        box = Box.of_none(data, headline, reasons)
        self.about(data)._show_answer(box, bare_record(data), data)

    def data(self, data: Captures) -> None:
        """Account for every row that was read."""
        kind = "simulated data" if data.simulated else "data"
        lines = masked_accounting(data, self.hide_below).rename(index=self.worded)
        self.table(lines.rename_axis("records"), f"How the {kind} were read")
        self._show_notes(data.notes, data=[data_record(data, self.hide_below)])

    def table(self, table: pd.DataFrame | pd.Series, caption: str) -> None:
        """A table, which also goes into the JSON at full precision."""
        frame = masked_table(pd.DataFrame(table), self.hide_below)
        self._show(markup.table(frame, caption), caption, tables=[table_record(frame, caption)])

    def estimates(
        self, fits: Mapping[str, Any], caption: str, method: str | None = None
    ) -> pd.DataFrame:
        """Show estimates side by side with their intervals, and return `crclib.compare`'s table."""
        fits = estimates_in(fits)
        table = compare(fits, self.level, method, replicates=self.replicates, seed=self.seed)
        intervals = {name: self.interval(fit, method) for name, fit in fits.items()}
        self._show_estimates(fits, intervals, caption)
        return table

    def compared(self, fits: Mapping[str, Any], caption: str) -> None:
        """`estimates`, without the intervals that would take a long bootstrap."""
        none = Interval(math.nan, math.nan, self.level, "none", coded({"skipped": _NO_BOOTSTRAP}))
        fits, intervals = estimates_in(fits), {}
        for name, fit in fits.items():
            quick = (method for method, how in fit.interval_methods().items() if is_quick(how))
            intervals[name] = self.interval(fit, method) if (method := next(quick, "")) else none
        self._show_estimates(fits, intervals, caption)

    def _show_estimates(
        self, fits: Mapping[str, Estimate], intervals: Mapping[str, Interval], caption: str
    ) -> None:
        records = [
            estimate_record(name, fit, intervals[name], self.hide_below)
            for name, fit in fits.items()
        ]
        rows = [
            (
                fit.population,
                *intervals[name],
                fit.missing,
                plain_model(fit.model),
                intervals[name].method,
            )
            for name, fit in fits.items()
        ]
        columns = ["population", "lower", "upper", "missing", "model", "method"]
        shown = pd.DataFrame(rows, pd.Index(list(fits), name="estimate"), columns)
        if list(shown.model) == list(shown.index) or shown.model.nunique() == 1 < len(shown):
            shown = shown.drop(columns="model")
        simulated = "Simulated data. " * any(fit.data.simulated for fit in fits.values())
        self.table(shown, f"{simulated}{caption}, with {level_name(self.level)} intervals")
        sources = [data_record(fit.data, self.hide_below) for fit in fits.values()]
        self._show_notes(_interval_notes(intervals), estimates=records, data=sources)

    def beside_recommended(
        self, fits: Mapping[str, Any], design: str = "registers"
    ) -> pd.DataFrame:
        """Estimates of one data set beside `Recommended`, with both of its intervals explained."""
        data = next(iter(fits.values())).data
        ours = {
            "recommended, chance only": Recommended(doubt=0),
            "recommended": Recommended(design=design),
        }
        table = self.estimates(
            {**fits, **self.fit_each(ours, data)}, "Beside the recommended estimate"
        )
        self.say(
            "The recommended estimate lets every pair of lists interact, and shrinks the "
            "interactions that the data cannot pin down. Its first interval, like any ordinary "
            "one, describes chance alone: how the answer would vary if the lists were made again "
            "and the assumption were exactly true. Its second also allows for the assumption "
            "being as wrong as it is in real studies, which can move the estimate too."
        )
        return table

    def published(self, rows: Sequence[tuple[str, Any, Any, str]]) -> None:
        """A table of (quantity, published, this run, remark). Values may be pairs of limits."""
        cells = [(what, _figure(then), _figure(now), remark) for what, then, now, remark in rows]
        frame = pd.DataFrame(cells, columns=["quantity", "published", "this run", "remark"])
        self.table(frame.set_index("quantity"), "Published / this run")

    def figure(self, figure: Any, alt: str) -> None:
        """Show a figure of your own, with alt text: Matplotlib's, or what seaborn returns."""
        import matplotlib.pyplot as plt

        from ..plots.theme import figure_bundle

        self._show(figure_bundle(figure.figure, alt)["text/html"], alt)
        plt.close(figure.figure)

    def _draw(self, chart: Any) -> None:
        self._show(chart.html(), chart.alt)

    def _show(self, html: str, plain: str, **results: Any) -> None:
        bundle: dict[str, Any] = {"text/html": html, "text/plain": plain}
        bundle |= {markup.RESULT_TYPE: results} if results else {}
        display(bundle, raw=True)

    def _show_notes(self, notes: Sequence[str], **results: Any) -> None:
        notes = list(map(self.worded, notes))
        self._show(markup.notes(notes), " ".join(notes), **results)

    def _show_answer(
        self,
        box: Box,
        record: dict[str, Any],
        data: Captures,
        cautions: Sequence[str] = (),
        beside: Analysis | None = None,
        picture: Any = None,
    ) -> None:
        box, other = replace(box, notes=[*cautions, *box.notes]), ""
        record |= {"text": box.text} | notes_record(box.notes, self.hide_below)
        if beside:
            record["recommended"] = analysis_record(beside, "recommended", self.hide_below)
            size, limits = rounded(
                beside.estimate.population, beside.interval, beside.data.observed
            )
            warnings = " ".join(self.worded(warning.text) for warning in beside.warnings)
            other = (
                "For one closed population, allowing for error in the assumption, it is about "
                f"{size} ({limits}). Its verdict: {beside.verdict}. {warnings}"
            )
        html = box.html(self.worded, picture.html() if picture else "", other)
        self._show(html, box.text, headline=record, data=[data_record(data, self.hide_below)])


def _interval_notes(intervals: Mapping[str, Interval]) -> list[str]:
    """Each note once, with the rows it applies to unless that is all of them."""
    names: dict[str, list[str]] = {}
    for name, interval in intervals.items():
        for note in interval.notes:
            names.setdefault(note, []).append(name)
    return [
        note if len(which) == len(intervals) else Note(f"{'; '.join(which)}: ", note)
        for note, which in names.items()
    ]


def _figure(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, Interval | tuple):
        return " to ".join(map(_figure, value))
    return "–" if value is None or math.isnan(value) else amount(value)
