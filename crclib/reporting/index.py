"""The page that lists the reports in a folder."""

import json
from pathlib import Path
from typing import Any

from .files import OUR_PAGE, write_together
from .rendering import pages
from .results import FORMAT


def reports_in(folder: Path) -> list[dict[str, Any]]:
    """The name, title and headline of each report. Other JSON files are passed over."""
    reports = []
    for path in sorted(folder.glob("*.json")):
        try:
            results = json.loads(path.read_bytes())
            if results["format"] == FORMAT and path.with_suffix(".html").exists():
                headline = results["headline"]["text"] if results["headline"] else ""
                reports.append({"name": path.stem, "title": results["title"], "headline": headline})
        except (OSError, ValueError, KeyError, TypeError):
            continue
    return reports


def write_index(folder: Path) -> None:
    """Write index.html, unless the folder has one that crclib did not make."""
    index = folder / "index.html"
    if not index.exists() or OUR_PAGE in index.read_bytes():
        page = pages.get_template("index.html.j2").render(
            title="Reports", reports=reports_in(folder)
        )
        write_together(folder, {index.name: page})
