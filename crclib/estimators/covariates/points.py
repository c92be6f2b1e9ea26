"""The data grouped by covariate point: each distinct combination of the covariates in use."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product

import numpy as np
import pandas as pd

from ...core.captures import Captures, Origin, require_captures, tally
from ...core.conditions import shown
from ...core.patterns import Bools, Floats, Ints, cell_count, cell_of
from ...support.errors import DataError
from ...support.privacy import About, Count, Note
from ...support.wording import listing, quoted, unknown

MOST_STRATA, MOST_NAMED = 1000, 5
_GOLDEN = (5**0.5 - 1) / 2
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
        filled, notes = _fill_gaps(data, list(names))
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
        cells = cell_count(len(self.data.lists))
        if len(self) * cells > _MOST_TABLE_ENTRIES:
            raise DataError(
                f"{len(self):,} covariate points of {cells:,} patterns each are too many. "
                "Round the covariates, use fewer lists, or use Logistic."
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


def is_numeric(column: pd.Series) -> bool:
    """Numbers and dates have distances. Anything else, True and False included, is a category."""
    return column.dtype.kind in "iufM"


def coordinates(column: pd.Series) -> Floats:
    """Numbers as they are, dates in days, and categories as codes. A gap is NaN."""
    if column.dtype.kind == "M":
        column = (column - pd.Timestamp(0, tz=column.dt.tz)) / pd.Timedelta(days=1)
    if is_numeric(column):
        return column.to_numpy(dtype=float, na_value=np.nan)
    codes = pd.factorize(column, sort=True)[0]
    return np.where(codes < 0, np.nan, codes)


def require_usable(data: Captures, names: Sequence[str]) -> None:
    require_captures(data)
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


def _fill_gaps(data: Captures, names: list[str]) -> tuple[Captures, tuple[str, ...]]:
    """Give each unit with a gap the values of the most similar complete units.

    Gaps are commonest among units on one list, so dropping them, or making them a group of
    their own, would distort the overlap. Donors therefore share the unit's capture pattern.
    """
    gaps = data.covariates[names].isna().to_numpy(dtype=bool)
    incomplete = gaps.any(axis=1)
    if not incomplete.any():
        return data, ()
    if incomplete.all():
        raise DataError(f"No unit has all of {listing(names)}. Leave out one of them.")
    columns = [data.covariates[name] for name in names]
    numeric = np.array([is_numeric(column) for column in columns])
    places = np.column_stack([coordinates(column) for column in columns])
    places /= np.where(numeric, np.nanstd(places, axis=0) + 1e-300, 1)
    pattern = np.unique(data.histories, axis=0, return_inverse=True)[1]
    complete = np.flatnonzero(~incomplete)
    rows, donors, counts = [complete], [complete], [data.counts[complete]]
    for turn, row in enumerate(np.flatnonzero(incomplete).tolist()):
        alike = complete[pattern[complete] == pattern[row]]
        nearest = _nearest(places, numeric, row, alike if len(alike) else complete)
        # Systematic rounding keeps units whole, with no randomness and no favoured donor.
        ends = np.cumsum(data.counts[nearest]) / data.counts[nearest].sum() * data.counts[row]
        shares = np.diff(np.floor(ends + (turn + 1) * _GOLDEN % 1), prepend=0).astype(np.int64)
        donors.append(nearest[shares > 0])
        counts.append(shares[shares > 0])
        rows.append(np.full(len(donors[-1]), row))
    row_of, donor_of = np.concatenate(rows), np.concatenate(donors)
    covariates = data.covariates.iloc[row_of].reset_index(drop=True)
    covariates[names] = covariates[names].fillna(
        data.covariates[names].iloc[donor_of].reset_index(drop=True)
    )
    filled = tally(
        data.lists, data.histories[row_of], np.concatenate(counts), covariates, data.origin
    )
    lacking = listing(np.array(names)[gaps.any(axis=0)], "or")
    note = Note(
        f"{lacking} is unknown for ",
        Count(int(data.counts[incomplete].sum())),
        ". They "
        "stay in the count, and take the values of the most similar units with the same capture "
        "pattern. Intervals treat those values as known.",
    )
    return filled, (note,)


def _nearest(places: Floats, numeric: Bools, row: int, candidates: Ints) -> Ints:
    gaps = np.nan_to_num(places[candidates] - places[row])
    distances = np.where(numeric, gaps**2, gaps != 0).sum(axis=1)
    return candidates[distances <= distances.min() + 1e-12]
