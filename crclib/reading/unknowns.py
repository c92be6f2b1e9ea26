"""Which words in a column of categories mean "unknown". Some are values where they stand."""

import re
from collections.abc import Iterable

import pandas as pd

from ..core.columns import NO, NOT_KNOWN, UNKNOWN, YES, fold, tidy
from ..support.wording import as_option, listing, quoted, words_in

_MAY_BE_VALUES = words_in("missing refused")
_DASHES = words_in("- -- – —")
# Beside these, the categories are plainly all there already.
_COMPLETE = YES | NO | words_in("m male female man woman men women h homme femme hombre mujer")


def unknown_words(words: Iterable[str], keep: Iterable[str] = ()) -> set[str]:
    """Of a column's folded words. Taking one for a value moves no unit, so doubt goes that way."""
    found = set(words)
    others, kept = found - UNKNOWN, set(map(fold, keep))
    if not all(word in _COMPLETE or re.match(r"\W*\d", word) for word in others):
        kept |= _MAY_BE_VALUES
    if any(word.startswith("+") for word in others):
        kept |= _DASHES
    if others - _COMPLETE and all(re.fullmatch("[a-z]{2}", word) for word in others):
        kept.add("nd")
    return found & UNKNOWN - kept


def word_notes(
    cells: pd.Series, values: pd.Series, keep: Iterable[str], declared: bool
) -> list[str]:
    """What was made of each such word in a column, and how to have it the other way."""
    if cells.dtype.kind in "iufM":
        return []
    name, is_text, notes = cells.name, values.dtype.kind in "OU", []
    if declared:
        notes.append(f"In {name}, the file's declared missing values were read as unknown.")
    if unknown := _among(cells[values.isna()], UNKNOWN - {"", NOT_KNOWN * declared}):
        advice = f" For a value, pass {as_option('--keep', unknown[0])}." * is_text
        notes.append(
            f"In {name}, {listing(map(quoted, unknown), 'or')} was read as unknown.{advice}"
        )
    if is_text and (kept := _among(values, UNKNOWN - set(map(fold, keep)))):
        notes.append(
            f"In {name}, {listing(map(quoted, kept), 'or')} was read as a value. If it means "
            f"unknown, pass {as_option('--blank', kept[0])}."
        )
    return notes


def _among(cells: pd.Series, words: frozenset[str]) -> list[str]:
    found = sorted(tidy(cell) for cell in cells.dropna().unique() if fold(cell) in words)
    return list({fold(cell): cell for cell in found}.values())
