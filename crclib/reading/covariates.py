"""Give covariate columns their types: numbers, dates or categories, with gaps as NaN."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..core.columns import (
    NO_VALUE,
    UNKNOWN,
    as_words,
    convert,
    fold,
    number,
    refuse_cell,
    text_columns,
    tidy,
    widened,
)
from ..support.errors import DataError
from ..support.wording import quoted
from .sheet import Options, Sheet, blanked
from .unknowns import unknown_words, word_notes

_PLAIN = r"(?:-?(?:0|[1-9]\d*)(?:\.\d+)?)?"
_TIME = r"([ t]\d{1,2}:\d\d.*)?"
_ZONE = re.compile(
    r"(:\d\d(?:[.,]\d+)?(?: ?[AP]M)?) ?(?:[+-]\d\d(?::?\d\d)?|(?![AP]M)[A-Z]+)[^:]*$"
)
_YEAR_FIRST = re.compile(rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?{_TIME}")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}|\d\d){_TIME}")
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_MONTH_NAMED = re.compile(rf"(\d\d?[ -]?{_MONTH}[ -]?|{_MONTH} \d\d?,? )(\d{{4}}|\d\d){_TIME}")
# A column with this share of numbers or dates is taken to be meant as one.
_MOSTLY = 0.8


def decimal_mark(frame: pd.DataFrame, default: str) -> str:
    """The mark shown by numbers that can be read only one way, such as 41,5."""
    sample = frame.head(2000)[text_columns(frame)].to_numpy(object).ravel()
    words = set(map(fold, {cell for cell in sample if isinstance(cell, str)}))
    votes = {
        mark: {word for word in words if mark in word and not np.isnan(number(word, mark))}
        for mark in ".,"
    }
    only = {
        mark: sum(np.isnan(number(word, other)) for word in votes[mark])
        for mark, other in (".,", ",.")
    }
    return default if only["."] == only[","] else max(only, key=only.__getitem__)


def typed(
    column: pd.Series, decimal: str, dates: str | None, keep: Iterable[str] = ()
) -> pd.Series:
    """The column as numbers, dates or text. A mixture or an ambiguous date is refused."""
    if column.dtype.kind in "iufM":
        return widened(column) if column.dtype == np.float32 else column
    if (
        isinstance(column.dtype, pd.StringDtype)
        and decimal == "."
        and column.str.fullmatch(_PLAIN).all()
    ):
        column = column.replace("", None).astype("Float64").astype(float)
        return (
            column.astype(np.int64)
            if (column.abs() < 1e15).all() and (column % 1 == 0).all()
            else column
        )
    words = convert(column, fold)
    _require_all(column, (words == NO_VALUE).to_numpy(bool), "values")
    known = ~words.isin(UNKNOWN).to_numpy()
    if not known.any():
        return pd.Series(np.nan, column.index, name=column.name)
    numbers = convert(words, lambda word: number(word, decimal)).astype(float)
    # Leading zeros mark a code, such as a postcode, whose gaps mean nothing.
    if (
        numbers[known].notna().mean() >= _MOSTLY
        and not pd.Series(words.unique()).str.match(r"0\d").any()
    ):
        _require_all(column, known & numbers.isna().to_numpy(), "numbers")
        return (
            numbers.astype(np.int64)
            if (numbers.abs() < 1e15).all() and (numbers % 1 == 0).all()
            else numbers
        )
    if (when := as_dates(words[known], dates)) is not None:
        full = pd.Series(pd.NaT, range(len(words)), dtype=when.dtype)
        full[known] = when.to_numpy()
        _require_all(column, known & full.isna().to_numpy(), "dates")
        return full.set_axis(column.index).rename(column.name)
    known = ~words.isin(unknown_words(words.unique(), keep)).to_numpy()
    return as_words(one_spelling(column).where(known))


def one_spelling(column: pd.Series) -> pd.Series:
    """Values that differ only in letter case or a full stop, all spelt the commonest way."""
    text = convert(column, tidy)
    spellings: dict[str, str] = {}
    for spelling in (
        text.value_counts().sort_index().sort_values(ascending=False, kind="stable").index
    ):
        spellings.setdefault(fold(spelling).rstrip("."), spelling)
    return convert(text, lambda value: spellings[fold(value).rstrip(".")])


def _require_all(column: pd.Series, odd: np.ndarray, kind: str) -> None:
    if odd.any():
        refuse_cell(column, odd, f"Most of the column holds {kind}. Correct the cell, or blank it.")


def as_dates(words: pd.Series, order: str | None) -> pd.Series | None:
    distinct = list(words.unique())
    short = [match for word in distinct if (match := _YEAR_LAST.fullmatch(word))]
    plain = {
        word for word in distinct if _YEAR_FIRST.fullmatch(word) or _MONTH_NAMED.fullmatch(word)
    }
    if len(short) + len(plain) < _MOSTLY * len(distinct):
        return None
    day_first = (order or _date_order(short, str(words.name))) == "dmy"
    spelt = {word: word.upper() for word in plain}
    for match in short:
        day, month = (match[1], match[3]) if day_first else (match[3], match[1])
        if len(match[4]) == 2:
            raise DataError(
                f"Column {quoted(words.name)} has two-digit years, whose century is unknown. "
                "Write them in full."
            )
        spelt[match[0]] = (
            f"{match[4]}-{month:0>2}-{day:0>2}{match[5] or ''}".upper() if int(month) <= 12 else ""
        )
    # The day is the one on the local clock, so an offset is dropped and not applied.
    spelt = {word: _ZONE.sub(r"\1", text) for word, text in spelt.items()}
    parsed = pd.to_datetime(words.map(spelt), format="mixed", errors="coerce", utc=True)
    return parsed.dt.tz_localize(None).dt.as_unit("us")


def _date_order(short: list[re.Match[str]], name: str) -> str:
    if any(int(match[1]) > 12 or match[2] == "." for match in short) or all(
        match[1] == match[3] for match in short
    ):
        return "dmy"
    if any(int(match[3]) > 12 for match in short):
        return "mdy"
    raise DataError(
        f"The dates in column {quoted(name)} may put the day or the month first. Pass --dates dmy "
        "or --dates mdy."
    )


def typed_covariates(
    sheet: Sheet, wanted: list[str], kept: list[str], options: Options
) -> pd.DataFrame:
    """Those asked for must be clean. Of the rest, one that is not is left out, with a note."""
    columns = {}
    for name in kept:
        try:
            column = blanked(sheet.frame[name], options.blank, "")
            columns[name] = typed(column, sheet.decimal, options.dates, options.keep)
            sheet.notes += word_notes(column, columns[name], options.keep, name in sheet.declared)
        except DataError:
            if name in wanted:
                raise
            sheet.notes.append(
                f"Column {name} was left out, because its values are mixed or ambiguous. Name it "
                "in covariates to see where."
            )
    # A column that only chose a log's rows has done its work.
    spent = [each.name for each in sheet.applied if each.name in options.filters]
    # A covariate keeps the spelling by which it was asked for, so that estimators find it.
    return (
        pd.DataFrame(columns, sheet.frame.index)
        .rename(columns=dict(zip(wanted, options.covariates or (), strict=False)))
        .drop(columns=spent, errors="ignore")
    )
