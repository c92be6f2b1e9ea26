"""From a sheet in any layout to `Captures`."""

import numpy as np
import pandas as pd

from ..core.captures import Captures, from_repeated_rows, with_origin
from ..core.columns import as_counts, as_marks, convert, fold, refuse_cell, text_columns
from ..support.errors import DataError
from ..support.wording import listing, quoted, words_in
from . import detection, identifiers
from .covariates import decimal_mark, typed
from .grid import TOTAL
from .sheet import Options, Sheet

_EVERYONE = words_in("all both overall combined tous ensemble alle beide todos ambos")


def to_captures(sheet: Sheet, options: Options) -> Captures:
    sheet.decimal = options.decimal or decimal_mark(sheet.frame, sheet.decimal)
    given = {
        name: sheet.column(value)
        for name in ("count", "id", "source", "history")
        if (value := getattr(options, name))
    }
    wanted = [sheet.column(name) for name in options.covariates or ()]
    taken = {*given.values(), *wanted}
    named_lists = {name for name in sheet.frame if fold(name) in map(fold, options.lists or ())}
    count = given.get("count")
    if options.count is None and "source" not in given:
        count = detection.find_count(sheet, taken | named_lists)
    if count:
        _leave_out_total_blocks(sheet, count)
    counts = (
        as_counts(sheet.frame[count], sheet.decimal)
        if count
        else np.ones(len(sheet.frame), np.int64)
    )
    taken |= {count} if count else set()

    identifier = given.get("id")
    if options.id is None and not count:
        identifier = next(
            (name for name in sheet.named(identifiers.ID_NAMES) if name not in taken | named_lists),
            None,
        )
    taken |= {identifier} if identifier else set()
    times = sheet.repeats(sheet.frame.index)
    marks, used, source = _marks(sheet, options, given, taken, counts * times)
    if source:
        identifier = identifier or identifiers.find_id(sheet) or _other_column(sheet, source)
    elif options.count is None and not count and not identifier and (times == 1).all():
        detection.require_no_hidden_count(sheet, used, taken)
    if identifier and count:
        raise DataError(
            "A row cannot both count several units and identify one. Pass --count '' or --id ''."
        )

    others = [name for name in sheet.frame if name not in {*used, count, identifier}]
    covariates = _covariates(sheet, wanted, others, options)
    if clash := (set(marks) & set(covariates)) | (set(used) & set(wanted)):
        raise DataError(
            f"{quoted(min(clash))} is both a list and a covariate. Use it as one or the other."
        )
    if identifier:
        frame = identifiers.one_row_per_unit(
            sheet, identifiers.units_of(sheet, sheet.frame[identifier]), marks, covariates
        )
        sheet.merged += int(times.sum()) - len(times)
        times = np.ones(len(frame), np.int64)
    else:
        frame = pd.concat([marks, covariates], axis=1)
    if count:
        frame[count] = counts
    return with_account(from_repeated_rows(frame, times, list(marks), count, False), sheet)


def _marks(
    sheet: Sheet, options: Options, given: dict[str, str], taken: set[str], counts: np.ndarray
) -> tuple[pd.DataFrame, list[str], str | None]:
    """Each list's marks, the columns that they came from, and the source column of a long file."""
    history, source = given.get("history"), given.get("source")
    if not (history or source):
        _use_stata_codes(sheet, taken, options)
        named = options.lists and any(
            fold(name) in map(fold, sheet.frame) for name in options.lists
        )
        lists = (
            [sheet.column(name) for name in options.lists or ()]
            if named
            else detection.find_lists(sheet, taken)
        )
        source = None if named else identifiers.find_source(sheet)
        # A long file may have yes/no covariates, but a wide one does not repeat its identifiers.
        identifier = given.get("id") or identifiers.find_id(sheet)
        is_long = source and (
            len(lists) < 2 or (identifier and not sheet.frame[identifier].is_unique)
        )
        history = None if named or is_long else detection.find_history(sheet, taken)
        if not (is_long or history):
            if options.lists and not named:
                sheet.column(options.lists[0])
            return _wide_marks(sheet, lists, counts, clear=bool(named)), lists, None
        source = source if is_long else None
    if source:
        return identifiers.marks_from_sources(sheet.frame[source], options.lists), [source], source
    return _history_marks(sheet, str(history), options.lists), [str(history)], None


