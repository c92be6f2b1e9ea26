"""The cells of one sheet of an Excel or OpenDocument workbook, as text."""

import datetime
import io
from typing import Any

import pandas as pd

from ..core.columns import NO, YES, mark_word
from ..support.wording import listing
from .cells import blocks_of, cell_frame
from .guard import reading
from .sheet import SeveralTables, Sheet, pick, require_size
from .workbook_marks import MOST_CELLS, Marks, marks_of

STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNCHECKED = (
    "In this kind of workbook an error looks like a blank. If it may hold any, save it as .xlsx."
)


def sheet_names(content: bytes) -> list[str]:
    with reading("a spreadsheet"):
        return list(marks_of(content) or _opened(content).sheet_names)


def workbook_cells(content: bytes, wanted: str | None, sheet: Sheet) -> pd.DataFrame:
    with reading("a spreadsheet"):
        marks = marks_of(content)
        if marks and b"opendocument" in content[:200]:
            # Calamine lays out every sheet of such a file as it opens it.
            for each in marks.values():
                require_size(*each.size, MOST_CELLS)
        book = _opened(content)
        if marks is None:
            sheet.notes.append(_UNCHECKED)
            marks = {name: Marks((2, 2)) for name in book.sheet_names}
        hidden = [each.name for each in book.sheets_metadata if "Hidden" in str(each.visible)]
        name = _chosen(marks, hidden, wanted)
        require_size(*marks[name].size, MOST_CELLS)
        grid = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    if hidden := [each for each in hidden if each != name and marks[each].size[0]]:
        sheet.notes.append(
            f"The hidden sheet{'s' * (len(hidden) > 1)} {listing(hidden)} went unread."
        )
    rows = [[_cell_text(cell) for cell in row] for row in grid]
    _apply(marks[name], rows, sheet)
    return cell_frame(blocks_of(enumerate(rows, 1)))


def _opened(content: bytes) -> Any:
    from python_calamine import CalamineWorkbook

    return CalamineWorkbook.from_filelike(io.BytesIO(content))


def _chosen(marks: dict[str, Marks], hidden: list[str], wanted: str | None) -> str:
    if wanted is not None:
        return pick(wanted, list(marks), "sheet")
    names = [name for name in marks if marks[name].size[0] > 1] or list(marks)[:1]
    names = [name for name in names if name not in hidden] or names
    names = [name for name in names if marks[name].size[1] > 1] or names
    if len(names) > 1:
        raise SeveralTables(names)
    return names[0]


def _apply(marks: Marks, rows: list[list[str]], sheet: Sheet) -> None:
    for (row, column), text in marks.texts.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    filled = False
    for (top, left), (bottom, right) in marks.merged:
        value = "".join(rows[top][left : left + 1]) if top < len(rows) else ""
        # Text across columns is a title, which must not come to look like a header.
        right = right if mark_word(value) in YES | NO else left
        for cells in rows[top : bottom + 1] if value else ():
            cells[left : right + 1] = [value] * len(cells[left : right + 1])
            filled |= (top, left) != (bottom, right)
    if filled:
        sheet.notes.append("A merged cell's value was given to every row that it covers.")
    if hidden := [at + 1 for at in marks.hidden_rows if at < len(rows) and any(rows[at])]:
        sheet.notes.append(
            f"Hidden or filtered rows were read like the rest: {listing(hidden, most=5)}. Delete "
            "any that do not belong."
        )


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        # Past 15 digits a spreadsheet has lost some, and the exponent shows it. A fourth
        # decimal keeps 1.234 from looking like a grouped thousand.
        if cell.is_integer():
            return str(int(cell)) if abs(cell) < 1e15 else f"{cell:e}"
        return f"{cell:.4f}" if round(cell, 3) == cell else repr(cell)
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)
