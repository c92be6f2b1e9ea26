"""Match a table of populations at risk to the groups of an analysis."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..core.captures import Captures
from ..core.columns import fold
from ..core.conditions import Bands, as_key, shown
from ..core.values import is_numeric
from ..reading.denominators import POPULATION
from ..support.errors import DataError
from ..support.notes import About, Note
from ..support.wording import listing, quoted
from .grouping import Grouper

PER = 100_000
_RATES = {"seen": "observed", "rate": "population", "lower": "lower", "upper": "upper"}
# Each spelling of a band, and the least and greatest value in it.
_NUMBER = r"(\d+(?:\.\d+)?)"
_RANGES: dict[str, Any] = {
    rf"{_NUMBER} to under {_NUMBER}": lambda low, high: (low, high - 1e-9),
    rf"{_NUMBER} ?(?:-|–|to) ?{_NUMBER}": lambda low, high: (low, high),
    rf"{_NUMBER} ?(?:\+|and over|or over)": lambda low: (low, np.inf),
    rf"(?:<|under) ?{_NUMBER}": lambda high: (-np.inf, high - 1e-9),
    _NUMBER: lambda value: (value, value),
}


def rates(
    grouper: Grouper, data: Captures, frame: pd.DataFrame, by: str
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Each group's rate, and what a reader should know of them, by code."""
    spelt = {fold(name): name for name in data.covariates if name != POPULATION}
    frame = frame.rename(columns=lambda name: spelt.get(fold(name), name))
    if absent := [name for name in grouper.names(by) if name not in frame]:
        raise DataError(
            f"The denominators have no column {quoted(absent[0])}; they have "
            f"{listing(map(quoted, frame))}. Add it, or rename one."
        )
    frame, sizes = _filtered(_without_sums(frame, grouper), data), grouper.by(by).table
    people = _totals(frame, grouper, grouper.names(by)).reindex(sizes.index.map(_key))
    table = pd.DataFrame({"denominator": people.to_numpy(float)}, sizes.index).replace(0, np.nan)
    for name, size in _RATES.items():
        table[name] = PER * sizes[size] / table.denominator
    table.attrs = dict(sizes.attrs)
    notes = {}
    if len(lacking := sizes[table.denominator.isna()]):
        notes["no-denominator"] = Note(
            "There is no denominator, or only part of one, for ", _naming(by, lacking), "."
        )
    if len(above := sizes[table.rate > PER]):
        notes["above-denominator"] = Note(
            "The estimate is above its denominator for ",
            _naming(by, above),
            ". Either it is too high, or the denominators are wrong: are they in thousands?",
        )
    if summed := [
        n for n in frame if n not in [*grouper.columns, POPULATION] and frame[n].nunique() > 1
    ]:
        notes["summed"] = Note(f"The denominators were added up over {listing(summed)}.")
    if filters := [each for each in data.origin.conditions if each.name not in frame]:
        notes["unfiltered"] = Note(f"The denominators are taken to be for {listing(filters)} only.")
    return table, dict(notes)


def _filtered(frame: pd.DataFrame, data: Captures) -> pd.DataFrame:
    """The rows that meet the data's own conditions."""
    for each in data.origin.conditions:
        if each.name in frame:
            column = frame[each.name]
            ends = is_numeric(data.covariates[each.name]) and _ends(column)
            frame = frame[_agreed(column, [each.holds(end) for end in ends or [column]])]
    return frame


def _totals(frame: pd.DataFrame, grouper: Grouper, names: list[str]) -> pd.Series:
    """Each group's denominator, over the levels of other columns that the data cover.

    It is NaN if some units in the group have no row.
    """
    shared, units = [name for name in grouper.columns if name in frame], grouper.fits[0].points
    cells = pd.DataFrame({name: _keys(grouper.labels(name, units.values)) for name in shared})
    given = pd.DataFrame({n: _keys(_banded(frame, n, grouper.bands.get(n))) for n in shared})
    covered = given.isin(cells.to_dict("list")).all(axis=1)
    both = given.join(frame[POPULATION])[covered].merge(cells.drop_duplicates(), "outer", shared)
    groups = both[POPULATION].groupby(both[names].agg(", ".join, axis=1))
    return groups.agg(lambda people: people.sum(skipna=False))


def _naming(by: str, groups: pd.DataFrame) -> About:
    words = f"{by} = {listing(map(shown, groups.index), 'or')}"
    return About(words, groups.observed.min(), "some groups")


def _key(value: object) -> str:
    return as_key(shown(value))


def _keys(column: pd.Series) -> pd.Series:
    return column.astype(object).map(_key).astype(object)


def _banded(frame: pd.DataFrame, name: str, bands: Bands | None) -> pd.Series:
    """Single values, or narrower bands such as 15-19, in the bands of the analysis."""
    column = frame[name]
    if not bands or not (ends := _ends(column)):
        return column
    if column.dtype.kind == "M" or isinstance(bands.limits[0], pd.Timestamp):
        raise DataError(
            f"Denominators cannot be shared among bands of the dates in {quoted(name)}. Give both "
            "tables a column of years, and use that."
        )
    spans = pd.DataFrame({"low": ends[0], "high": ends[-1], "label": column}).drop_duplicates()
    spans = spans.sort_values(["low", "high"])
    steps = spans.low - spans.high.shift()
    # Single values that go up by more than one may be the starts of bands.
    if (odd := (steps <= 0) | (steps > 1) & (len(ends) > 1 or steps.median() == 1)).any():
        fault = "overlaps the one before" if steps[odd].iloc[0] <= 0 else "follows a gap"
        raise DataError(
            f"In the denominators, {name} = {shown(spans.label[odd].iloc[0])} {fault}. Each value "
            "must be counted once: mend the table."
        )
    return pd.Series(_agreed(column, list(map(bands.label, ends))), column.index)


def _without_sums(frame: pd.DataFrame, grouper: Grouper) -> pd.DataFrame:
    """In a column that is to be added up, a level may be the others' sum, whatever its name."""
    for name in frame.columns.difference([*grouper.columns, POPULATION]):
        levels = frame[POPULATION].groupby(frame[name]).sum()
        if len(levels) > 2 and np.isclose(2 * levels.max(), levels.sum(), rtol=1e-4):
            frame = frame[frame[name] != levels.idxmax()]
    return frame


def _ends(column: pd.Series) -> list[pd.Series] | None:
    """The least and greatest value in each row, if all are numbers, dates or bands of numbers."""
    if is_numeric(column):
        return [column]
    ends = pd.DataFrame(map(_range, column), column.index)
    return None if ends.isna().any(axis=None) else [ends[at].rename(column.name) for at in ends]


def _range(value: object) -> tuple[float, float]:
    for form, ends in _RANGES.items():
        if match := re.fullmatch(form, fold(value)):
            return ends(*map(float, match.groups()))
    return np.nan, np.nan


def _agreed(column: pd.Series, results: list[Any]) -> Any:
    """What holds at both ends of each row's band."""
    first, last = np.asarray(results[0]), np.asarray(results[-1])
    if len(results) > 1 and (split := first != last).any():
        raise DataError(
            f"In the denominators, {column.name} = {column[split].iloc[0]} lies across a limit of "
            "--bands or --where. Choose limits that match the denominators' own."
        )
    return first