def _wide_marks(sheet: Sheet, lists: list[str], counts: np.ndarray, clear: bool) -> pd.DataFrame:
    if len(lists) < 2 and not clear:
        found = f"Only {quoted(lists[0])} looks" if lists else "No column looks"
        raise DataError(
            f"{found} like a list of 1s and 0s, and two or more are needed. The columns are "
            f"{listing(map(quoted, sheet.frame))}. Name the lists with --lists, or a column of "
            "histories with --history; for a row per record, pass --id and --source."
        )
    read = {name: as_marks(sheet.frame[name]) for name in lists}
    if blanks := [name for name, (_, blank) in read.items() if blank]:
        sheet.notes.append(f"Blanks in {listing(blanks)} were read as 'not on this list'.")
    if not clear:
        detection.require_clear_lists(sheet, lists, counts)
    return pd.DataFrame({name: marks for name, (marks, _) in read.items()}, sheet.frame.index)


def _history_marks(sheet: Sheet, name: str, lists: tuple[str, ...] | None) -> pd.DataFrame:
    column = sheet.frame[name]
    words = convert(column, detection.history_word)
    if (odd := ~words.str.fullmatch("[01]+").to_numpy(dtype=bool)).any():
        refuse_cell(
            column,
            odd,
            "A history is a string of 0s and 1s. If a spreadsheet rounded it, export the column "
            "as text.",
        )
    lengths = words.str.len().to_numpy(dtype=int)
    k = len(lists) if lists else int(lengths.max(initial=0))
    if k > identifiers.MOST_LISTS:
        raise DataError(
            f"The histories have {k:,} digits, and the limit is {identifiers.MOST_LISTS:,} lists."
        )
    kept_zeros = words.str.match("0.").any()
    if (wrong := lengths != k if kept_zeros else lengths > k).any():
        refuse_cell(column, wrong, f"A history needs {k} digits, one for each list.")
    if (lengths < k).any():
        basis = (
            "you named"
            if lists
            else "the longest history shows; if there are more, name them with --lists"
        )
        sheet.notes.append(
            f"Histories had lost their leading zeros, which were restored to the {k} lists that "
            f"{basis}."
        )
    digits = np.frombuffer("".join(words.str.zfill(k)).encode(), np.uint8).reshape(len(words), k)
    return pd.DataFrame(
        digits == ord("1"), column.index, lists or [f"list{at + 1}" for at in range(k)]
    )


def _use_stata_codes(sheet: Sheet, taken: set[str], options: Options) -> None:
    for name, codes in sheet.frame.attrs.pop("codes", {}).items():
        possible = options.lists is None or fold(name) in map(fold, options.lists)
        if possible and name not in taken and np.isin(codes[~np.isnan(codes)], (0, 1)).all():
            sheet.frame[name] = codes[sheet.frame.index - 1]


def _other_column(sheet: Sheet, source: str) -> str:
    if sheet.frame.shape[1] != 2:
        raise DataError(
            f"Column {quoted(source)} names the lists, but which one identifies the units? Pass "
            "--id."
        )
    return sheet.frame.columns.drop(source)[0]


def _leave_out_total_blocks(sheet: Sheet, count: str) -> None:
    """Rows for a stratum called Total or All repeat the units of all the others."""
    for name in text_columns(sheet.frame.drop(columns=[count], errors="ignore")):
        is_total = convert(
            sheet.frame[name],
            lambda value: bool(TOTAL.fullmatch(fold(value))) or fold(value) in _EVERYONE,
            False,
        ).to_numpy(dtype=bool)
        if is_total.any():
            counts = as_counts(sheet.frame[count], sheet.decimal) * sheet.repeats(sheet.frame.index)
            if counts[is_total].sum() in (counts[~is_total].sum(), 2 * counts[~is_total].sum()):
                sheet.leave_out(is_total, "a total")


def _covariates(
    sheet: Sheet, wanted: list[str], others: list[str], options: Options
) -> pd.DataFrame:
    """Those asked for must be clean. Of the rest, one that is not is left out, with a note."""
    columns = {}
    for name in others if options.covariates is None else wanted:
        try:
            columns[name] = typed(sheet.frame[name], sheet.decimal, options.dates)
        except DataError:
            if name in wanted:
                raise
            sheet.notes.append(
                f"Column {name} was left out, because its values are mixed or ambiguous. Name it "
                "in covariates to see where."
            )
    # A covariate keeps the spelling by which it was asked for, so that estimators find it.
    return pd.DataFrame(columns, sheet.frame.index).rename(
        columns=dict(zip(wanted, options.covariates or (), strict=True))
    )


def with_account(data: Captures, sheet: Sheet) -> Captures:
    sheet.left_out.update(dict(data.origin.left_out))
    return with_origin(
        data,
        rows_read=sheet.rows_read,
        left_out=tuple(sheet.left_out.items()),
        merged=sheet.merged,
        notes=(*sheet.notes, *data.notes),
    )
