"""Find the table in rows of cells: its header, and what lies above, below and beside it."""

import re

import numpy as np
import pandas as pd

from ..core.columns import NO, YES, fold, mark_word
from ..core.patterns import Bools
from ..support.errors import DataError
from ..support.wording import counted
from .published import pattern_columns
from .sheet import Sheet, distinct_names

TOTAL = re.compile(
    r"(grand |sub-?|gesamt)?(totals?|totaux|totales|sum|summe|somme|suma|gesamt|insgesamt)( .*|:)?"
)
_ROW_NAMES = re.compile(r"|x|unnamed: 0|\.\.\.1|row\.names")
_MOST_TITLE_ROWS = 200
# Single letters may well be the names of lists, so they do not mark a row as data.
_SURE_MARKS = {word for word in YES | NO if len(word) > 1} - {"no"} | {"0", "1", "x"}


def lay_out(cells: pd.DataFrame, sheet: Sheet, needs_header: bool = True) -> None:
    """Fill the sheet's frame with the rows under the header.

    Unless it `needs_header`, a single column is left as it is, under the name "".
    """
    filled = (cells != "").to_numpy(bool)
    used = filled.any(axis=1)
    sheet.rows_read = int(sheet.repeats(cells.index).sum())
    sheet.left_out["empty"] = int(sheet.repeats(cells.index[~used]).sum())
    if not used.all():
        cells, filled = cells[used], filled[used]
    if not needs_header and not filled[:, 1:].any():
        sheet.frame = cells.reindex(columns=[0]).set_axis([""], axis=1)
        sheet.leave_out((sheet.frame[""] == "#").to_numpy(bool), "a comment or footnote")
        return
    if len(cells) < 2:
        raise DataError("It needs a header and at least one row of data.")
    top = {number: list(row) for number, *row in cells.head(_MOST_TITLE_ROWS).itertuples()}
    at, header = _find_header(top)
    sheet.account([number for number in top if number < at], "above the header")
    start = cells.index.get_loc(at)
    if header is None:
        header = _names_for(cells.iloc[start:], at, sheet)
    else:
        start, sheet.rows_read = start + 1, sheet.rows_read - 1  # The header is no record.
        sheet.left_out["the header again"] = int(sheet.repeats([at])[0]) - 1
    sheet.frame = cells.iloc[start:]
    sheet.leave_out(_remarks(sheet.frame, filled[start:], len(header)), "a comment or footnote")
    sheet.frame = _with_header(sheet.frame, header, sheet)
    _leave_out_summaries(sheet)


def _names_for(cells: pd.DataFrame, first: int, sheet: Sheet) -> list[str]:
    """A table with no header is clear if it holds only marks, or histories and their counts."""
    sample = cells.head(1000).astype(object)
    sample = sample.loc[:, : sample.columns[(sample != "").any()][-1]].map(mark_word)
    is_history = sample[0].str.fullmatch("[01]+").all() and sample[0].str.len().max() > 1
    if is_history and sample.shape[1] <= 2 and sample.iloc[:, -1].str.fullmatch(r"\d+;?").all():
        names, what = ["history", "count"][: sample.shape[1]], "capture histories"
    elif is_history and not sample[1].str.fullmatch(r"[-\d.,;]*").any():
        names = ["history", *(f"covariate{at}" for at in sample.columns[1:])]
        what = "capture histories and covariates"
    elif sample.isin(YES | NO).all(axis=None):
        names, what = [f"list{at + 1}" for at in sample], "a column for each list"
    elif _ends_in_counts(sample):
        names = [*(f"list{at + 1}" for at in sample.columns[:-1]), "count"]
        what = "a column for each list, and then a count"
    else:
        raise DataError(
            f"Row {first} looks like data, not a header. Add a row that names the columns."
        )
    sheet.notes.append(f"There is no header, so the rows were read as {what}.")
    sheet.named_by_us = True
    return names


def _ends_in_counts(sample: pd.DataFrame) -> bool:
    """A last column of ages would not have each pattern only once."""
    marks = sample.iloc[:, :-1]
    return bool(
        marks.shape[1] > 1
        and marks.isin(YES | NO).all(axis=None)
        and not marks.duplicated().any()
        and sample.iloc[:, -1].str.fullmatch(r"\d+|na|< ?\d+").all()
    )


