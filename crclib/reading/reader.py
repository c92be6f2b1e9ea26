"""Read a file of capture histories."""

import csv
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

from ..captures import Captures
from ..errors import DataError
from ..values import NO, YES, as_words
from ..wording import counted, listing, quoted

_COUNT_NAMES = {"count", "n", "freq", "frequency"}


def read(
    path: str | PathLike[str], lists: Sequence[str] | None = None, count: str | None = None
) -> Captures:
    """Read a CSV file with a row per unit, or a row per pattern and a count.

    Parameters
    ----------
    path : path
    lists : sequence of str, optional
        The columns that are lists. By default, every column of zeros and ones.
    count : str, optional
        The column of counts. By default, one named count, n, freq or frequency.
    """
    path = Path(path)
    try:
        frame = _read_csv(path)
        if count is None:
            count = next((name for name in frame if _is_count(frame[name], lists or ())), None)
        notes = []
        if lists is None:
            lists = [name for name in frame if name != count and _is_list(frame[name])]
            notes.append(f"The columns {listing(lists)} were taken as the lists.")
        for name in frame.columns.difference([*lists, count or ""]):
            numbers = pd.to_numeric(frame[name], errors="coerce")
            if numbers.count() == frame[name].count():
                frame[name] = numbers
        data = Captures.from_frame(frame, lists, count)
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
    return data._with_origin(source=path.name, notes=(*notes, *data.notes))


def _read_csv(path: Path) -> pd.DataFrame:
    """The file as text, indexed by line number so that errors can name the line."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file)
            rows = {}
            for row in filter(None, reader):
                rows[reader.line_num] = [cell.strip() for cell in row]
    except OSError as error:
        raise DataError(f"{error.strerror}. Check the path.") from None
    except (UnicodeDecodeError, csv.Error):
        raise DataError("This is not a UTF-8 CSV file. Save it as one.") from None
    if len(rows) < 2:
        raise DataError("The file needs a header and at least one row of data.")
    header = rows.pop(min(rows))
    if twice := [name for name in header if header.count(name) > 1]:
        raise DataError(f"Two columns are named {quoted(twice[0])}. Rename one of them.")
    for line, row in rows.items():
        if len(row) != len(header):
            raise DataError(
                f"Row {line} has {counted(len(row), 'cell')} and the header has {len(header)}. "
                "Look for a stray or missing comma."
            )
    return pd.DataFrame(list(rows.values()), list(rows), header).replace("", None)


def _is_count(column: pd.Series, lists: Sequence[str]) -> bool:
    return (
        column.name.casefold() in _COUNT_NAMES
        and column.name not in lists
        and (column.name.casefold() != "n" or not _is_list(column))
    )


def _is_list(column: pd.Series) -> bool:
    # A list with a few mistyped cells must be refused by row, not taken for a covariate.
    words = as_words(column)
    return bool(words[words != ""].isin(YES | NO).mean() > 0.7)
