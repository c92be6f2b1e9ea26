"""Layouts in which an identifier ties a unit's rows together."""

import re

import numpy as np
import pandas as pd

from ..core.columns import NO_VALUE, UNKNOWN, YES, convert, fold, mark_word, refuse_cell, tidied
from ..core.patterns import Ints
from ..support.notes import About, Count, Note
from ..support.wording import listing, words_in
from .detection import find_lists
from .sheet import Sheet, matching

MOST_LISTS, _BLOCK = 1000, 500_000
_UNITS = ("", "patient", "case", "person", "subject", "victim", "unit", "animal", "individual")
ID_NAMES = frozenset(
    {f"{unit}id" for unit in _UNITS} | {"identifier", "identifiant", "identificador", "kennung"}
)
_LOOSER_ID_NAMES = frozenset({*_UNITS[1:], "name", "tag", "ring", "species", "code"})
SOURCE_NAMES = words_in("source list registry register occasion liste lista fuente quelle")


def find_id(sheet: Sheet) -> str | None:
    """The identifier of a file that must have one."""
    suffixed = [name for name in sheet.frame if re.search(r"[ _.-]id$", fold(name))]
    for names in (sheet.named(ID_NAMES), suffixed, sheet.named(_LOOSER_ID_NAMES)):
        if len(names) == 1:
            return names[0]
    return None


def resolve_id(sheet: Sheet, given: str) -> str:
    """The identifier's column. Several, with commas between, are joined into a new one."""
    if "," not in given or matching(given, list(sheet.frame)):
        return sheet.column(given)
    names = [sheet.column(name.strip()) for name in given.split(",")]
    first, *others = (keys_of(sheet.frame[name]).str.replace("|", "||") for name in names)
    joined = " and ".join(names)
    sheet.frame = sheet.frame.assign(**{joined: first.str.cat(others, sep=" | ")})
    return joined


def find_source(sheet: Sheet) -> str | None:
    """A list may be named "registry". If so, it and the other lists hold every row."""
    if not (names := sheet.named(SOURCE_NAMES)):
        return None
    lists = find_lists(sheet, set())
    if len(lists) > 1 and set(names) & set(lists):
        marks = pd.DataFrame({name: convert(sheet.frame[name], mark_word) for name in lists})
        if marks.isin(YES).any(axis=1).mean() > 0.95:
            names = [name for name in names if name not in lists]
    return next(iter(names), None)


def keys_of(column: pd.Series) -> pd.Series:
    """Identifiers are text: 007 and 7 differ. Only letter case and stray spaces are ignored."""
    is_text = isinstance(column.dtype, pd.StringDtype)
    keys = tidied(column if is_text else convert(column, lambda value: str(whole(value))), True)
    if (blank := keys.isin([*UNKNOWN, NO_VALUE]).to_numpy(bool)).any():
        refuse_cell(
            column, blank, "A row with no identifier cannot be matched. Fill it in or remove it."
        )
    if (rounded := keys.str.fullmatch(r"\d[.,]\d+e\+\d\d").to_numpy(dtype=bool)).any():
        refuse_cell(
            column, rounded, "A spreadsheet has rounded this identifier. Export the column as text."
        )
    return keys


def units_of(sheet: Sheet, column: pd.Series) -> Ints:
    """A unit number for each row, with a note on identifiers that are suspiciously alike."""
    # Only rows that may share an identifier are compared as text, which saves most of the memory.
    blocks = (column.iloc[at : at + _BLOCK] for at in range(0, len(column) or 1, _BLOCK))
    kinds = np.concatenate([_loose_hashes(keys_of(block)) for block in blocks])
    ordered = np.sort(kinds)
    shared = pd.Series(kinds).isin(ordered[1:][ordered[1:] == ordered[:-1]]).to_numpy()
    kinds, unit = kinds[shared], np.cumsum(~shared) - 1
    exact = pd.factorize(keys_of(column[shared]))[0]
    unit[shared] = exact + (~shared).sum()
    spellings = pd.Series(kinds[np.unique(exact, return_index=True)[1]])
    if (clashing := spellings.duplicated(keep=False)).any():
        rows = column.index[shared][kinds == spellings[clashing].iloc[0]]
        sheet.notes.append(
            Note(
                Count(int(clashing.sum()), "identifier"),
                " differ from another only in leading zeros or punctuation",
                About(f" (see rows {listing(rows, most=4)})"),
                ". They were kept apart; if they are the same units, the estimate is too high.",
            )
        )
    return unit


def _loose_hashes(keys: pd.Series) -> np.ndarray:
    """Alike for identifiers that differ only in leading zeros or punctuation."""
    keys = keys.str.replace(r"\.0$", "", regex=True).str.replace(
        r"(^|\D)0+(\d)", r"\1\2", regex=True
    )
    keys = keys.str.replace(r"[ -/:-@\[-`{}~–—]", "", regex=True)
    return pd.util.hash_array(keys.to_numpy(object), categorize=False)


def one_row_per_unit(
    sheet: Sheet, unit: Ints, marks: pd.DataFrame, covariates: pd.DataFrame
) -> pd.DataFrame:
    """Join the rows of each unit, and say what that involved."""
    times = marks.astype(np.int32).groupby(unit).sum()
    sheet.merged += len(unit) - len(times)
    if repeated := int((times > 1).any(axis=1).sum()):
        sheet.notes.append(
            Note(
                Count(repeated, "identifier"),
                " appeared more than once on the same list, and counted once.",
            )
        )
    if covariates.columns.empty:
        return times > 0
    values = covariates.groupby(unit)
    agreed = values.nunique() <= 1
    for name, conflicts in (~agreed).sum().items():
        if conflicts:
            sheet.notes.append(
                Note(
                    "The rows of ",
                    Count(conflicts),
                    f" disagree on {name}, which was left unknown.",
                )
            )
    return pd.concat([times > 0, values.first().where(agreed)], axis=1)


def whole(value: object) -> object:
    """Typed files store whole numbers as floats when a column has gaps."""
    return (
        int(value)
        if isinstance(value, float | np.floating) and float(value).is_integer()
        else value
    )
