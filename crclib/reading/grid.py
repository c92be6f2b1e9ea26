"""Find the table in rows of cells: its header, and what lies above, below and beside it."""

import re

import numpy as np
import pandas as pd

from ..core.columns import NO, YES, convert, fold, mark_word, tidy
from ..support.errors import DataError
from ..support.wording import counted
from .sheet import Sheet, require_distinct, require_size
from .text import Rows

TOTAL = re.compile(
    r"(grand |sub-?|gesamt)?(totals?|totaux|totales|sum|summe|somme|suma|gesamt|insgesamt)( .*|:)?"
)
_ROW_NAMES = re.compile(r"|x|unnamed: 0|\.\.\.1|row\.names")
_MOST_TITLE_ROWS = 30
# Single letters may well be the names of lists, so they do not mark a row as data.
_SURE_MARKS = {word for word in YES | NO if len(word) > 1} - {"no"} | {"0", "1", "x"}


def lay_out(rows: Rows, sheet: Sheet) -> None:
    """Fill the sheet's frame with the rows under the header."""
    sheet.rows_read = int(sheet.repeats(list(rows)).sum()) - 1  # The header is no record.
    require_size(len(rows), max(map(len, rows.values()), default=0))
    filled = {number: cells for number, cells in rows.items() if "".join(cells).strip()}
    sheet.left_out["empty"] = int(
        sheet.repeats([number for number in rows if number not in filled]).sum()
    )
    if len(filled) < 2:
        raise DataError("It needs a header and at least one row of data.")
    at = _find_header(filled)
    sheet.account([number for number in filled if number < at], "above the header")
    sheet.left_out["the header again"] = int(sheet.repeats([at])[0]) - 1
    header = [tidy(cell) for cell in filled[at]]
    body = {number: cells for number, cells in filled.items() if number > at}
    comments = [number for number, cells in body.items() if _is_remark(cells, len(header))]
    sheet.account(comments, "a comment or footnote")
    for number in comments:
        del body[number]
    width = max(map(len, body.values()), default=0)
    padded = [cells + [""] * (width - len(cells)) for cells in body.values()]
    frame = pd.DataFrame(padded, list(body), dtype=object)
    frame = frame.apply(lambda column: convert(column, tidy)) if len(frame) else frame
    sheet.frame = _with_header(frame, header, sheet)
    _leave_out_summaries(sheet)


def _find_header(rows: Rows) -> int:
    """The fullest row before the data begin; among equals, the first with the fewest numbers."""
    numbers = list(rows)[:_MOST_TITLE_ROWS]
    words = [[mark_word(cell) for cell in rows[number]] for number in numbers]
    is_data = [
        any(word in _SURE_MARKS or re.fullmatch("[01]+", word) for word in row) for row in words
    ]
    start = next((at for at in range(1, len(words)) if is_data[at]), None)

    def fullness(at: int) -> tuple[int, int]:
        cells = 0 if words[at][0].startswith("# ") else 1 + sum(map(bool, words[at][1:]))
        return cells, -sum(word[:1].isdigit() for word in words[at])

    at = max(range(start or len(words) - 1), key=fullness)
    digits = [word for word in words[at] if re.fullmatch("[01]+", word)]
    numbered = words[at][:3] in (["0", "1", "2"], ["1", "2", "3"]) or words[at] == ["1", "2"]
    if not numbered and (len(digits) > 1 or any(len(word) > 1 for word in digits) or "0" in digits):
        raise DataError(
            f"Row {numbers[at]} looks like data, not a header. Add a row that names the columns."
        )
    return numbers[at]


def is_footer(cell: str) -> bool:
    """Whether the only cell of a row is a remark or a total, and no identifier."""
    return _is_remark([cell], 1) or bool(re.match(r"totals?\b", fold(cell)))


def _is_remark(cells: list[str], width: int) -> bool:
    first = cells[0].strip()
    if re.match(r"#+ |\*+ |(?i:source|notes?|quelle|fuente) ?:", first):
        return not any(mark_word(cell) in _SURE_MARKS for cell in cells[1:])
    return width > 1 and len(first.split()) > 2 and not "".join(cells[1:]).strip()


def _with_header(frame: pd.DataFrame, header: list[str], sheet: Sheet) -> pd.DataFrame:
    if frame.empty:
        raise DataError("It has a header but no rows of data.")
    filled = frame != ""
    beyond = filled.iloc[:, len(header) :].any(axis=1)
    if (
        frame.shape[1] == len(header) + 1
        and beyond.any()
        and _are_row_names(frame[0])
        and fold(header[0]) not in ("", "id")
        and beyond.mean() > 0.5
    ):
        header = ["", *header]  # R's write.table gives its row names no header cell.
    elif beyond.any():
        row = beyond.idxmax()
        cells = int(np.flatnonzero(filled.loc[row])[-1]) + 1
        raise DataError(
            f"Row {row} has {counted(cells, 'cell')} and the header has {len(header)}. Look for a "
            "stray separator, such as the comma in an unquoted 1,234, or pass --separator."
        )
    frame = frame.reindex(columns=range(len(header)), fill_value="")
    keep = [at for at, name in enumerate(header) if name or (frame[at] != "").any()]
    if (
        len(keep) > 2
        and _ROW_NAMES.fullmatch(fold(header[keep[0]]))
        and _are_row_names(frame[keep[0]])
    ):
        sheet.notes.append("The first column only numbers the rows, and was left out.")
        keep = keep[1:]
    names = [header[at] or f"column {at + 1}" for at in keep]
    require_distinct(names)
    return frame[keep].set_axis(names, axis=1)


def _are_row_names(column: pd.Series) -> bool:
    numbers = column[column.str.fullmatch(r"0|[1-9]\d*")]
    histories = len(column) > 2 and column.str.fullmatch("[01]+").all()
    return len(numbers) >= max(len(column) - 1, 1) and numbers.is_unique and not histories


def _leave_out_summaries(sheet: Sheet) -> None:
    frame = sheet.frame
    suspects = frame[frame.iloc[:, -1] == frame.columns[-1]]
    repeats = suspects.index[(suspects == frame.columns).sum(axis=1) >= max(frame.shape[1] - 1, 2)]
    sheet.leave_out(frame.index.isin(repeats), "the header again")
    frame = sheet.frame
    last = frame.iloc[-1][lambda cells: cells != ""] if len(frame) > 1 else pd.Series()
    for name, cell in last.items():
        # A word that other rows also hold, such as a "total" operation, is a value.
        if TOTAL.fullmatch(fold(cell)) and (frame[name] == cell).sum() == 1:
            sheet.leave_out(frame.index == frame.index[-1], "a total")
            return
