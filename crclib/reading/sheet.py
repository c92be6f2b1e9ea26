"""A table on its way in, with the account of what was done to it."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import translate

import numpy as np
import pandas as pd

from ..core.captures import Captures, with_origin
from ..core.columns import NO, UNKNOWN, convert, fold, mark_word
from ..core.conditions import Condition
from ..core.patterns import Bools, Ints
from ..support.errors import DataError
from ..support.wording import counted, listing, quoted, unknown

MOST_COLUMNS = 2000
MOST_CELLS = 50_000_000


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
    blank: tuple[str, ...] = ()
    marks: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    period: str | None = None
    times: str | None = None
    transpose: bool = False
    where: Sequence[Condition] = ()
    # The covariates that only `where` asked for.
    filters: Sequence[str] = ()
    bands: Mapping[str, Sequence[object]] = field(default_factory=dict)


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
    # The marks of labelled columns, for use if they are lists.
    as_list: dict[str, pd.Series] = field(default_factory=dict)
    # Whether the columns had no names, so that `lists` may give them some.
    named_by_us: bool = False
    # What to ask if the lists' order in time is needed, where it is not known.
    disorder: str = ""
    list_column: str = ""
    # The conditions that were applied to a log's rows, and the units that they left out.
    applied: list[Condition] = field(default_factory=list)
    lost: int = 0
    # Columns that cannot be read faithfully, with why and the fix.
    unread: dict[str, str] = field(default_factory=dict)
    # Columns with values that the file declares missing, which are spelt "not known" here.
    declared: set[str] = field(default_factory=set)
    # Columns that share a name: what each is called here, and that name.
    repeated: dict[str, str] = field(default_factory=dict)

    def repeats(self, numbers: Sequence[int]) -> Ints:
        if self.times is None:
            return np.ones(len(numbers), np.int64)
        return self.times.loc[numbers].to_numpy()

    def leave_out(self, rows: Bools, why: str) -> None:
        if rows.any():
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
        found = pick(name, [*self.frame, *self.unread], "column")
        if found in self.unread:
            raise DataError(f"Column {quoted(found)} cannot be used: {self.unread[found]}.")
        return found

    def named(self, names: frozenset[str]) -> list[str]:
        """The columns with one of these conventional names."""
        return [column for column in self.frame if plain_name(column) in names]


class SeveralTables(DataError):
    def __init__(self, names: list[str]) -> None:
        super().__init__(f"It has several: {listing(map(quoted, names))}. Choose one with --sheet.")
        self.names = names


def matching(name: str, names: Sequence[str]) -> list[str]:
    """The name itself, or those that differ in letter case, or those that its * and ? match."""
    pattern = re.compile(translate(fold(name).replace("[", "[[]")))
    return (
        [each for each in names if each == name]
        or [each for each in names if fold(each) == fold(name)]
        or [each for each in names if pattern.match(fold(each))]
    )


def blanked(
    column: pd.Series, blank: tuple[str, ...], value: str, also_empty: bool = False
) -> pd.Series:
    """The column with `value` for the words that the user calls blank."""
    if not blank:
        return column
    words = convert(column, lambda cell: fold(cell).removesuffix(".0"))
    # A suggested option has ? for a character that no shell can quote. It must match no real value.
    meant = (word for given in blank if "?" in given for word in matching(given, sorted(UNKNOWN)))
    is_blank = words.isin([*map(fold, blank), *meant])
    # Where the list otherwise has only marks and blanks, those blanks mean the same.
    if also_empty and not convert(column, mark_word).isin(NO).any():
        value = ""
    return column.astype(object).mask(is_blank, value) if is_blank.any() else column


def pick(name: str, names: Sequence[str], kind: str) -> str:
    if len(found := matching(name, names)) != 1:
        raise DataError(unknown(kind, name, names))
    return found[0]


def plain_name(name: str) -> str:
    return "".join(filter(str.isalnum, fold(name)))


def require_size(rows: int, columns: int, most: int = MOST_CELLS) -> None:
    if columns > MOST_COLUMNS or rows * columns > most:
        raise DataError(
            f"It has at least {counted(rows, 'row')} and {counted(columns, 'column')}. The limits "
            f"are {MOST_COLUMNS:,} columns and {most:,} cells. Keep only the cells that you need."
        )


def distinct_names(names: list[str], sheet: Sheet) -> list[str]:
    """The names, with its place added to any that is repeated."""
    times = Counter(names)
    distinct = [name + f" ({at + 1})" * (times[name] > 1) for at, name in enumerate(names)]
    sheet.repeated |= {new: old for new, old in zip(distinct, names, strict=True) if new != old}
    return distinct


def with_account(data: Captures, sheet: Sheet) -> Captures:
    sheet.left_out.update(dict(data.origin.left_out))
    return with_origin(
        data,
        rows_read=sheet.rows_read,
        left_out=tuple(sheet.left_out.items()),
        merged=sheet.merged,
        notes=(*sheet.notes, *data.notes),
        disorder=sheet.disorder,
        list_column=sheet.list_column,
        conditions=tuple(sheet.applied),
        subsets=((f"with a row of {listing(sheet.applied)}", sheet.lost),) * bool(sheet.applied),
    )
