"""Turn a column as people write it into marks or counts."""

import re
from typing import NoReturn

import numpy as np
import pandas as pd

from .cells import Bools, Ints
from .errors import DataError
from .wording import quoted

YES = frozenset({"1", "1.0", "true", "yes", "y", "x"})
NO = frozenset({"0", "0.0", "false", "no", "n"})
MOST_UNITS = 10**12

_GROUPED = re.compile(r"[1-9]\d{0,2}(,\d{3})+")


def as_words(column: pd.Series) -> pd.Series:
    """The column as trimmed lower-case text, with '' for a blank."""
    codes, distinct = pd.factorize(column)
    words = np.array([*(str(value).strip().casefold() for value in distinct), ""], dtype=object)
    return pd.Series(words[codes], index=column.index, name=column.name, dtype=object)


def refuse_cell(column: pd.Series, bad: Bools, problem: str) -> NoReturn:
    """Refuse the first bad cell by row and column, and say how many more there are."""
    first = int(np.argmax(bad))
    value = column.iloc[first]
    shown = "a blank" if pd.isna(value) or not str(value).strip() else quoted(value)
    others = int(np.sum(bad)) - 1
    more = f" The column has {others:,} more like it." if others else ""
    raise DataError(
        f"Row {column.index[first]}, column {quoted(column.name)}: found {shown}. {problem}{more}"
    )


def as_marks(column: pd.Series) -> tuple[Bools, bool]:
    """Which rows are on the list, and whether blanks were read as 'no'."""
    words = as_words(column)
    yes, no, blank = (words.isin(kind).to_numpy() for kind in (YES, NO, {""}))
    if (odd := ~(yes | no | blank)).any():
        refuse_cell(column, odd, "A list holds 1 or 0 (or yes and no). Correct the cell.")
    if no.any() and blank.any():
        refuse_cell(
            column,
            blank,
            "Other rows of this list say 'no' outright, so a blank may mean 'unknown'. "
            "Fill in 1 or 0.",
        )
    return yes, bool(blank.any())


def as_counts(column: pd.Series) -> Ints:
    words = as_words(column).map(
        lambda word: word.replace(",", "") if _GROUPED.fullmatch(word) else word
    )
    numbers = pd.to_numeric(words, errors="coerce").to_numpy(dtype=float)
    valid = (numbers >= 0) & (numbers <= MOST_UNITS) & (numbers == np.floor(numbers))
    if not valid.all():
        refuse_cell(column, ~valid, "A count is a whole number of units, from 0 to 10^12.")
    return numbers.astype(np.int64)
