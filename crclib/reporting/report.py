"""What a notebook calls to write its report."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd
from IPython.display import display

from ..checks.comparison import compare
from ..core.captures import Captures
from ..core.estimate import Estimate, Estimator, chance_alone
from ..core.intervals import Interval
from ..core.resampling import DEFAULT_REPLICATES
from ..estimators.recommended.estimator import Recommended
from ..support import markup
from ..support.errors import NotEstimable
from ..support.options import require_level, require_whole
from ..support.wording import amount
from .methods import methods_text
from .results import data_record, estimate_record, table_record
from .small_cells import masked, masked_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..estimators.open_population.smoothed import OpenEstimate


@dataclass(frozen=True, kw_only=True)
class Report:
    """Shows results in a notebook, and hands them to the JSON file of `crclib report`.

    All text is shown as plain text, so list names and titles need no escaping.

    Parameters
    ----------
    replicates, seed, level
        Used for every interval in the report.
    hide_below : int
        Hide smaller counts in notes, and in table columns named observed, overlap or count.

    Examples
    --------
    >>> import crclib as crc
    >>> report = crc.Report(replicates=500, seed=1)
    >>> report.interval(crc.LogLinear().fit(crc.load("wtc"))).method
    'bootstrap'
    """

    replicates: int = DEFAULT_REPLICATES
    seed: int = 0
    level: float = 0.95
    hide_below: int = 0

    def __post_init__(self) -> None:
        require_whole("replicates", self.replicates, 1)
        require_whole("seed", self.seed, 0)
        require_level(self.level)
        require_whole("hide_below", self.hide_below, 0)

    def interval(self, fit: Estimate, method: str | None = None) -> Interval:
        """`fit.interval` with this report's settings."""
        return fit.interval(self.level, method, replicates=self.replicates, seed=self.seed)

    def fit_each(self, estimators: Mapping[str, Estimator], data: Captures) -> dict[str, Estimate]:
        """Fit each estimator. One with no estimate is left out, and the report says why."""
        fits, reasons = {}, []
        for name, estimator in estimators.items():
            try:
                fits[name] = estimator.fit(data)
            except NotEstimable as error:
                reasons.append(f"No estimate for {name}. {error}")
        if reasons:
            self._show_notes(reasons)
        return fits

    def notes(self, fit: Estimate) -> None:
        """The cautions that belong beside an estimate that is not the headline."""
        self._show_notes(fit.notes)

    def heading(self, text: str, level: int = 2) -> None:
        """A heading that depends on the data or parameters. Level 1 is the report's title."""
        require_whole("level", level, 1)
        self._show(markup.block(f"<h{level}>{markup.text(text)}</h{level}>"), text)

    def say(self, *sentences: str) -> None:
        """A paragraph. Build it from results with f-strings, so that it stays true."""
        paragraph = " ".join(filter(None, sentences))
        self._show(markup.block(f"<p>{markup.text(paragraph)}</p>"), paragraph)

    def answer(self, fit: Estimate, units: str = "units", *, cautions: Sequence[str] = ()) -> None:
        """The headline: the estimate, its interval, what it assumes, and every note."""
        interval = self.interval(fit)
        about = "Simulated data: about" if fit.data.simulated else "About"
        headline = f"{about} {amount(fit.population)} {units}"
        limits = f"{self.level * 100:g}% interval: {interval}"
        detail = (
            f"The lists saw {fit.observed:,}, and missed an estimated {amount(fit.missing)}. "
            f"Model: {fit.model}. Interval: {interval.method}."
        )
        notes = dict.fromkeys([*cautions, *fit.notes, *interval.notes])
        if sampling := chance_alone(fit, self.level):
            detail = (
                f"The lists saw {fit.observed:,}. Chance alone would give {sampling}; the wider "
                "interval also allows for the assumption below, and is the one to quote."
            )
        body = _body(limits, detail, fit.assumption)
        record = estimate_record("headline", fit, interval)
        record["text"] = f"{headline} ({limits}); {fit.observed:,} observed."
        self._show_answer(headline, body, list(notes), record, fit.data)

    def curve_answer(
        self,
        fit: "OpenEstimate",
        curve: pd.DataFrame,
        units: str = "units",
        *,
        cautions: Sequence[str] = (),
    ) -> None:
        """The headline for an open population: its `summary` at the time nearest the middle."""
        known = curve.dropna(subset=["population", "lower"])
        if known.empty:
            return self.no_answer(
                fit.data, "There are too few recaptures for an estimate.", *fit.notes
            )
        middle = known.index[abs(known.index - (len(fit.data.lists) + 1) / 2).argmin()]
        row = known.loc[middle]
        about = "Simulated data: about" if fit.data.simulated else "About"
        headline = f"{about} {amount(row.population)} {units} at occasion {middle:g}"
        limits = f"bootstrap band: {Interval(row.lower, row.upper, self.level, '')}"
        body = _body(limits.capitalize(), "", fit.assumption)
        record = {
            "text": f"{headline} ({limits}); {fit.data.observed:,} observed in all.",
            "simulated": fit.data.simulated,
            "observed": fit.data.observed,
            "population": None,
        }
        return self._show_answer(headline, body, [*cautions, *fit.notes], record, fit.data)

    def no_answer(self, data: Captures, headline: str, *reasons: str) -> None:
        """The headline where the data support no single number."""
        headline = f"Simulated data. {headline}" if data.simulated else headline
        record = {"text": headline, "simulated": data.simulated, "observed": data.observed}
        self._show_answer(headline, "", list(reasons), record | {"population": None}, data)

    def data(self, data: Captures) -> None:
        """Account for every row that was read."""
        kind = "simulated data" if data.simulated else "data"
        self.table(data.accounting().rename_axis("records"), f"How the {kind} were read")
        self._show_notes(data.notes, data=[data_record(data)])

    def table(self, table: pd.DataFrame | pd.Series, caption: str) -> None:
        """A table, which also goes into the JSON at full precision."""
        frame = masked_table(pd.DataFrame(table), self.hide_below)
        self._show(markup.table(frame, caption), caption, tables=[table_record(frame, caption)])

    def estimates(
        self, fits: Mapping[str, Estimate], caption: str, method: str | None = None
    ) -> pd.DataFrame:
        """Show estimates side by side with their intervals, and return `crclib.compare`'s table."""
        table = compare(fits, self.level, method, replicates=self.replicates, seed=self.seed)
        intervals = {name: self.interval(fit, method) for name, fit in fits.items()}
        shown = table[["population", "lower", "upper", "missing", "model", "method"]]
        if list(shown.model) == list(shown.index) or shown.model.nunique() == 1 < len(shown):
            shown = shown.drop(columns="model")
        simulated = "Simulated data. " if table.attrs["simulated"] else ""
        self.table(shown, f"{simulated}{caption}, with {self.level * 100:g}% intervals")
        self._show_notes(
            _interval_notes(intervals),
            estimates=[estimate_record(name, fit, intervals[name]) for name, fit in fits.items()],
            data=[data_record(fit.data) for fit in fits.values()],
        )
        return table

    def beside_recommended(self, fits: Mapping[str, Estimate]) -> pd.DataFrame:
        """Estimates of one data set beside `Recommended`, with both of its intervals explained."""
        data = next(iter(fits.values())).data
        ours = {"recommended, chance only": Recommended(doubt=0), "recommended": Recommended()}
        table = self.estimates(
            {**fits, **self.fit_each(ours, data)}, "Beside the recommended estimate"
        )
        self.say(
            "The recommended estimate lets every pair of lists interact, and shrinks the "
            "interactions that the data cannot pin down. Its first interval, like any ordinary "
            "one, describes chance alone: how the answer would vary if the lists were made again "
            "and the assumption were exactly true. Its second also allows for the assumption "
            "being somewhat wrong."
        )
        return table

    def published(self, rows: Sequence[tuple[str, Any, Any, str]]) -> None:
        """A table of (quantity, published, this run, remark). Values may be pairs of limits."""
        cells = [(what, _figure(then), _figure(now), remark) for what, then, now, remark in rows]
        frame = pd.DataFrame(cells, columns=["quantity", "published", "this run", "remark"])
        self.table(frame.set_index("quantity"), "Published / this run")

    def figure(self, figure: "Figure", alt: str) -> None:
        """Show a Matplotlib figure of your own, with alt text."""
        import matplotlib.pyplot as plt

        from ..plots.theme import figure_bundle

        display(figure_bundle(figure, alt), raw=True)
        plt.close(figure)

    def methods(self, fit: Estimate) -> None:
        """A methods paragraph with its references, ready to paste into a paper."""
        paragraph, references = methods_text(fit, self.interval(fit), self.replicates, self.seed)
        self.say(paragraph)
        self._show_notes(references)

    def _show(self, html: str, plain: str, **results: Any) -> None:
        bundle: dict[str, Any] = {"text/html": html, "text/plain": plain}
        bundle |= {markup.RESULT_TYPE: results} if results else {}
        display(masked(bundle, self.hide_below) if self.hide_below else bundle, raw=True)

    def _show_notes(self, notes: Sequence[str], **results: Any) -> None:
        self._show(markup.block(markup.bullets(notes), "notes"), " ".join(notes), **results)

    def _show_answer(
        self, headline: str, body: str, notes: list[str], record: dict[str, Any], data: Captures
    ) -> None:
        top = f'<p class="headline"><strong>{markup.text(headline)}</strong></p>'
        html = markup.block(top + body + markup.bullets(notes), "answer")
        self._show(
            html, record["text"], headline=record | {"notes": notes}, data=[data_record(data)]
        )


def _body(limits: str, detail: str, assumption: str) -> str:
    return (
        f'<p class="limits">{markup.text(limits)}</p><p>{markup.text(detail)}</p>'
        f"<p><strong>What it rests on.</strong> {markup.text(assumption)}</p>"
    )


def _interval_notes(intervals: Mapping[str, Interval]) -> list[str]:
    """Each note once, with the rows it applies to unless that is all of them."""
    names: dict[str, list[str]] = {}
    for name, interval in intervals.items():
        for note in interval.notes:
            names.setdefault(note, []).append(name)
    return [
        note if len(which) == len(intervals) else f"{'; '.join(which)}: {note}"
        for note, which in names.items()
    ]


def _figure(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, Interval | tuple):
        return " to ".join(map(_figure, value))
    return "–" if value is None or math.isnan(value) else amount(value)
