"""A file or a sheet of identifiers for each list, stacked into one long sheet."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import pandas as pd

from ..core.columns import fold
from ..support.errors import DataError
from ..support.notes import Note
from ..support.wording import as_option
from .grid import is_footer
from .identifiers import find_id, keys_of, resolve_id
from .sheet import Options, Sheet

_ID, _SOURCE = "(identifier)", "(list)"


def stack(sheets: Mapping[str, tuple[str, Sheet]], options: Options) -> tuple[Sheet, Options]:
    """From each list's place and sheet: the long sheet, and the options that read it."""
    stacked, frames = Sheet(), []
    for name, (place, sheet) in sheets.items():
        try:
            column = _identifier(sheet, options)
            keys = keys_of(sheet.frame[column])
        except DataError as error:
            raise DataError(f"{place}: {error}") from None
        frame = sheet.frame.drop(columns=column).rename(columns=fold)
        frame = frame.assign(**{_ID: keys, _SOURCE: name}).loc[:, lambda f: ~f.columns.duplicated()]
        frames.append(frame.set_axis(frame.index.astype(str) + f" of {place}"))
        stacked.rows_read += sheet.rows_read
        stacked.merged += int(sheet.repeats(sheet.frame.index).sum()) - len(frame)
        stacked.decimal = sheet.decimal
        stacked.left_out.update(sheet.left_out)
        stacked.notes += [Note(f"{place}: ", note) for note in sheet.notes]
    if not options.id and _are_serials([frame[_ID] for frame in frames]):
        raise DataError(
            f"Each list's identifiers run from {frames[0][_ID].iloc[0]} upwards, so they may only "
            "number its rows. Say which column matches units across the lists with --id."
        )
    stacked.frame = pd.concat(frames)
    return stacked, replace(options, lists=tuple(sheets), id=_ID, source=_SOURCE, count="")


def id_option(frames: Sequence[pd.DataFrame]) -> str:
    """The option that names the fewest shared columns that tell every frame's rows apart."""
    shared = [name for name in frames[0] if all(name in frame for frame in frames)]
    shared = [n for n in shared if not _are_serials([frame[n] for frame in frames])]
    keys = [*([name] for name in shared), *(list(pair) for pair in combinations(shared[:12], 2))]
    named = find_id(Sheet(frames[0][shared]))

    def cost(key: list[str]) -> tuple[int, bool]:
        return sum(frame.duplicated(key).sum() for frame in frames), named not in key

    return as_option("--id", *min(keys, key=cost)) if keys else "--id"


def _are_serials(columns: Sequence[pd.Series]) -> bool:
    starts = set(map(_serial_start, columns))
    return len(starts) == 1 and None not in starts


def _serial_start(column: pd.Series, least: int = 5) -> int | None:
    """The first number, if the column only counts upwards from it."""
    first = str(column.iloc[0]) if len(column) >= least else ""
    if not first.isdecimal():
        return None
    serial = map(str, range(int(first), int(first) + len(column)))
    return int(first) if all(map(str.__eq__, column.astype(str), serial)) else None


def _identifier(sheet: Sheet, options: Options) -> str:
    if list(sheet.frame) == [""]:
        footers = sheet.frame[""].astype(object).map(is_footer)
        sheet.leave_out(footers.to_numpy(dtype=bool), "a total or footnote")
        _take_header(sheet, options)
    if sheet.frame.empty:
        raise DataError("It holds no identifiers. Leave this list out.")
    if sheet.frame.shape[1] == 1:
        return sheet.frame.columns[0]
    if (column := resolve_id(sheet, options.id) if options.id else find_id(sheet)) is None:
        example = id_option([sheet.frame])
        raise DataError(f"It has several columns. Say which identify the units, as in {example}.")
    if not options.id:
        if _serial_start(sheet.frame[column], least=1) == 1:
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
