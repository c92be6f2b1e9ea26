"""All that an analysis shows of one column. What small counts hide is decided here, once."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..core.conditions import shown
from ..core.patterns import Bools, too_small
from ..core.values import is_numeric, is_time
from ..support.wording import change, significant
from .disclosure import hidden_together
from .small_cells import has_small_pattern, hidden_rows

if TYPE_CHECKING:
    from .result import Analysis

SIZES = ["observed", "population", "lower", "upper"]


@dataclass(frozen=True)
class Breakdown:
    """A table that cannot be shown is empty. `base` names what the ratios are to."""

    name: str
    sizes: pd.DataFrame
    ratios: pd.DataFrame
    base: str
    rates: pd.DataFrame
    completeness: pd.DataFrame
    trend: pd.Series | None
    is_time: bool
    is_cut: bool
    sentence: str

    @classmethod
    def all_of(cls, result: "Analysis", least: int = 0) -> list["Breakdown"]:
        hidden, private = _hidden(result, least)
        return [cls._of(result, name, least, rows, private) for name, rows in hidden.items()]

    @classmethod
    def _of(
        cls, result: "Analysis", name: str, least: int, hidden: Bools, private: bool
    ) -> "Breakdown":
        sizes, ratios, none = result.groups[name], result.ratios(name), pd.DataFrame()
        columns = result.grouper.names(name)
        crossed = len(columns) > 1
        bases, column = ratios.attrs["bases"], result.data.covariates[columns[0]]
        ratios = ratios[~hidden & ~hidden[list(bases)]]
        timed = not crossed and is_time(column) and len(sizes) > 1
        ordered = timed or (not crossed and name in result.covariates and is_numeric(column))
        ordered = ordered and name not in result.grouper.strays
        # A trend is a sum over the column's values, finer than any bands, so it would tell of them.
        steps = result.grouper.steps(name)[0].table if ordered else none
        is_safe = not (hidden.any() or hidden_rows(steps, least).any())
        trend = result.trend(name) if ordered and is_safe else None
        private = private or crossed or bool(hidden.any()) or not result.data.has_lists
        if timed:
            sentence = _over_time(result, name) if trend is not None else ""
        else:
            sentence = "" if crossed else _between(name, ratios, sizes.index[bases[0]])
        return cls(
            name,
            sizes[~hidden],
            ratios,
            ratios.attrs["base"],
            result.rate_tables[name][~hidden] if name in result.rate_tables else none,
            none if private else result.completeness_by(name),
            trend,
            timed,
            bool(hidden.any()),
            sentence,
        )

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            f"Estimates by {self.name}": self.sizes[["population", "lower", "upper", "observed"]],
            f"Ratios to {self.base}": self.ratios,
            f"Rates per 100,000 by {self.name}": self.rates,
        }
        return {caption: table for caption, table in tables.items() if len(table)}


def _hidden(result: "Analysis", least: int) -> tuple[dict[str, Bools], bool]:
    """Each table's hidden rows, and whether the lists' counts within groups must be hidden too."""
    hidden = {name: hidden_rows(sizes, least) for name, sizes in result.groups.items()}
    if least < 2 or not hidden:
        return hidden, False
    grouper, private = result.grouper, False
    crossed = [name for name in hidden if len(grouper.names(name)) > 1]
    for data in (fit.points.data for fit in grouper.fits):
        rows = {}
        for name in hidden:
            labels = [grouper.labels(each, data.covariates) for each in grouper.names(name)]
            names = [shown(key if len(labels) > 1 else key[0]) for key in zip(*labels, strict=True)]
            rows[name] = result.groups[name].index.astype(str).get_indexer(names)
        patterns = np.unique(data.histories, axis=0, return_inverse=True)[1].ravel()
        fixed = [(patterns, too_small(np.bincount(patterns, data.counts).astype(int), least))]
        while True:
            # The margins would give a crossed table's hidden cells away.
            hidden |= {name: np.full_like(hidden[name], hidden[name].any()) for name in crossed}
            tables = {name: (rows[name], hidden[name]) for name in hidden}
            hidden = hidden_together(data.counts, tables, fixed * data.has_lists, least)
            if all(hidden[name].all() or not hidden[name].any() for name in crossed):
                break
        cells = np.unique(np.column_stack(list(rows.values())), axis=0, return_inverse=True)[1]
        private = private or has_small_pattern(data, least, pd.Series(cells.ravel()))
    return hidden, private


def _over_time(result: "Analysis", name: str) -> str:
    """Last against first; or, where the groups are bands, the trend over the whole span."""
    if name in result.bands:
        groups, places = result.grouper.steps(name)
        row, along = groups.trend(places / np.ptp(places)), ", along their trend,"
    else:
        row, along = result.grouper.by(name).ratios(0).iloc[-1], ""
    first, last = map(shown, result.data.covariates[name].agg(["min", "max"]))
    way = "rise" if row.seen >= 1 else "fall"
    records = f"{way} by {abs(row.seen - 1):.0%}" if abs(row.seen - 1) >= 0.005 else "hold steady"
    shows = "show a rise" if row.lower > 1 else "show a fall" if row.upper < 1 else ""
    doubted = way if records != "hold steady" else "change"
    return (
        f"From {first} to {last}{along} the records {records}. Allowing for those missed, the "
        f"change is {change(row.ratio)} ({change(row.lower)} to {change(row.upper)}), so the data "
        f"{shows or f'do not show a {doubted}'}."
    )


def _between(name: str, ratios: pd.DataFrame, base: str) -> str:
    """Another group against the base: the largest that differs, or else the largest."""
    if (others := ratios.drop(base, errors="ignore")).empty:
        return ""
    differing = others[(others.lower > 1) | (others.upper < 1)]
    row = (differing if len(differing) else others).sort_values("ratio", kind="stable").iloc[-1]
    way = "larger" if row.lower > 1 else "smaller" if row.upper < 1 else ""
    shows = f"show that it is {way}" if way else "do not show a difference"
    seen, ratio, lower, upper = map(significant, row)
    count = (
        f" In all, they show a difference for {len(differing)} of the {len(others)} other groups."
    )
    return (
        f"In the records, the group with {name} = {row.name} is {seen} times the size of {base}. "
        f"Allowing for those missed, the ratio is {ratio} ({lower} to {upper}), so the data "
        f"{shows}.{count * (len(others) > 1)}"
    )
