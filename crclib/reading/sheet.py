"""A table on its way in, with the account of what was done to it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..core.columns import fold
from ..core.patterns import Bools, Ints
from ..support.errors import DataError
from ..support.wording import counted, listing, quoted, unknown

MOST_COLUMNS = 2000
MOST_CELLS = 50_000_000
MOST_BYTES = 2**30


@dataclass(frozen=True)
class Options:
    """The arguments of `read`."""

    lists: tuple[str, ...] | None = None
    count: str | None = None
    covariates: tuple[str, ...] | None = None
    id: str | None = None
    source: str | None = None
    history: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    dates: str | None = None
    groups: int | None = None


@dataclass
class Sheet:
    """`frame` is indexed by the row numbers that the file's owner sees.

    Notes reach reports, so they give row numbers and never a cell's content.
    """

    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    rows_read: int = 0
    decimal: str = "."
    left_out: Counter[str] = field(default_factory=Counter)
    merged: int = 0
    notes: list[str] = field(default_factory=list)
    # Where a large file was reduced as it was read: how many rows each row number stands for.
    times: pd.Series | None = None

    def repeats(self, numbers: Sequence[int]) -> Ints:
        if self.times is None:
            return np.ones(len(numbers), np.int64)
        return self.times.loc[numbers].to_numpy()

    def leave_out(self, rows: Bools, why: str) -> None:
        self.account(list(self.frame.index[rows]), why)
        self.frame = self.frame[~rows]

    def account(self, numbers: list[int], why: str) -> None:
        if numbers:
            self.left_out[why] += int(self.repeats(numbers).sum())
            self.notes.append(
                f"Left out row{'s' * (len(numbers) > 1)} {listing(numbers, most=5)}: {why}."
            )

    def column(self, name: str) -> str:
        """The column that a name refers to, whatever its letter case."""
        if name in self.frame:
            return name
        matches = [column for column in self.frame if fold(column) == fold(name)]
        if len(matches) != 1:
            raise DataError(unknown("column", name, self.frame.columns))
        return matches[0]

    def named(self, names: frozenset[str]) -> list[str]:
        """The columns with one of these conventional names."""
        return [column for column in self.frame if plain_name(column) in names]


def plain_name(name: str) -> str:
    return "".join(filter(str.isalnum, fold(name)))


def require_size(rows: int, columns: int) -> None:
    if columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise DataError(
            f"It has {counted(rows, 'row')} and {counted(columns, 'column')}. The limits are "
            f"{MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells. Keep only the cells that you need."
        )


def require_distinct(names: list[str]) -> None:
    if twice := [name for name, times in Counter(names).items() if times > 1]:
        raise DataError(f"Two columns are named {quoted(twice[0])}. Rename one of them.")
