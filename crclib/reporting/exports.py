"""A report's tables as CSV files and its figures as images."""

import base64
import csv
import io
import re
from typing import Any

from nbformat import NotebookNode

EXPORT_NAME = re.compile(r"(table|figure)-\d+.*\.(csv|svg|png)")
_SVG = re.compile(r'<img class="figure" src="data:image/svg\+xml;base64,([^"]+)"')


def table_files(tables: list[dict[str, Any]]) -> dict[str, bytes]:
    files = {}
    for number, table in enumerate(tables, 1):
        text = io.StringIO()
        csv.writer(text).writerows([map(_inert, row) for row in [table["columns"], *table["rows"]]])
        words = "-".join(re.findall(r"[a-z0-9]+", table["caption"].lower())[:6])
        # The byte-order mark tells Excel that the file is UTF-8.
        files[f"table-{number:02}-{words}.csv"] = text.getvalue().encode("utf-8-sig", "replace")
    return files


def figure_files(notebook: NotebookNode, kind: str) -> dict[str, bytes]:
    bundles = [
        output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())
    ]
    if kind == "svg":
        encoded = [
            image for bundle in bundles for image in _SVG.findall(bundle.get("text/html", ""))
        ]
    else:
        encoded = [bundle["image/png"] for bundle in bundles if "image/png" in bundle]
    return {
        f"figure-{number:02}.{kind}": base64.b64decode(image)
        for number, image in enumerate(encoded, 1)
    }


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, and strip 011 to 11."""
    risky = isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]|0\d+$", cell)
    return f"'{cell}" if risky else cell
