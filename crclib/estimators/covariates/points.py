"""The data grouped by covariate point: each distinct combination of the covariates in use."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product

import numpy as np
import pandas as pd

from ...core.captures import Captures, Origin, require_captures, require_data, tally
from ...core.conditions import shown
from ...core.patterns import Floats, Ints, cell_count, cell_of
from ...core.values import coordinates
from ...support.errors import DataError
from ...support.notes import About, Note
from ...support.wording import listing, quoted, unknown
from .filling import fill_gaps

MOST_STRATA, MOST_NAMED = 1000, 5
_MOST_TABLE_ENTRIES = 50_000_000


@dataclass(frozen=True)
class Points:
    """`values` has a row per point. Row i of `data` lies at point `which[i]`.

    `data` has no gaps in these covariates, and `notes` says how any were filled.
    """

    data: Captures
    values: pd.DataFrame
    which: Ints
    notes: tuple[str, ...]

    @classmethod
    def of(cls, data: Captures, names: Sequence[str]) -> "Points":
        require_usable(data, names)
        filled, notes = fill_gaps(data, list(names))
        covariates = filled.covariates[list(names)]
        which = np.zeros(len(covariates), np.int64)
        if names:
            which = covariates.groupby(list(names)).ngroup().to_numpy()
        first = np.unique(which, return_index=True)[1]
        return cls(filled, covariates.iloc[first].reset_index(drop=True), which, notes)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def sizes(self) -> Floats:
        """The units observed at each point."""
        return np.bincount(self.which, self.data.counts).astype(float)

    @cached_property
    def tables(self) -> Floats:
        """The table of capture patterns at each point."""
        require_captures(self.data)
        cells = cell_count(len(self.data.lists))
        if len(self) * cells > _MOST_TABLE_ENTRIES:
            raise DataError(
                f"{len(self):,} covariate points of {cells:,} patterns each pass the limit "
                f"of {_MOST_TABLE_ENTRIES:,} cells. Round the covariates, use fewer lists, or use "
                "Logistic."
            )
        position = self.which * cells + cell_of(self.data.histories)
        return (
            np.bincount(position, self.data.counts, len(self) * cells)
            .astype(float)
            .reshape(-1, cells)
        )

    def part(self, point: int) -> Captures:
        """The units at one point, without the covariates that define it."""
        data, rows = self.data, self.which == point
        covariates = data.covariates.loc[rows].drop(columns=list(self.values))
        origin = Origin(simulated=data.simulated, rows_read=int(rows.sum()))
        return tally(data.lists, data.histories[rows], data.counts[rows], covariates, origin)

    def empty_strata(self, names: Sequence[str]) -> list[str]:
        """A note on the combinations of these covariates in which nobody was seen."""
        levels = {name: list(self.values[name].unique()) for name in names}
        for name, value in self.data.origin.empty_levels:
            levels.get(name, []).append(value)
        present = set(self.values[list(names)].drop_duplicates().itertuples(False, None)) | {()}
        absent = (values for values in product(*levels.values()) if values not in present)
        empty = [f"({describe(names, values)})" for values in islice(absent, MOST_STRATA)]
        if not empty:
            return []
        return [
            Note(
                "Nobody was seen in ",
                About(listing(empty, "or", MOST_NAMED), 0, "some strata"),
                ". The total covers the other strata only, and leaves out anyone there.",
                code="empty-strata",
            )
        ]

    def describe(self, point: int) -> Note:
        words = describe(list(self.values), [self.values[name].iloc[point] for name in self.values])
        return Note(About(words, self.sizes[point], "a small group's values"))

    def named(self, points: Sequence[int]) -> Note:
        """A list of these points in words, which names none if any is to be hidden."""
        words = listing((f"({self.describe(point)})" for point in points), most=MOST_NAMED)
        return Note(About(words, self.sizes[list(points)].min(), "some strata"))


def describe(names: Sequence[str], values: Sequence[object]) -> str:
    return ", ".join(f"{name} = {shown(value)}" for name, value in zip(names, values, strict=True))


def require_usable(data: Captures, names: Sequence[str]) -> None:
    require_data(data)
    for name in names:
        _require_usable(data, name)


def _require_usable(data: Captures, name: str) -> None:
    if name not in data.covariates:
        hint = " It is one of the lists." if name in data.lists else ""
        raise DataError(unknown("covariate", name, data.covariates.columns) + hint)
    column = data.covariates[name]
    distinct = column.dropna().unique()
    if len(distinct) == 0:
        raise DataError(f"Covariate {quoted(name)} is missing for every unit. Leave it out.")
    if len(distinct) == 1 and name not in dict(data.origin.empty_levels):
        raise DataError(
            f"Covariate {quoted(name)} is {quoted(distinct[0])} for every unit that has it, "
            "so it can explain nothing. Leave it out."
        )
    if np.isinf(coordinates(column)).any():
        raise DataError(f"Covariate {quoted(name)} has an infinite value. Correct it or blank it.")
