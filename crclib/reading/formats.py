"""Open a file of any supported format as a `Sheet`."""

from pathlib import Path

import pandas as pd

from ..core.columns import tidy
from ..support.errors import DataError
from . import mark, streaming, workbook
from .grid import lay_out
from .packages import package_of, read_package
from .parquet import START, distinct_parquet_rows, with_text
from .published import stack_patterns
from .r_files import is_r_file, r_table, r_tables
from .repeated_names import set_aside_repeats
from .sheet import Options, Sheet, distinct_names, require_size
from .text import MOST_BYTES, decode, split_rows


def open_sheet(path: Path, options: Options, header: bool = True) -> Sheet:
    """The file's table. Without `header`, a single column of cells is left as it is."""
    sheet = Sheet()
    try:
        start = _start(path)
        if start.startswith(START):
            frame, sheet.times = distinct_parquet_rows(path, options)
            _take_frame(with_text(frame, options.encoding, sheet), sheet)
        elif kind := package_of(start, path):
            _take_frame(_numbered(read_package(path, kind, options, sheet), sheet), sheet)
        elif is_r_file(path):
            _take_frame(_numbered(r_table(_bytes(path), options, sheet), sheet), sheet)
        elif path.suffix.lower() == ".inp" or mark.has_records(start):
            text = decode(_bytes(path, mark.MOST_BYTES), options.encoding, sheet.notes)
            mark.read_mark(text, options, sheet)
        elif start.startswith(workbook.STARTS):
            lay_out(workbook.workbook_cells(_bytes(path), options.sheet, sheet), sheet, header)
        else:
            lay_out(_text_cells(path, options, sheet), sheet, header)
    except OSError as error:
        raise DataError(f"{error.strerror}. Check the path.") from None
    set_aside_repeats(sheet, options)
    sheet.frame = sheet.frame.drop(columns=list(sheet.unread), errors="ignore")
    sheet.notes += [f"Column {name} was left out: {why}." for name, why in sheet.unread.items()]
    stack_patterns(sheet)
    return sheet


def tables_in(path: Path) -> list[str]:
    """The names of a workbook's sheets, or of the tables in an R file."""
    try:
        if is_r_file(path):
            return list(r_tables(_bytes(path))[0])
        return (
            workbook.sheet_names(_bytes(path)) if _start(path).startswith(workbook.STARTS) else []
        )
    except OSError as error:
        raise DataError(f"{error.strerror}. Check the path.") from None


def _start(path: Path) -> bytes:
    if path.is_dir():
        return START
    with path.open("rb") as file:
        return file.read(20_000)


def _bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    if (size := path.stat().st_size) > most:
        raise DataError(
            f"It is {-(-size // 10**6):,} MB, and the limit is {most // 10**6} MB. Save it as "
            "Parquet, or drop the columns that you do not need."
        )
    return path.read_bytes()


def _text_cells(path: Path, options: Options, sheet: Sheet) -> pd.DataFrame:
    """A large file whose lines repeat is reduced to its distinct lines first."""
    size = path.stat().st_size
    lines = streaming.distinct_lines(path) if size > streaming.LARGE_TEXT_BYTES else None
    if lines:
        sheet.times = lines[1]
    cells = split_rows(
        decode(lines[0] if lines else _bytes(path), options.encoding, sheet.notes), options, sheet
    )
    return cells if sheet.times is None else cells.set_axis(sheet.times.index[cells.index - 1])


def _numbered(frame: pd.DataFrame, sheet: Sheet) -> pd.DataFrame:
    rows = pd.RangeIndex(1, len(frame) + 1)
    sheet.as_list = {name: marks.set_axis(rows) for name, marks in sheet.as_list.items()}
    return frame.set_axis(rows)


def _take_frame(frame: pd.DataFrame, sheet: Sheet) -> None:
    require_size(*frame.shape)
    names = distinct_names([tidy(name) for name in frame.columns], sheet)
    if frame.empty:
        raise DataError("It has no rows of data.")
    sheet.frame = frame.set_axis(names, axis=1)
    sheet.rows_read = int(sheet.repeats(frame.index).sum())
