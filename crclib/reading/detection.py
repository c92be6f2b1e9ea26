"""Work out which columns are lists, counts and histories, or say which option settles it."""

import re
from typing import NoReturn

import numpy as np
import pandas as pd

from ..core.columns import NO, NO_VALUE, UNKNOWN, YES, convert, fold, mark_word, number
from ..support.errors import DataError
from ..support.wording import as_option, listing, quoted, words_in
from .sheet import Sheet, blanked, plain_name

COUNTS = words_in(
    "count counts n freq frequency number total effectif effectifs nombre anzahl häufigkeit "
    "frecuencia cantidad"
)
_PLAIN_COUNTS = words_in("count counts freq frequency")
_SAMPLE = 20_000
# Either alone is a yes. Together, which one is differs from country to country.
CROSS_AND_RING = frozenset("xo")
HISTORIES = words_in("history histories ch pattern capturehistory encounterhistory")


def find_lists(sheet: Sheet, taken: set[str], blank: tuple[str, ...] = ()) -> list[str]:
    names = [name for name in sheet.frame if name not in taken]
    return [name for name in names if _is_list(sheet.frame[name], blank)]


def _is_list(column: pd.Series, blank: tuple[str, ...] = ()) -> bool:
    if column.head(_SAMPLE).nunique() > _SAMPLE / 10:
        return False
    times = blanked(column, blank, "").value_counts().loc[lambda counts: counts > 0]
    # A column that cannot be read may be a list, so it must be refused and not passed over.
    if NO_VALUE in times.index or (
        len(times)
        and all(
            str(value).startswith("#") and fold(value) in UNKNOWN - {"#n/a"}
            for value in times.index
        )
    ):
        return True
    words = (
        times.groupby([mark_word(value) for value in times.index])
        .sum()
        .drop(list(UNKNOWN), errors="ignore")
    )
    if CROSS_AND_RING.issubset(words.index):
        return False
    odd = words[~words.index.isin(YES | NO)].sum()
    marked = words.index.isin(YES - {"o", "s", "t", "j"}).any() or (
        odd == 0 and words.index.isin(YES | {"0"}).any() and words.index.isin(NO).any()
    )
    # A list with a few mistyped cells must be refused by row, not taken for a covariate.
    return bool(marked and odd <= max(0.05 * words.sum(), words.sum() > 3))


def find_count(sheet: Sheet, taken: set[str]) -> str | None:
    names = [name for name in sheet.named(COUNTS) if name not in taken]
    names = [name for name in names if plain_name(name) != "n" or not _is_list(sheet.frame[name])]
    if lists := find_lists(sheet, taken | set(names)) if names else []:
        # A column that only adds up the marks in its row counts lists, not units.
        sums = sum(convert(sheet.frame[name], mark_word).isin(YES) for name in lists)
        names = [
            name
            for name in names
            if len(sheet.frame) < 4 or not (numbers_in(sheet, name) == sums).all()
        ]
    if len(names) > 1:
        ask_for_count(sheet, f"Either of {listing(map(quoted, names))} may hold the counts.", names)
    if names and plain_name(names[0]) not in _PLAIN_COUNTS:
        values = numbers_in(sheet, names[0])
        is_serial = len(values) > 20 and values.is_unique
        if numbers_rows(values) or (
            is_serial and sheet.frame.drop(columns=names[0]).duplicated().mean() > 0.5
        ):
            raise DataError(
                f"Column {quoted(names[0])} may count units or only number the rows. If each row "
                'is one unit, pass --count "". If it counts, pass '
                f"{as_option('--count', names[0])}."
            )
        is_constant = len(values) > 2 and values.nunique() == 1 < values.max()
        if is_constant and (others := _whole_columns(sheet, {*taken, *lists, names[0]})):
            ask_for_count(sheet, f"Column {quoted(names[0])} never varies.", [names[0], *others])
        sheet.notes.append(f"Column {names[0]} was read as the number of units in each row.")
    return names[0] if names else None


def numbers_rows(values: pd.Series) -> bool:
    """Whether these could be the rows' serial numbers, with a few gaps or in another order."""
    steps = values.diff().iloc[1:]
    if len(steps) < 4 or values.isna().any() or not values.is_unique:
        return False
    rising = (steps > 0).all() and (steps.median() == 1 or len(steps) > 20)
    return bool(rising or (len(steps) > 20 and np.ptp(values) == len(steps)))


def require_no_hidden_count(sheet: Sheet, seen: list[str], patterns: int, taken: set[str]) -> None:
    """Rows that never repeat a pattern, beside a column of whole numbers, are probably a table."""
    if len(frame := sheet.frame) > 100_000:
        return
    others = [name for name in frame if name not in taken and name not in seen]
    few = [name for name in others if frame[name].nunique() <= max(len(frame) / 3, 1)]

    def may_count(name: str) -> bool:
        keys = [each for each in few if each != name]
        cells = patterns * np.prod([float(frame[key].nunique()) for key in keys])
        enough = len(frame) >= max(cells / 8, min(patterns, 3))
        return enough and not frame.duplicated([*seen, *keys]).any()

    if names := list(filter(may_count, _whole_columns(sheet, {*taken, *seen}))):
        ask_for_count(
            sheet, "No pattern appears twice, so each row may stand for several units.", names
        )


def ask_for_count(sheet: Sheet, why: str, names: list[str]) -> NoReturn:
    """Offer the columns that look most like counts, each with its total, so a wrong one shows."""
    columns = {name: numbers_in(sheet, name) for name in names}
    likely = [name for name in names if not is_label(columns[name])] or names
    likely.sort(key=lambda name: -columns[name].sum())
    ways = (f"{as_option('--count', n)} for {columns[n].sum():,.0f} units" for n in likely)
    raise DataError(
        f"{why} To count them, pass {listing(ways, 'or')}."
        + " If several columns count different groups, add them up." * (len(likely) > 1)
        + ' If each row is one unit, pass --count "".'
    )


def is_label(values: pd.Series) -> bool:
    """Whether these numbers name their rows, as years do, and count nothing."""
    is_constant = values.nunique() == 1 < len(values)
    return is_constant or values.between(1900, 2100).all() or numbers_rows(values)


def _whole_columns(sheet: Sheet, used: set[str]) -> list[str]:
    return [
        name
        for name in sheet.frame
        if name not in used
        and ((values := numbers_in(sheet, name)) % 1 == 0).all()
        and (values >= 0).all()
    ]


def find_history(sheet: Sheet, taken: set[str]) -> str | None:
    if named := sheet.named(HISTORIES):
        return named[0]
    for name in sheet.frame:
        words = convert(sheet.frame[name].head(_SAMPLE // 10), history_word)
        digits = words[words.str.fullmatch("[01]+").to_numpy(bool)]
        # A list with a stray 10 or 11 in it is not a column of histories.
        if (
            name not in taken
            and len(digits) > 0.9 * len(words)
            and (digits.str.len() > 1).mean() > 0.2
        ):
            return name
    return None


def history_word(value: object) -> str:
    return re.sub(r"^'|\.0$", "", fold(value))


def numbers_in(sheet: Sheet, name: str, most: int | None = None) -> pd.Series:
    cells = sheet.frame[name].iloc[:most]
    return convert(cells, lambda cell: number(fold(cell), sheet.decimal), np.nan).astype(float)
