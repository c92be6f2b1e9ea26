"""A report's tables as CSV files and its figures as images."""

import base64
import csv
import io
import re
from typing import Any

_FIGURE = re.compile(r'<img [^>]*class="figure"[^>]*>')
_SOURCES = {
    "svg": re.compile(r'src="data:image/svg\+xml;base64,([^"]+)"'),
    "png": re.compile(r'data-png="([^"]+)"'),
}
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NOT_TEXT = re.compile(
    r"\s*[=+\-@]|[\t\r]|(0\d+|\d{12,}|\d+e\d+|\d+ ?[-/:] ?\d+([-/:]\d+)?"
    rf"|\d+[ -]{_MONTH}|{_MONTH}[ -]?\d+)$",
    re.IGNORECASE,
)


def table_files(tables: list[dict[str, Any]]) -> dict[str, bytes]:
    files = {}
    for number, table in enumerate(tables, 1):
        text = io.StringIO()
        csv.writer(text).writerows([map(_inert, row) for row in [table["columns"], *table["rows"]]])
        words = "-".join(re.findall(r"[a-z0-9]+", table["caption"].lower())[:6])
        # The byte-order mark tells Excel that the file is UTF-8.
        files[f"table-{number:02}-{words}.csv"] = text.getvalue().encode("utf-8-sig", "replace")
    return files


def figure_files(page: str, kind: str) -> dict[str, bytes]:
    images = _SOURCES[kind].findall("".join(_FIGURE.findall(page)))
    return {
        f"figure-{number:02}.{kind}": base64.b64decode(image)
        for number, image in enumerate(images, 1)
    }


def with_rasters(page: str) -> str:
    """The page with each figure as a PNG of the text's width, which Word can show."""

    def raster(figure: re.Match[str]) -> str:
        png = _SOURCES["png"].search(figure[0])
        source = f'src="data:image/png;base64,{png[1]}" width="5.6in"' if png else ""
        return without_rasters(_SOURCES["svg"].sub(source, figure[0])) if png else figure[0]

    return _FIGURE.sub(raster, page)


def without_rasters(text: str) -> str:
    """A page, or a notebook's JSON, without the figures' raster copies."""
    return re.sub(r' data-png=\\?"[\w+/=]+\\?"', "", text)


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, and take 011 or 1-4 for values."""
    return f"'{cell}" if isinstance(cell, str) and _NOT_TEXT.match(cell) else cell