def _remarks(frame: pd.DataFrame, filled: Bools, width: int) -> Bools:
    marked = frame[0].astype("string[pyarrow]").str.contains(r"^[#*]|:").to_numpy(bool)
    suspects = np.flatnonzero(marked | ~filled[:, 1:].any(axis=1) & (width > 1))
    remarks = np.zeros(len(frame), bool)
    rows = frame.iloc[suspects].itertuples(index=False)
    remarks[suspects] = [_is_remark(list(row), width) for row in rows]
    return remarks


def _find_header(rows: dict[int, list[str]]) -> tuple[int, list[str] | None]:
    """The fullest row before the data begin; among equals, the first with the fewest numbers.

    Without a header, it is the first row of data, and None.
    """
    comments = [number for number, cells in rows.items() if cells[0] == "#" and not any(cells[1:])]
    numbers = [number for number in rows if number not in comments] or comments
    words = [[mark_word(cell) for cell in rows[number]] for number in numbers]
    is_data = [
        any(word in _SURE_MARKS or re.fullmatch("[01]+", word) for word in row) for row in words
    ]
    start = next((at for at in range(1, len(words)) if is_data[at]), None)

    def fullness(at: int) -> tuple[int, int]:
        cells = 0 if words[at][0].startswith("# ") else 1 + sum(map(bool, words[at][1:]))
        return cells, -sum(word[:1].isdigit() for word in words[at])

    at = max(range(start or max(len(words) - 1, 1)), key=fullness)
    digits = [word for word in words[at] if re.fullmatch("[01]+", word)]
    header = rows[numbers[at]]
    header = header[: max(place for place, cell in enumerate(header) if cell) + 1]
    numbered = words[at][:3] in (["0", "1", "2"], ["1", "2", "3"]) or header == ["1", "2"]
    numbered = numbered or bool(pattern_columns(header[1:] if header[0] == "" else header))
    if not numbered and (len(digits) > 1 or any(len(word) > 1 for word in digits) or "0" in digits):
        return numbers[at], None
    return numbers[at], header


def is_footer(cell: str) -> bool:
    """Whether the only cell of a row is a remark or a total, and no identifier."""
    return _is_remark([cell], 1) or bool(re.match(r"totals?\b", fold(cell)))


def _is_remark(cells: list[str], width: int) -> bool:
    first = cells[0].strip()
    if re.match(r"#+ |#$|\*+ |(?i:source|notes?|quelle|fuente) ?:", first):
        return not any(mark_word(cell) in _SURE_MARKS for cell in cells[1:])
    return width > 1 and len(first.split()) > 2 and not "".join(cells[1:]).strip()


def _with_header(frame: pd.DataFrame, header: list[str], sheet: Sheet) -> pd.DataFrame:
    if frame.empty:
        raise DataError("It has a header but no rows of data.")
    filled = frame != ""
    frame = frame.iloc[:, : max(len(header), int(np.flatnonzero(filled.any())[-1]) + 1)]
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
    keep = [at for at, name in enumerate(header) if name or (frame[at] != "").any()]
    if (
        len(keep) > 2
        and _ROW_NAMES.fullmatch(fold(header[keep[0]]))
        and _are_row_names(frame[keep[0]])
    ):
        sheet.notes.append("The first column only numbers the rows, and was left out.")
        keep = keep[1:]
    names = [header[at] or f"column {at + 1}" for at in keep]
    return frame[keep].set_axis(distinct_names(names, sheet), axis=1)


def _are_row_names(column: pd.Series) -> bool:
    column = column.astype("string[pyarrow]")
    numbers = column[column.str.fullmatch(r"0|[1-9]\d*")]
    histories = len(column) > 2 and column.str.fullmatch("[01]+").all()
    return len(numbers) >= max(len(column) - 1, 1) and numbers.is_unique and not histories


def _leave_out_summaries(sheet: Sheet) -> None:
    frame = sheet.frame
    suspects = frame[frame.iloc[:, -1] == frame.columns[-1]].astype(object)
    repeats = suspects.index[(suspects == frame.columns).sum(axis=1) >= max(frame.shape[1] - 1, 2)]
    sheet.leave_out(frame.index.isin(repeats), "the header again")
    frame = sheet.frame
    last = frame.iloc[-1][lambda cells: cells != ""] if len(frame) > 1 else pd.Series()
    for name, cell in last.items():
        # A word that other rows also hold, such as a "total" operation, is a value.
        if TOTAL.fullmatch(fold(cell)) and (frame[name] == cell).sum() == 1:
            sheet.leave_out(frame.index == frame.index[-1], "a total")
            return
