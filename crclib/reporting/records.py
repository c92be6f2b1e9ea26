"""Estimates, data and tables as the plain values that a results file holds."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.result import SIZES
from ..analysis.small_cells import has_small_pattern
from ..core.captures import Captures
from ..core.estimate import Estimate, chance_alone
from ..core.intervals import Interval
from ..support.notes import as_notes, hiding


def estimate_record(
    name: str, fit: Estimate, interval: Interval, hide_below: int = 0
) -> dict[str, Any]:
    sampling = chance_alone(fit, interval.level)
    return {
        "name": name,
        "lists": list(fit.data.lists),
        "simulated": fit.data.simulated,
        "model": fit.model,
        "observed": fit.observed,
        "missing": fit.missing,
        "population": fit.population,
        "lower": _finite(interval.lower),
        "upper": _finite(interval.upper),
        "level": interval.level,
        "method": interval.method,
        "sampling": sampling and list(sampling),
        "assumption": fit.assumption,
        **notes_record([*fit.notes, *interval.notes], hide_below),
    }


def analysis_record(result: Any, name: str = "", hide_below: int = 0) -> dict[str, Any]:
    """The record of an analysis's estimate, with its verdict and tables."""
    fit, private = result.estimate, has_small_pattern(result.data, hide_below)
    verdict = {
        **vars(result.known),
        "verdict": result.verdict,
        "warnings": [
            {"code": each.code, "text": hiding(each.text, hide_below)} for each in result.warnings
        ],
    }
    if result.over_time:
        return {
            **bare_record(result.data),
            **{"name": name, "model": "open", "level": result.level, "assumption": fit.assumption},
            **notes_record([*fit.notes, *result.remarks], hide_below),
            "time_unit": result.schedule.unit,
            "ever_present": result.ever_present and _finites(result.ever_present),
            "groups": {
                name: _records(table, "group", "occasion")
                for name, table in result.shown_groups(hide_below).items()
            },
            "occasions": [] if private else _records(result.occasions, "occasion"),
        } | verdict
    parts = result.breakdowns(hide_below)
    return (
        estimate_record(name, fit, result.interval, hide_below)
        | verdict
        | {
            **notes_record([*fit.notes, *result.interval.notes, *result.remarks], hide_below),
            "groups": {each.name: _records(each.sizes[SIZES], "group") for each in parts},
            "ratios": {each.name: _records(each.ratios, "group") for each in parts},
            "references": {each.name: each.base for each in parts if len(each.ratios)},
            "rates": {
                each.name: _records(each.rates, "group") for each in parts if len(each.rates)
            },
            "trends": {each.name: _finites(each.trend) for each in parts if each.trend is not None},
            "textbook": None if private or not result.textbook else _finites(result.textbook),
            "completeness": [] if private else _records(result.completeness, "list"),
            "completeness_by_group": {
                each.name: _records(each.completeness, "list", "group")
                for each in parts
                if len(each.completeness)
            },
        }
    )


def bare_record(data: Captures) -> dict[str, Any]:
    """Where there is no one total."""
    seen = {"lists": list(data.lists), "simulated": data.simulated, "observed": data.observed}
    return seen | {"population": None}


def data_record(data: Captures, hide_below: int = 0) -> dict[str, Any]:
    return {
        "source": data.origin.source,
        "simulated": data.simulated,
        "lists": list(data.lists),
        "observed": data.observed,
        # A small table could be found by trying tables until the hash matches.
        "sha256": None if hide_below else data.fingerprint,
    }


def table_record(frame: pd.DataFrame, caption: str) -> dict[str, Any]:
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(allow_duplicates=True)
    rows = [list(map(_plain, row)) for row in frame.itertuples(index=False, name=None)]
    return {"caption": caption, "columns": [str(name) for name in frame], "rows": rows}


def _records(table: pd.DataFrame, *keys: str) -> list[dict[str, Any]]:
    return [
        dict(zip(keys, label if len(keys) > 1 else [label], strict=True))
        | {name: _finite(value) for name, value in row.items()}
        for label, row in table.to_dict("index").items()
    ]


def notes_record(notes: Sequence[str], hide_below: int) -> dict[str, list[str]]:
    shown = {text: note.code for note in as_notes(notes) if (text := hiding(note, hide_below))}
    return {"notes": list(shown), "note_codes": list(shown.values())}


def _finites(values: Any) -> dict[str, float | None]:
    return {name: _finite(value) for name, value in values.items()}


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _plain(value: Any) -> Any:
    """A table's cell as JSON can hold it, with every digit."""
    if isinstance(value, np.generic) and not isinstance(value, np.datetime64):
        value = value.item()
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    if isinstance(value, pd.Timestamp):
        return value.isoformat(timespec="milliseconds")
    is_plain = isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))
    return value if is_plain else str(value)
