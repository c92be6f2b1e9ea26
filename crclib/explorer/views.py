"""The page's panels as HTML. They are the report's own sections, so the two cannot disagree."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..analysis.options import Options
from ..analysis.result import Analysis
from ..analysis.small_cells import has_small_pattern, masked_table
from ..core.captures import Captures
from ..reporting.report import Report
from ..support import markup
from ..support.errors import NotEstimable

_SECTIONS = {
    "How complete is each list?": Report.completeness,
    "How do groups compare, and who is missed?": Report.groups,
    "Would more effort find more?": Report.accumulation,
    "How many were present?": Report.over_time,
}
_STYLE_FOLDERS = [
    Path(__file__).parents[1] / each / "templates" for each in ("reporting", "explorer")
]
_LINKS = {
    "html": ("HTML", "text/html"),
    "docx": ("Word", "application/vnd.openxmlformats-officedocument.wordprocessingml.document"),
}


@dataclass(frozen=True, kw_only=True)
class _Panel(Report):
    """Keeps what a notebook would show."""

    parts: list[str] = field(default_factory=list)

    def _show(self, html: str, plain: str, **results: Any) -> None:
        if "skipped" not in results:
            self.parts.append(html)


def _panel(options: Options) -> _Panel:
    names = ("units", "hide_below", "level", "replicates", "seed")
    return _Panel(**{name: getattr(options, name) for name in names})


def introduction(limit: int) -> str:
    """It carries the styles. The report's are nested, so that they leave JupyterLab alone."""
    report, own = ((folder / "style.css").read_text("utf-8") for folder in _STYLE_FOLDERS)
    return (
        f"<style>.crclib-explorer {{ {report.replace(':root', '&')} }} {own}</style>"
        "<h1>crclib explorer</h1><p>Upload a table, or a file for each list, "
        f"up to {limit} MB in all. Nothing is sent to anyone else, and no upload is kept.</p>"
    )


def reading(data: Captures, options: Options) -> str:
    panel = _panel(options).about(data)
    panel.heading("How were the data read?")
    panel.data(data)
    if not has_small_pattern(data, options.hide_below):
        sizes = masked_table(data.sizes(), options.hide_below)
        panel.table(sizes, f"What the {data.sources} saw")
    return "".join(panel.parts)


def answer(result: Analysis | NotEstimable, options: Options) -> str:
    page = _panel(options)
    page.opening(result, options.title)
    for heading, section in _SECTIONS.items():
        section(panel := _panel(options), result)
        if panel.parts:
            page.heading(heading)
            page.parts.extend(panel.parts)
    return "".join(page.parts)


def commands(estimate: str, report: str, uploaded: bool) -> str:
    where = " Run them in the folder that holds your files." * uploaded
    return markup.block(
        f"<p>These commands give the same answer and the same report.{where}</p>"
        f"<pre>{markup.text(estimate)}</pre><pre>{markup.text(report)}</pre>",
        "commands",
    )


def status(text: str) -> str:
    return markup.block(f'<p role="status">{markup.text(text)}</p>', "status")


def problem(message: str) -> str:
    return markup.block(f'<p role="alert">{markup.text(message)}</p>', "problem")


def downloads(name: str, files: Mapping[str, bytes]) -> str:
    """Each link holds its file, so that the server keeps none."""
    links = (
        f'<a download="{markup.text(name)}.{kind}" '
        f'href="data:{_LINKS[kind][1]};base64,{base64.b64encode(content).decode()}">'
        f"Download as {_LINKS[kind][0]}</a>"
        for kind, content in files.items()
    )
    return markup.block("".join(links), "downloads")
