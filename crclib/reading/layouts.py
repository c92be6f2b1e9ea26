"""From a sheet in any layout to `Captures`."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.captures import (
    NOT_RELEASED,
    Captures,
    from_repeated_rows,
)
from ..core.columns import (
    YES,
    as_counts,
    as_marks,
    convert,
    fold,
    mark_word,
    refuse_cell,
)
from ..core.patterns import distinct
from ..support.errors import DataError
from ..support.options import refuse
from ..support.wording import listing, quoted
from . import detection, identifiers, logs, overlaps, sites, tallies
from .covariates import decimal_mark, typed_covariates
from .list_columns import clear_lists, holds_identifiers, refuse_as_listless, require_most_listed
from .marks import require_known_marks, use_marks
from .published import leave_out_unseen_cell
from .sheet import Options, Sheet, blanked, matching, plain_name, with_account
from .times import ordered_columns, require_no_period
from .totals import leave_out_total_blocks

_MANY_ROWS = 100_000
_WEIGHT = re.compile(r"(p|sampl(e|ing)|survey|design|final|person)?(weights?|wt|wgt)\d*|poids|peso")


def to_captures(sheet: Sheet, options: Options) -> Captures:
    sheet.decimal = options.decimal or decimal_mark(sheet.frame, sheet.decimal)
    if options.marks:
        use_marks(sheet, options)
    if options.transpose:
        sheet.frame = sites.transposed(sheet)
        options = replace(options, lists=options.lists or ("*",), count="", id="")
    elif not (options.lists or options.source or options.history or options.times):
        sites.require_units_as_rows(sheet)
    if plots := sites.site_columns(sheet, _named_lists(sheet, options, set())):
        sheet.frame = sheet.frame.assign(**sites.presences(sheet.frame[plots], sheet).astype(int))
        options = replace(options, lists=options.lists or tuple(plots))
    sources = _sources(sheet, options.source)
    given = {
        name: identifiers.resolve_id(sheet, value) if name == "id" else sheet.column(value)
        for name in ("count", "id", "history")
        if (value := getattr(options, name))
    } | ({"source": sources[0]} if sources else {})
    wanted = [sheet.column(name) for name in options.covariates or ()]
    taken = {*given.values(), *sources, *wanted}
    if (
        NOT_RELEASED in sheet.frame
        and options.covariates is not None
        and NOT_RELEASED not in wanted
    ):
        wanted.append(NOT_RELEASED)
    taken |= {NOT_RELEASED} & set(sheet.frame)
    named_lists = set(_named_lists(sheet, options, taken))
    both = None if given else overlaps.find_overlap(sheet, taken | named_lists)
    if both and len(detection.find_lists(sheet, taken)) < 2:
        return overlaps.from_overlaps(sheet, both, options, wanted)
    if data := tallies.without_histories(sheet, options, given, taken, wanted):
        return data
    count = given.get("count")
    if options.count is None and "source" not in given:
        count = detection.find_count(sheet, taken | named_lists)
    if count:
        leave_out_total_blocks(sheet, count)
        leave_out_unseen_cell(sheet, count, list(named_lists))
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
        used = sources or [source]
        marks = logs.log_marks(sheet, used, identifier, options)
        times = sheet.repeats(sheet.frame.index)
        counts = np.ones(len(times), np.int64)
    elif options.count is None and not count and not identifier and (times == 1).all():
        detection.require_no_hidden_count(sheet, used, 2 ** min(len(used), 30), taken)
    if identifier and count:
        raise DataError(
            'A row cannot both count several units and identify one. Pass --count "" or --id "".'
        )

    others = [name for name in sheet.frame if name not in {*used, count, identifier}]
    if weights := [
        name for name in others if _WEIGHT.fullmatch(plain_name(name)) and name not in wanted
    ]:
        sheet.notes.append(
            f"If {weights[0]} holds sampling weights, they were not used: crclib does not support "
            "them."
        )
    unit = identifiers.units_of(sheet, sheet.frame[identifier]) if identifier else None
    if unit is not None:
        sheet.merged += int(times.sum()) - len(times)
        times = np.ones(len(times), np.int64)
    kept = (
        [name for name in others if _is_covariate(sheet, name)]
        if options.covariates is None
        else wanted
    )
    if len(marks) > _MANY_ROWS and (unit is None or unit.max() + 1 == len(unit)):
        # Each row is its own units, so rows that are alike need reading only once.
        columns = [*(marks[name] for name in marks), *(sheet.frame[name] for name in kept), counts]
        first, which = distinct((pd.factorize(column)[0] for column in columns), len(marks))
        order = np.argsort(first)
        unit, first, times = None, first[order], np.bincount(which, times)[order].astype(np.int64)
        sheet.frame, marks, counts = sheet.frame[kept].iloc[first], marks.iloc[first], counts[first]
    covariates = typed_covariates(sheet, wanted, kept, options)
    if clash := (set(marks) & set(covariates)) | (set(used) & set(wanted) - {*sources, source}):
        raise DataError(
            f"{quoted(min(clash))} is both a list and a covariate. Use it as one or the other."
        )
    if unit is not None:
        unit = logs.within_bands(sheet, unit, covariates, options.bands if source else {})
        frame = identifiers.one_row_per_unit(sheet, unit, marks, covariates)
        times = np.ones(len(frame), np.int64)
    else:
        frame = pd.concat([marks, covariates], axis=1)
    if count:
        frame[count] = counts
    return with_account(from_repeated_rows(frame, times, list(marks), count, False), sheet)


def _marks(
    sheet: Sheet, options: Options, given: dict[str, str], taken: set[str], counts: np.ndarray
) -> tuple[pd.DataFrame, list[str], str | None]:
    """Each list's marks and the columns that they came from; or a long file's source column."""
    history, source = given.get("history"), given.get("source")
    if not (history or source):
        as_read = sheet.frame
        _use_labelled_marks(sheet, taken, options)
        unnamed = [name for name in sheet.frame if sheet.named_by_us and name.startswith("list")]
        if options.lists and len(options.lists) == len(unnamed):
            sheet.frame = sheet.frame.rename(columns=dict(zip(unnamed, options.lists, strict=True)))
        named = _named_lists(sheet, options, taken)
        for name in options.lists if options.lists and named else ():
            if not matching(name, list(sheet.frame)):
                sheet.column(name)
        lists = named or detection.find_lists(sheet, taken, options.blank)
        source = None if named else identifiers.find_source(sheet)
        identifier = given.get("id") or identifiers.find_id(sheet)
        # A long file may have yes/no covariates, but a wide one does not repeat its identifiers.
        is_long = source and (
            len(lists) < 2 or (identifier and not sheet.frame[identifier].is_unique)
        )
        history = None if named or is_long else detection.find_history(sheet, taken)
        if not (is_long or history):
            if options.lists and not named:
                sheet.column(options.lists[0])
            if len(lists) < 2 and not named:
                require_known_marks(sheet, [name for name in sheet.frame if name not in taken], 2)
                refuse_as_listless(sheet, lists)
            odd = set(named) - set(
                detection.find_lists(sheet, set(sheet.frame) - set(named), options.blank)
            )
            require_known_marks(sheet, [name for name in named if name in odd], 1)
            lists = named or clear_lists(sheet, lists, counts, options.blank)
            marks = _wide_marks(sheet, lists, options.blank)
            if not named and not sheet.named(detection.COUNTS) and not options.count:
                require_most_listed(sheet, marks, counts)
            for name in [name for name in sheet.as_list if name in lists]:
                if mark_word(label := next(iter(as_read[name][marks[name]]), 1)) not in YES:
                    sheet.notes.append(f"In {name}, {quoted(label)} was read as 'on this list'.")
            sheet.frame = sheet.frame.assign(**{name: as_read[name] for name in sheet.as_list})
            in_order = tuple(map(fold, lists)) == tuple(map(fold, options.lists or ()))
            marks, sheet.disorder = ordered_columns(marks, options, in_order)
            return marks, lists, None
        source = source if is_long else None
    if source:
        return pd.DataFrame(), [source], source
    require_no_period(options)
    return _history_marks(sheet, str(history), options.lists), [str(history)], None


def _sources(sheet: Sheet, given: str | None) -> list[str]:
    """One column, or a session's and then an occasion's."""
    if not given or "," not in given or matching(given, list(sheet.frame)):
        return [sheet.column(given)] if given else []
    if len(names := given.split(",")) > 2:
        refuse("source", "one column, or two as in session,night", given)
    return [sheet.column(name.strip()) for name in names]


def _named_lists(sheet: Sheet, options: Options, taken: set[str]) -> list[str]:
    """The columns that `lists` names. A pattern passes over those that have another use."""
    found = (
        each
        for name in options.lists or ()
        for each in matching(name, list(sheet.frame))
        if each not in taken or fold(each) == fold(name)
    )
    return list(dict.fromkeys(found))


def _wide_marks(sheet: Sheet, lists: list[str], blank: tuple[str, ...]) -> pd.DataFrame:
    marks, notes = {}, {}
    for name in lists:
        column = blanked(sheet.frame[name], blank, "")
        if holds_identifiers(column):
            column = column.where(convert(column, fold) != "")
            identifiers.keys_of(column.dropna())
            marks[name] = column.notna().to_numpy()
            notes[name] = "An identifier in {} was read as 'on this list', and a blank as 'not'."
            continue
        marks[name], had_blanks = as_marks(blanked(sheet.frame[name], blank, "0", also_empty=True))
        if had_blanks:
            notes[name] = "Blanks in {} were read as 'not on this list'."
    for note in dict.fromkeys(notes.values()):
        sheet.notes.append(note.format(listing(name for name in notes if notes[name] == note)))
    if words := [quoted(word) if word else "a blank" for word in blank]:
        sheet.notes.append(f"In the lists, {listing(words, 'or')} was read as 'not on this list'.")
    return pd.DataFrame(marks, sheet.frame.index)


def _history_marks(sheet: Sheet, name: str, lists: tuple[str, ...] | None) -> pd.DataFrame:
    column = sheet.frame[name]
    words = convert(column, detection.history_word)
    if (odd := ~words.str.fullmatch("[01]+").to_numpy(dtype=bool)).any():
        refuse_cell(
            column,
            odd,
            "A history is a string of 0s and 1s. "
            + (
                "A spreadsheet rounded it: export the column as text."
                if "e+" in words[odd].iloc[0]
                else "Correct the cell."
            ),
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


def _use_labelled_marks(sheet: Sheet, taken: set[str], options: Options) -> None:
    named = _named_lists(sheet, options, taken)
    for name, marks in sheet.as_list.items():
        if name not in taken and (options.lists is None or name in named):
            sheet.frame = sheet.frame.assign(**{name: marks})


def _other_column(sheet: Sheet, source: str) -> str:
    if sheet.frame.shape[1] != 2:
        raise DataError(
            f"Column {quoted(source)} names the lists, but which one identifies the units? Pass "
            "--id."
        )
    return sheet.frame.columns.drop(source)[0]


def _is_covariate(sheet: Sheet, name: str) -> bool:
    """In a very large file, a column of text that never repeats would take minutes to type."""
    head = sheet.frame[name].head(1000)
    if (
        len(sheet.frame) > 1_000_000
        and head.is_unique
        and head.astype(str).str.contains("[A-Za-z]").all()
    ):
        sheet.notes.append(f"Column {name} was left out, because it seems to be an identifier.")
        return False
    return True
