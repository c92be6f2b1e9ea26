"""Files of statistical packages: Stata, SPSS and SAS. A value may have a label, or mean unknown."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.columns import NO, NOT_KNOWN, UNKNOWN, YES, convert, fold, mark_word, tidy
from ..support.wording import words_in
from .guard import reading
from .sheet import Sheet, require_size

_STARTS = {
    b"<stata_dta>": "dta",
    b"$FL2": "sav",
    b"$FL3": "sav",
    bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
    b"HEADER RECORD*******LIB": "xport",
}
_ENDINGS = {".dta": "dta", ".sav": "sav", ".zsav": "sav", ".por": "por", ".sas7bdat": "sas7bdat"}
_PROGRAMS = {"dta": "Stata", "sav": "SPSS", "por": "SPSS", "sas7bdat": "SAS", "xport": "SAS"}
_ON = YES | words_in("present listed seen found caught captured recorded reported included")
_OFF = NO | words_in("absent unlisted unseen missed excluded none")


def package_of(start: bytes, path: Path) -> str | None:
    marked = (kind for mark, kind in _STARTS.items() if start.startswith(mark))
    return next(marked, _ENDINGS.get(path.suffix.lower()))


def read_package(path: Path, kind: str, encoding: str | None, sheet: Sheet) -> pd.DataFrame:
    import pyreadstat

    read = getattr(pyreadstat, f"read_{kind}")
    options: dict[str, Any] = {"encoding": encoding} if encoding and kind != "por" else {}
    options |= {"user_missing": True} if kind in ("dta", "sav", "sas7bdat") else {}
    with reading(_PROGRAMS[kind]):
        _, about = read(str(path), metadataonly=True, **options)
        require_size(about.number_rows or 0, about.number_columns or 0)
        frame, about = read(str(path), **options)
        for name, column in frame.items():
            unknown = column.isin(about.missing_user_values.get(name, ()))
            for span in about.missing_ranges.get(name, ()):
                unknown |= column.between(span["lo"], span["hi"])
            labels = about.variable_value_labels.get(name, {})
            frame[name] = labelled(column, unknown, labels, sheet)
    return frame


def labelled(
    column: pd.Series, unknown: pd.Series, labels: Mapping[Any, str], sheet: Sheet
) -> pd.Series:
    """The column's labels in place of its codes, with every kind of "not known" spelt alike.

    Where it could be a list, `sheet.as_list` gets its marks: by the labels, or else the codes.
    """
    unknown = unknown | column.isin([code for code in labels if fold(labels[code]) in UNKNOWN])
    codes = set(column[~unknown].dropna().unique())
    used = {code: labels[code] for code in codes if code in labels}
    if not used and not unknown.any():
        return column
    meanings = {code: _meaning(label) for code, label in used.items()}
    if used and (codes <= {0, 1} or (len(used) == len(codes) and None not in meanings.values())):
        # One clear label settles both codes.
        flipped = any(meaning == 1 - code for code, meaning in meanings.items() if code in (0, 1))
        marks = {
            code: abs(flipped - code) if meanings.get(code) is None else meanings[code]
            for code in codes
        }
        sheet.as_list[tidy(column.name)] = _mapped(column, marks, unknown)
    # A number with a label or two, such as "90 or over", is still a number.
    return _mapped(column, used if len(used) > len(codes) / 2 or len(codes) <= 2 else {}, unknown)


def _meaning(label: str) -> int | None:
    word = mark_word(label)
    if word in _OFF or word.startswith(("not ", "no ", "non ", "no,")):
        return 0
    return 1 if word in _ON or word.startswith(("yes ", "yes,", "on ", "in ")) else None


def _mapped(column: pd.Series, values: Mapping[Any, Any], unknown: pd.Series) -> pd.Series:
    return convert(column, lambda code: values.get(code, code), None).mask(unknown, NOT_KNOWN)
