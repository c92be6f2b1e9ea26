"""The JSON format of results. docs/reports.md describes it."""

import json
import math
import platform
from importlib.metadata import version
from typing import Any

import pandas as pd

from ..core.captures import Captures
from ..core.estimate import Estimate, chance_alone
from ..core.intervals import Interval
from ..support.markup import RESULT_TYPE

FORMAT = "crclib-results"
VERSION = 1
_LIBRARIES = ("crclib", "numpy", "scipy", "pandas", "papermill")


def estimate_record(name: str, fit: Estimate, interval: Interval) -> dict[str, Any]:
    sampling = chance_alone(fit, interval.level)
    return {
        "name": name,
        "lists": list(fit.data.lists),
        "simulated": fit.data.simulated,
        "model": fit.model,
        "observed": fit.observed,
        "missing": fit.missing,
        "population": fit.population,
        "lower": interval.lower,
        "upper": interval.upper if math.isfinite(interval.upper) else None,
        "level": interval.level,
        "method": interval.method,
        "sampling": sampling and list(sampling),
        "assumption": fit.assumption,
        "notes": list(dict.fromkeys([*fit.notes, *interval.notes])),
    }


def data_record(data: Captures) -> dict[str, Any]:
    return {
        "source": data.origin.source,
        "simulated": data.simulated,
        "lists": list(data.lists),
        "observed": data.observed,
        "sha256": data.fingerprint,
    }


def table_record(frame: pd.DataFrame, caption: str) -> dict[str, Any]:
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(allow_duplicates=True)
    rows = frame.replace({math.inf: "inf", -math.inf: "-inf"}).to_json(
        orient="values", double_precision=15, date_format="iso", default_handler=str
    )
    return {"caption": caption, "columns": [str(name) for name in frame], "rows": json.loads(rows)}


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


def dumps(results: dict[str, Any]) -> str:
    return json.dumps(results, indent=1, ensure_ascii=False, allow_nan=False) + "\n"
