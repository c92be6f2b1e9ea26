"""Layouts with no capture histories: how often each unit was seen, or each occasion's totals."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.captures import Captures, Counts, Origin, Totals
from ..core.columns import as_counts, refuse_cell
from ..core.conditions import shown
from ..support.errors import DataError
from ..support.wording import as_option, quoted, words_in
from . import detection, identifiers, logs
from .covariates import typed_covariates
from .sheet import Options, Sheet, plain_name, with_account
from .times import in_time_order, require_no_period

TIMES = words_in(
    "times timesseen timescaught timescaptured sightings individuals abundance contacts captures "
    "episodes arrests apprehensions visits"
)
OCCASIONS = words_in("day date night occasion session sample pass visit week month time run")
_CAUGHT = words_in("caught catch catches captured captures removed")
_RECAPTURED = words_in("recaptured recaptures recaps recap")
_MARKED = words_in("marked markedbefore markedatlarge")
UNITS = words_in("units people persons")
_MOST_SOURCES = 12
_SPECIES = words_in("species taxon word")


def without_histories(
    sheet: Sheet, options: Options, given: dict[str, str], taken: set[str], wanted: list[str]
) -> Captures | None:
    """Repeat counts or totals, if the user says so or the table has no lists."""
    if not options.times and _has_lists(sheet, options, taken):
        return None
    identifier = given.get("id") or (identifiers.find_id(sheet) if options.id is None else None)
    if not (options.times or given or identifier) and (columns := _find_totals(sheet)):
        return with_account(_totals(sheet, columns, options), sheet)
    count, times = given.get("count"), options.times and sheet.column(options.times)
    if options.count is None:
        free = [name for name in sheet.named(UNITS) if name not in {*taken, times}]
        count = free[0] if free else detection.find_count(sheet, taken | {times or ""})
    times = times or _find_times(sheet, taken, count)
    count = None if count == times else count
    identifier = None if count else identifier
    if not times and not (identifier and sheet.frame[identifier].duplicated().any()):
        return None
    require_no_period(options)
    if times and not (count or identifier) and options.count is None:
        detection.require_no_hidden_count(sheet, [times], sheet.frame[times].nunique(), taken)
    if not times and options.source is None:
        _require_no_source(sheet, str(identifier), taken)
    return with_account(_counts(sheet, times, count, identifier, wanted, options), sheet)


def _numeric(sheet: Sheet, used: set[str | None]) -> list[str]:
    numbers = sheet.frame.head(100).apply(pd.to_numeric, errors="coerce").notna().all()
    return [name for name in numbers.index[numbers] if name not in used]


def _has_lists(sheet: Sheet, options: Options, taken: set[str]) -> bool:
    named = options.lists or options.source or options.history or len(sheet.as_list) > 1
    others, source = taken | set(sheet.named(TIMES | UNITS)), identifiers.find_source(sheet)
    is_totals = source and _find_totals(sheet) and sheet.frame[source].is_unique
    return bool(
        named
        or (options.source is None and source and not is_totals)
        or detection.find_history(sheet, others)
        or len(detection.find_lists(sheet, others, options.blank)) > 1
    )


def _require_no_source(sheet: Sheet, identifier: str, taken: set[str]) -> None:
    """A column with a few values, none of which a unit has twice, probably names the lists."""
    for name in sheet.frame.columns.difference([identifier, *taken]):
        if (
            sheet.frame[name].nunique() <= _MOST_SOURCES
            and not sheet.frame.duplicated([identifier, name]).any()
        ):
            raise DataError(
                f"Column {quoted(name)} may name the lists. If so, pass "
                f"{as_option('--source', name)}. "
                'If each row is only one more sighting, pass --source "".'
            )


def _counts(
    sheet: Sheet,
    times: str | None,
    count: str | None,
    identifier: str | None,
    wanted: list[str],
    options: Options,
) -> Captures:
    if identifier:
        logs.apply_conditions(sheet, [], identifier, options)
    frame, repeats = sheet.frame, sheet.repeats(sheet.frame.index)
    others = [name for name in frame if name not in (times, count, identifier)]
    table = typed_covariates(
        sheet, wanted, others if options.covariates is None else wanted, options
    )
    seen = as_counts(frame[times], sheet.decimal) if times else np.ones(len(frame), np.int64)
    units = repeats * (as_counts(frame[count], sheet.decimal) if count else 1)
    if identifier:
        unit = identifiers.units_of(sheet, frame[identifier])
        unit = logs.within_bands(sheet, unit, table, options.bands)
        table = identifiers.one_row_per_unit(sheet, unit, frame[[]], table)
        sheet.merged += int(repeats.sum()) - len(repeats)
        seen, units = (
            np.bincount(unit, seen * repeats).astype(np.int64),
            np.ones(len(table), np.int64),
        )
    sheet.notes.append(
        f"Column {times} was read as the number of times seen."
        if times
        else "Each row was read as one sighting. If a column names lists or dates, give --source."
    )
    name = times or "times seen"
    return Counts.from_times(table.assign(**{name: seen, "(units)": units}), name, "(units)")


def _find_times(sheet: Sheet, taken: set[str], count: str | None) -> str | None:
    """The column that says how often a row's units were seen. Beside a species, a count does."""
    names = [name for name in sheet.named(TIMES) if name not in taken]
    species = sheet.named(_SPECIES)
    if not names and count and species and species[0] not in taken:
        return count
    return names[0] if len(names) == 1 else None


