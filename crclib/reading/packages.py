"""Files of statistical packages: Stata, SPSS and SAS. A value may have a label, or mean unknown."""

import codecs
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.columns import NO, NOT_KNOWN, UNKNOWN, YES, convert, fold, mark_word, tidy, widened
from ..support.errors import DataError
from ..support.wording import words_in
from .guard import reading
from .package_dates import as_dated
from .sheet import Options, Sheet, require_size
from .unknowns import unknown_words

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


def read_package(path: Path, kind: str, options: Options, sheet: Sheet) -> pd.DataFrame:
    import pyreadstat

    read, settings = getattr(pyreadstat, f"read_{kind}"), dict[str, Any]()
    if options.encoding and kind != "por":
        settings["encoding"] = _iconv_name(options.encoding)
    settings |= {"user_missing": True} if kind in ("dta", "sav", "sas7bdat") else {}
    if kind == "xport":
        _require_one_member(path)
    with reading(_PROGRAMS[kind]):
        _, about = read(str(path), metadataonly=True, **settings)
        require_size(about.number_rows or 0, about.number_columns or 0)
        frame, about = read(str(path), **settings)
        for name, column in frame.items():
            unknown = column.isin(about.missing_user_values.get(name, ()))
            for span in about.missing_ranges.get(name, ()):
                unknown |= column.between(span["lo"], span["hi"])
            shown_as = about.original_variable_types.get(name) or ""
            if shown_as.startswith("%tb"):
                sheet.unread[name] = "its dates need a business calendar. Convert them with dofb"
            elif (dates := as_dated(column.mask(unknown), shown_as, _PROGRAMS[kind])) is not None:
                frame[name] = dates
            else:
                if about.readstat_variable_types.get(name) == "float":
                    column = widened(column)
                labels = about.variable_value_labels.get(name, {})
                frame[name] = labelled(column, unknown, labels, sheet, options.keep)
    return frame


def _iconv_name(encoding: str) -> str:
    try:
        name = codecs.lookup(encoding).name
    except LookupError:
        return encoding
    return name.replace("iso8859", "iso-8859").replace("mac-roman", "macintosh").replace("_", "-")


def _require_one_member(path: Path) -> None:
    """The parser would read a second table's header as more rows of the first."""
    with path.open("rb") as file:
        blocks = iter(lambda: file.read(80 * 50_000), b"")
        members = sum(block.count(b"HEADER RECORD*******MEMB") for block in blocks)
    if members > 1:
        raise DataError(
            f"It holds {members} tables, and a transport file may have one. Export each alone."
        )


def labelled(
    column: pd.Series,
    unknown: pd.Series,
    labels: Mapping[Any, str],
    sheet: Sheet,
    keep: Sequence[str],
) -> pd.Series:
    """The column's labels in place of its codes, and "not known" for a declared missing value.

    Where it could be a list, `sheet.as_list` gets its marks: by the labels, or else the codes.
    """
    words = unknown_words(map(fold, labels.values()), keep)
    vague = {code: label for code, label in labels.items() if fold(label) in words}
    codes = set(column[~unknown].dropna().unique()) - set(vague)
    used = {code: labels[code] for code in codes if code in labels}
    if not used and not unknown.any() and not column.isin(list(vague)).any():
        return column
    if unknown.any():
        sheet.declared.add(tidy(column.name))
    # In a list, "missing" is never a value.
    gaps = [code for code in labels if fold(labels[code]) in UNKNOWN]
    plain = {code: label for code, label in used.items() if code not in gaps}
    if plain and (marks := _marks(codes - set(gaps), plain)):
        sheet.as_list[tidy(column.name)] = _mapped(column, marks, unknown | column.isin(gaps))
    # A number with a label or two, such as "90 or over", is still a number.
    used = used if len(used) > len(codes) / 2 or len(codes) <= 2 else {}
    return _mapped(column, used | vague, unknown)


def _marks(codes: set[Any], labels: Mapping[Any, str]) -> dict[Any, int]:
    """Each code's mark, or nothing if the labels leave doubt."""
    meanings = {code: _meaning(labels.get(code, "")) for code in codes}
    clear = {code: meaning for code, meaning in meanings.items() if meaning is not None}
    if len(clear) == len(codes):
        return clear if len(codes) == 1 or len(set(clear.values())) == 2 else {}
    if len(codes) == 2 and clear and (len(labels) == 2 or codes == {0, 1}):
        # One clear label settles both codes.
        return {code: clear.get(code, 1 - sum(clear.values())) for code in codes}
    placed = [code for code in labels if fold(labels[code]).startswith(("in ", "on "))]
    return {code: int(code) for code in codes} if codes <= {0, 1} and placed != [0] else {}


def _meaning(label: str) -> int | None:
    word = mark_word(label)
    if word in _OFF or word.startswith(("not ", "no ", "non ", "no,")):
        return 0
    return 1 if word in _ON or word.startswith(("yes ", "yes,")) else None


def _mapped(column: pd.Series, values: Mapping[Any, Any], unknown: pd.Series) -> pd.Series:
    return convert(column, lambda code: values.get(code, code), None).mask(unknown, NOT_KNOWN)
