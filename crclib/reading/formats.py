"""Open a file of any supported format as a `Sheet`."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.columns import fold, tidy
from ..support.errors import DataError
from ..support.wording import listing, quoted, unknown
from . import streaming
from .grid import lay_out
from .mark import read_mark
from .sheet import MOST_BYTES, Options, Sheet, require_distinct, require_size
from .text import Rows, decode, split_rows

_PARQUET = b"PAR1"
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_sheet(path: Path, options: Options, header: bool = True) -> Sheet:
    """The file's table. Without `header`, a single column of cells is left as it is."""
    sheet = Sheet()
    try:
        content = _content(path, sheet)
    except OSError as error:
        raise DataError(f"{error.strerror}. Check the path.") from None
    if content == _PARQUET:
        frame, sheet.times = _parquet(path, options)
        _take_frame(frame, sheet)
    elif content.startswith(b"<stata_dta>") or path.suffix.lower() == ".dta":
        _take_frame(_stata(content), sheet)
    elif path.suffix.lower() == ".inp":
        read_mark(decode(content, options.encoding, sheet.notes), options, sheet)
    else:
        if content.startswith(_WORKBOOK_STARTS):
            rows = _workbook(content, options.sheet)
        else:
            rows = split_rows(decode(content, options.encoding, sheet.notes), options, sheet)
            if sheet.times is not None:
                rows = {int(sheet.times.index[line - 1]): cells for line, cells in rows.items()}
        if header or any("".join(cells[1:]).strip() for cells in rows.values()):
            lay_out(rows, sheet)
        else:
            cells = pd.Series(
                {number: tidy("".join(row)) for number, row in rows.items()}, dtype=object
            )
            sheet.frame, sheet.rows_read = (
                cells[cells != ""].to_frame(""),
                int(sheet.repeats(cells.index).sum()),
            )
            sheet.left_out["empty"] = int(sheet.repeats(cells.index[cells == ""]).sum())
    return sheet


def _content(path: Path, sheet: Sheet) -> bytes:
    """The bytes to parse: for Parquet only its mark, and for large text its distinct lines."""
    with path.open("rb") as file:
        if file.read(4) == _PARQUET:
            return _PARQUET
    size = path.stat().st_size
    if (
        size > streaming.LARGE_TEXT_BYTES
        and path.suffix.lower() != ".inp"
        and (lines := streaming.distinct_lines(path))
    ):
        content, sheet.times = lines
        return content
    if size > MOST_BYTES:
        raise DataError(
            "It is over 1 GiB, and too few rows repeat to reduce it. Save it as Parquet, or drop "
            "its identifiers."
        )
    return path.read_bytes()


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """Other libraries' parsers fail in many ways, a Rust panic among them."""
    try:
        yield
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise DataError(
            f"It cannot be read as {kind} ({quoted(str(error), 120)}). "
            "It may be damaged or password-protected; save it again."
        ) from None


def _take_frame(frame: pd.DataFrame, sheet: Sheet) -> None:
    require_size(*frame.shape)
    names = [tidy(name) for name in frame.columns]
    require_distinct(names)
    if frame.empty:
        raise DataError("It has no rows of data.")
    sheet.frame = frame.set_axis(names, axis=1)
    sheet.rows_read = int(sheet.repeats(frame.index).sum())


def _parquet(path: Path, options: Options) -> tuple[pd.DataFrame, pd.Series]:
    import pyarrow
    from pyarrow.parquet import ParquetFile

    with _reading("Parquet"):
        file = ParquetFile(path)
        require_size(0, file.metadata.num_columns)
        flat = [
            field.name
            for field in file.schema_arrow
            if not (pyarrow.types.is_nested(field.type) or field.name.startswith("__index_level_"))
        ]
        return streaming.distinct_parquet_rows(file, flat, options)


def _stata(content: bytes) -> pd.DataFrame:
    with _reading("Stata"):
        labelled = pd.read_stata(io.BytesIO(content))
        codes = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    # A 0/1 list may carry any labels, such as "absent" and "listed", so its codes are kept too.
    labelled.attrs["codes"] = {
        tidy(name): codes[name].to_numpy() for name in labelled.select_dtypes("category")
    }
    return labelled.set_axis(labelled.index + 1)


def _workbook(content: bytes, wanted: str | None) -> Rows:
    from python_calamine import CalamineWorkbook

    with _reading("a spreadsheet"):
        if content.startswith(b"PK"):
            _require_modest_archive(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [name for name in book.sheet_names if wanted is None or fold(name) == fold(wanted)]
        if not names:
            raise DataError(unknown("sheet", wanted, book.sheet_names))
        grids = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names
        }
    tables = [name for name, grid in grids.items() if len(grid) > 1]
    if len(tables) > 1:
        tables = [name for name in tables if len(grids[name][0]) > 1] or tables
    if len(tables) > 1:
        raise DataError(
            f"It has several sheets: {listing(map(quoted, tables))}. Choose one with --sheet."
        )
    grid = grids[tables[0]] if tables else []
    return {number: [_cell_text(cell) for cell in row] for number, row in enumerate(grid, 1)}


def _require_modest_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
            raise DataError(
                "It unpacks to more than 1 GiB. Save the one table that you need as CSV."
            )
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                # One stray cell in a far corner would make the whole rectangle be allocated.
                rows = columns = 0
                for cell in re.finditer(rb'<c r="([A-Z]+)(\d+)"[^>/]*>', archive.read(name)):
                    rows = max(rows, int(cell[2]))
                    columns = max(
                        columns,
                        sum(26**at * (letter - 64) for at, letter in enumerate(cell[1][::-1])),
                    )
                require_size(rows, columns)


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        # Past 15 digits a spreadsheet has lost some, and the exponent shows it. A fourth
        # decimal keeps 1.234 from looking like a grouped thousand.
        if cell.is_integer():
            return str(int(cell)) if abs(cell) < 1e15 else f"{cell:e}"
        return f"{cell:.4f}" if round(cell, 3) == cell else repr(cell)
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)
