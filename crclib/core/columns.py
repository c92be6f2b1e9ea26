"""Turn a column as people write it into marks, counts or numbers."""

import re
import unicodedata
from collections.abc import Callable
from string import ascii_lowercase
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ..support.errors import DataError
from ..support.wording import as_option, quoted, words_in
from .patterns import Bools, Ints

YES = words_in("1 true yes y t x ✓ ✔ oui o vrai sí si s verdadero ja j wahr")
NO = words_in("0 false no n f non faux falso nein falsch")
UNKNOWN = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "#nv", "<na>", "nan", "nat", "null", "\\n", ".", ".."}
    | {"-", "--", "–", "—", "?", "nd", "n/d", "k.a.", "unknown", "missing", "not known"}
    | {"inconnu", "inconnue", "desconocido", "desconocida", "unbekannt"}
    | {"#ref!", "#div/0!", "#value!", "#name?", "#num!", "#null!", "#spill!", "#calc!"}
    | {"don't know", "refused", *(f".{letter}" for letter in ascii_lowercase)}
)
# What readers put for a declared missing value, and for a formula that was never worked out.
NOT_KNOWN, NO_VALUE = "not known", "(a formula with no value)"
MOST_UNITS = 10**12

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad"))
_PADDED_MARK = re.compile(r"([01])([.,]0+)?(e\+?0+)?")
_NUMBER = {
    point: re.compile(
        rf"[+-]?([1-9]\d{{0,2}}([{group} '’]\d{{3}})+|\d*)(\{point}\d*)?(e[+-]?\d+)?", re.ASCII
    )
    for point, group in (".,", ",.")
}


def tidy(value: object) -> str:
    """Text without stray or invisible spaces."""
    text = unicodedata.normalize("NFC", str(value)).translate(_INVISIBLE)
    return " ".join(text.split())


def fold(value: object) -> str:
    """Text as it is compared: tidy, and blind to letter case and width."""
    return unicodedata.normalize("NFKC", tidy(value)).casefold()


def convert(column: pd.Series, function: Callable[[Any], Any], blank: Any = "") -> pd.Series:
    """Apply a function once to each distinct value."""
    codes, distinct = pd.factorize(column)
    results = np.array([*map(function, distinct), blank], dtype=object)
    return pd.Series(results[codes], index=column.index, name=column.name, dtype=object)


def as_words(column: pd.Series) -> pd.Series:
    """Text, with its gaps kept: pandas 2 would spell them "nan"."""
    return column.astype(str).where(column.notna())


def widened(column: pd.Series) -> pd.Series:
    """32-bit floats as the decimals that were typed: 10.1, and not 10.100000381."""
    shortest = convert(
        column, lambda cell: cell if isinstance(cell, str) else float(str(np.float32(cell))), np.nan
    )
    return shortest.infer_objects()


def text_columns(frame: pd.DataFrame) -> list[str]:
    return [name for name, kind in frame.dtypes.items() if kind.kind in "OU"]


def tidied(column: pd.Series, folded: bool = False) -> pd.Series:
    """`tidy`, or `fold`, for a column of text. Plain ASCII is quick, even by the million."""
    column = column.astype("string[pyarrow]").fillna("")
    odd = ~column.str.fullmatch(r"(?:[!-~]+(?: [!-~]+)*)?").to_numpy(bool)
    result = column.str.lower() if folded else column
    if odd.any():
        result = result.mask(odd, convert(column.where(odd), fold if folded else tidy).to_numpy())
    return result


def mark_word(value: object) -> str:
    word = fold(value)
    return word[0] if _PADDED_MARK.fullmatch(word) else word


def number(word: str, decimal: str) -> float:
    """The number that a folded word spells with this decimal mark, or NaN."""
    word = word.replace("−", "-")
    if not _NUMBER[decimal].fullmatch(word):
        return np.nan
    try:
        return float(re.sub(rf"[^\de+\-{decimal}]", "", word).replace(",", "."))
    except ValueError:
        return np.nan


def refuse_cell(column: pd.Series, bad: Bools, problem: str) -> NoReturn:
    """Refuse the first bad cell by row and column, and say how many more there are."""
    first = int(np.argmax(bad))
    value = column.iloc[first]
    shown = "a blank" if pd.isna(value) or not tidy(value) else quoted(value)
    if value is not pd.NA and value == NO_VALUE:
        shown, problem = "a formula with no stored value", "Open the file in Excel, and save it."
    others = int(np.sum(bad)) - 1
    more = f" The column has {others:,} more like it." if others else ""
    raise DataError(
        f"Row {column.index[first]}, column {quoted(column.name)}: found {shown}. {problem}{more}"
    )


def as_marks(column: pd.Series) -> tuple[Bools, bool]:
    """Which rows are on the list, and whether blanks were read as 'no'."""
    codes, distinct = pd.factorize(column)
    words = [*map(mark_word, distinct), ""]
    yes, no, blank = (np.array([word in kind for word in words])[codes] for kind in (YES, NO, {""}))
    if (odd := ~(yes | no | blank)).any():
        first = column.iloc[int(odd.argmax())]
        advice = (
            f"If it means 'not on this list', pass {as_option('--blank', first)}. If it is truly "
            "unknown, find out, or leave the list out."
            if fold(first) in UNKNOWN and not str(first).endswith(("!", "?"))
            else "Correct the cell, or name the lists if this is not one."
        )
        refuse_cell(column, odd, f"A list holds 1 or 0 (or yes and no). {advice}")
    if no.any() and blank.any():
        refuse_cell(
            column,
            blank,
            "Other rows of this list say 'no' outright, so a blank may mean 'unknown'. Fill in 1 "
            'or 0, or pass --blank "" if it means no.',
        )
    return yes, bool(blank.any())


def as_counts(column: pd.Series, decimal: str = ".") -> Ints:
    if column.dtype.kind in "iuf":
        numbers = column.to_numpy(dtype=float, na_value=np.nan)
    else:
        numbers = _written_counts(column, decimal)
    valid = (numbers >= 0) & (numbers <= MOST_UNITS) & (numbers == np.floor(numbers))
    if not valid.all():
        hint = " If it stands for a suppressed count, write that as a range, such as <10."
        problem = "A count is a whole number of units, from 0 to 10^12."
        refuse_cell(column, ~valid, problem + hint * (not numbers[~valid][0] >= 0))
    return numbers.astype(np.int64)


def _written_counts(column: pd.Series, decimal: str) -> np.ndarray:
    words = convert(column, fold)
    # Fixed decimals would be on every row, so 1,234 beside a bare 56 has its thousands grouped.
    grouped = words.str.fullmatch(rf"[1-9]\d{{0,2}}(\{decimal}\d{{3}})+").to_numpy(dtype=bool)
    if grouped.any() and not words.str.endswith(f"{decimal}000").all():
        if decimal == ".":
            refuse_cell(
                column,
                grouped,
                'A count is a whole number. If the point groups thousands, pass --decimal ",".',
            )
        words = words.mask(grouped, words.str.replace(",", ""))
    return convert(words, lambda word: number(word, decimal)).to_numpy(dtype=float)
