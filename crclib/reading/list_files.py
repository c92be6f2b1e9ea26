"""A file of identifiers for each list, stacked into one long sheet."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..core.columns import fold
from ..support.errors import DataError
from ..support.privacy import Note
from .formats import open_sheet
from .grid import is_footer
from .identifiers import find_id, keys_of
from .sheet import Options, Sheet

_ID, _SOURCE = "(identifier)", "(list)"


def stack_files(paths: Mapping[str, Path], options: Options) -> tuple[Sheet, Options]:
    """The long sheet, and the options that read it."""
    stacked, frames = Sheet(), []
    for name, path in paths.items():
        try:
            sheet = open_sheet(path, options, header=False)
            column = _identifier(sheet, options)
            keys = keys_of(sheet.frame[column])
        except DataError as error:
            raise DataError(f"{path}: {error}") from None
        frame = (
            sheet.frame.drop(columns=column)
            .rename(columns=fold)
            .assign(**{_ID: keys, _SOURCE: name})
        )
        frames.append(
            frame.loc[:, ~frame.columns.duplicated()].rename(
                index=f"{{}} of {path.name.replace('{', '').replace('}', '')}".format
            )
        )
        stacked.rows_read += sheet.rows_read
        stacked.merged += int(sheet.repeats(sheet.frame.index).sum()) - len(frame)
        stacked.decimal = sheet.decimal
        stacked.left_out.update(sheet.left_out)
        stacked.notes += [Note(f"{path.name}: ", note) for note in sheet.notes]
    stacked.frame = pd.concat(frames)
    return stacked, replace(options, lists=tuple(paths), id=_ID, source=_SOURCE, count="")


def _identifier(sheet: Sheet, options: Options) -> str:
    if list(sheet.frame) == [""]:
        sheet.leave_out(sheet.frame[""].map(is_footer).to_numpy(dtype=bool), "a total or footnote")
        _take_header(sheet, options)
    if sheet.frame.empty:
        raise DataError("It holds no identifiers. Leave this list out.")
    if sheet.frame.shape[1] == 1:
        return sheet.frame.columns[0]
    if (column := sheet.column(options.id) if options.id else find_id(sheet)) is None:
        raise DataError("It has several columns. Say which identifies the units with --id.")
    if not options.id:
        numbers = [str(number) for number in range(1, len(sheet.frame) + 1)]
        if sheet.frame[column].astype(str).tolist() == numbers:
            raise DataError(
                f"Column {column!r} may only number this file's rows. Say which column matches "
                "units across files with --id."
            )
        sheet.notes.append(f"Units were matched on column {column}.")
    return column


def _take_header(sheet: Sheet, options: Options) -> None:
    """A single column may or may not start with its name."""
    cells = sheet.frame[""]
    if cells.empty:
        return
    first = cells.iloc[0]
    named = find_id(Sheet(pd.DataFrame(columns=[first]))) or fold(first) == fold(options.id or "")
    unlike_rest = not re.search(r"\d", first) and cells.iloc[1:].str.contains(r"\d").all()
    if named or unlike_rest:
        sheet.rows_read -= 1
        sheet.frame = sheet.frame.iloc[1:]
    elif not re.search(r"\d", first):
        sheet.notes.append(
            "The first row was read as an identifier. If it is a header, name it with --id."
        )
