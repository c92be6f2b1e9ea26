"""The JSON format of results."""

import json
import platform
from importlib.metadata import version
from typing import Any

from ..support.markup import RESULT_TYPE

FORMAT = "crclib-results"
VERSION = 1
_LIBRARIES = ("crclib", "numpy", "scipy", "pandas", "papermill")


def collect(notebook: Any, name: str, parameters: dict[str, Any]) -> dict[str, Any]:
    """Gather what the cells of an executed notebook handed over."""
    pieces = [
        output["data"][RESULT_TYPE]
        for cell in notebook.cells
        for output in cell.get("outputs", ())
        if RESULT_TYPE in output.get("data", ())
    ]
    lists = {
        kind: [record for piece in pieces for record in piece.get(kind, ())]
        for kind in ("estimates", "tables", "data")
    }
    sources: dict[str, Any] = {}
    for record in lists["data"]:
        sources.setdefault(json.dumps(record), record)
    return {
        "format": FORMAT,
        "version": VERSION,
        "name": name,
        "title": name,
        "headline": next((piece["headline"] for piece in pieces if "headline" in piece), None),
        **lists,
        "data": list(sources.values()),
        "parameters": parameters,
        "versions": {"python": platform.python_version()}
        | {lib: version(lib) for lib in _LIBRARIES},
    }


def dumps(results: dict[str, Any], only_ascii: bool = False) -> str:
    return json.dumps(results, indent=1, ensure_ascii=only_ascii, allow_nan=False) + "\n"