def _find_totals(sheet: Sheet) -> tuple[str | None, str, str | None] | None:
    """The columns of occasions, catches and recaptures, if it has a row for each occasion."""
    occasion, caught, again = (
        next(iter(sheet.named(each)), None) for each in (OCCASIONS, _CAUGHT, _RECAPTURED)
    )
    is_removal = occasion and plain_name(occasion) in ("pass", "run")
    if caught and (again or is_removal or (occasion and plain_name(caught) != "captures")):
        return occasion, caught, again
    return None


def _totals(
    sheet: Sheet, columns: tuple[str | None, str, str | None], options: Options
) -> Captures:
    occasion, caught, again = columns
    if options.covariates:
        raise DataError("Totals for each occasion have no groups. Give a file for each group.")
    frame = sheet.frame
    if not again and (others := _numeric(sheet, {occasion, caught})):
        raise DataError(
            f"It seems to hold catches, but {quoted(others[0])} would be ignored. If that counts "
            "recaptures, name it recaptured. Removal needs equal effort, and no other column."
        )
    names = (
        frame[occasion].map(shown) if occasion else pd.Series(range(1, len(frame) + 1), frame.index)
    )
    if names.duplicated().any():
        refuse_cell(
            names, names.duplicated().to_numpy(), "Each occasion needs one row. Add them up."
        )
    if order := in_time_order(
        list(names.astype(str)), replace(options, period=None), str(occasion)
    ):
        frame = frame.iloc[pd.Index(names).get_indexer(list(order))]
    elif (numbers := pd.to_numeric(names, errors="coerce")).notna().all():
        frame = frame.iloc[numbers.argsort().to_numpy()]
    if len(frame) < 2:
        raise DataError("Totals need two occasions or more.")
    catches = as_counts(frame[caught], sheet.decimal)
    marked = as_counts(frame[again], sheet.decimal) if again else 0 * catches
    new = catches - marked
    if again and (bad := (new < 0) | (marked > new.cumsum() - new)).any():
        refuse_cell(
            frame[again],
            bad,
            f"Recaptures are part of {quoted(caught)}, and cannot outnumber it or those marked "
            "before.",
        )
    for name in sheet.named(_MARKED):
        stated = as_counts(frame[name].iloc[1:], sheet.decimal)
        if not any((stated == each[1:]).all() for each in (new.cumsum() - new, new.cumsum(), new)):
            raise DataError(
                f"Column {quoted(name)} does not follow from the catches, but Schnabel's method "
                "needs every new animal to be marked and released. If each row is a population "
                f"of its own, rename {quoted(occasion)} to group."
            )
    if not new.any():
        raise DataError("Nothing was caught. Check the data.")
    sheet.notes.append(
        f"{caught} was taken to include {again}, and every new animal to be marked and released."
        if again
        else f"{caught} was read as the numbers removed, with equal effort each time."
    )
    lists = tuple(names[frame.index].astype(str))
    first = np.eye(len(lists), dtype=bool)
    return Totals(lists, first, new, pd.DataFrame(index=range(len(lists))), Origin(), marked)
