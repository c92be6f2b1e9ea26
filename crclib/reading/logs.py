"""A long file, with a row for each record or capture: which rows count, and on which list."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.columns import UNKNOWN, convert, fold, refuse_cell
from ..core.conditions import Bands, shown
from ..core.schedule import WITHIN, month_of
from ..core.values import is_time
from ..support.errors import DataError
from ..support.notes import Count, Note
from ..support.wording import as_option, listing, quoted
from .covariates import one_spelling, typed
from .identifiers import MOST_LISTS, whole
from .sheet import MOST_CELLS, Options, Sheet, blanked, matching
from .times import in_time_order, require_no_period
from .unknowns import unknown_words

_NO_TAG = {*UNKNOWN, "none", "no tag", "untagged", "unmarked", "unringed", "unbanded", "escaped"}


def log_marks(sheet: Sheet, sources: list[str], identifier: str, options: Options) -> pd.DataFrame:
    """A column of marks for each list, once the rows that do not count have left the sheet."""
    apply_conditions(sheet, sources, identifier, options)
    names, order, is_timed = _occasions(sheet.frame[sources[0]], options)
    sheet.list_column = sources[0]
    if len(sources) > 1:
        inner, within, _ = _occasions(sheet.frame[sources[1]], replace(options, period=None))
        names = names + WITHIN + inner
        present = set(names)
        order = [each for a in order for b in within if (each := a + WITHIN + b) in present]
    if is_timed:
        sheet.leave_out(convert(sheet.frame[identifier], fold).isin(_NO_TAG).to_numpy(), "no tag")
        names = names[sheet.frame.index]
    if len(order) > (most := min(MOST_LISTS, 10 * MOST_CELLS // max(len(names), 1))):
        rows = f" for {len(names):,} rows" * (most < MOST_LISTS)
        raise DataError(
            f"Column {quoted(sources[0])} names {len(order):,} lists, and the limit{rows} is "
            f"{most:,}. Check --source, or group dates with --period."
        )
    if strays := [name for name in options.lists or () if not matching(name, order)]:
        raise DataError(
            f"Column {quoted(sources[0])} never names {quoted(strays[0])}. It has "
            f"{listing(map(quoted, order))}."
        )
    by_fold = {fold(name): name for name in order}
    wanted = [
        each
        for name in options.lists or ()
        for each in ([name] if fold(name) in by_fold else matching(name, order))
    ]
    if not (is_timed or wanted):
        sheet.disorder = (
            f"The order in time of {listing(order)} is not known. Give it, as in "
            f"{as_option('--lists', *order)}, but with the earliest first."
        )
    marks = {name: (names == by_fold[fold(name)]).to_numpy() for name in wanted or order}
    return pd.DataFrame(marks, sheet.frame.index)


def _occasions(column: pd.Series, options: Options) -> tuple[pd.Series, list[str], bool]:
    """Each row's list, the lists in order, and whether that order is one of time."""
    names = list_names(column)
    labels = list(names.unique())
    if options.lists and all(map(month_of, labels)):
        return names, sorted(labels, key=lambda name: month_of(name) or 0), True
    if timed := in_time_order(labels, options, str(column.name)):
        return names.map(timed).astype(object), list(dict.fromkeys(timed.values())), True
    require_no_period(options)
    stems = {re.sub(r"\d+", "#", fold(name)) for name in labels}
    return names, in_natural_order(labels), len(stems) == 1 and "#" in stems.pop()


def list_names(column: pd.Series) -> pd.Series:
    names = one_spelling(convert(column, lambda value: shown(whole(value))))
    words = convert(names, fold)
    if (blank := words.isin(unknown_words(words.unique())).to_numpy()).any():
        refuse_cell(column, blank, "Every row needs the name of its list. Fill it in.")
    return names


def in_natural_order(labels: Sequence[str]) -> list[str]:
    """With 2 before 10."""
    return sorted(labels, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), fold(name)))


def apply_conditions(sheet: Sheet, sources: list[str], identifier: str, options: Options) -> None:
    """Those on a column that differs between one unit's rows. The rest can wait for the join."""
    frame, keep = sheet.frame, np.ones(len(sheet.frame), bool)
    units = convert(frame[identifier], fold)
    for each in options.where:
        name = sheet.column(each.name)
        column = typed(
            blanked(frame[name], options.blank, ""), sheet.decimal, options.dates, options.keep
        )
        each.require_present(column)
        rows = column.groupby(units.mask(units.isin(_NO_TAG)))
        varies = rows.transform("nunique") > 1
        if name in sources or varies.any():
            keep &= each.holds(column.fillna(rows.transform("first").mask(varies)))
            sheet.applied.append(each)
    if not keep.any():
        raise DataError(f"No row has {listing(sheet.applied)}. Check the spelling.")
    if sheet.applied:
        sheet.left_out[f"not with {listing(sheet.applied)}"] += int(
            sheet.repeats(frame.index[~keep]).sum()
        )
        sheet.frame, sheet.lost = frame[keep], len(set(units) - set(units[keep]) - _NO_TAG)


def within_bands(
    sheet: Sheet, unit: np.ndarray, covariates: pd.DataFrame, bands: Mapping[str, Sequence[object]]
) -> np.ndarray:
    """Make a unit's rows agree where they lie in one band. In each band of time it counts anew."""
    for name in set(bands) & set(covariates):
        column = covariates[name]
        labels = Bands.of(column, bands[name]).label(column)
        if is_time(column):
            before, unit = (
                unit.max(),
                pd.factorize(pd.Series(unit).astype(str) + labels.fillna("").to_numpy())[0],
            )
            if again := int(unit.max() - before):
                sheet.notes.append(
                    Note(
                        f"Each band of {name} is a population of its own, so the total has ",
                        Count(again, "repeat"),
                        " of units that were seen in several.",
                    )
                )
        one_band = labels.groupby(unit).transform("nunique") <= 1
        covariates[name] = column.mask(one_band, column.groupby(unit).transform("min"))
    return unit
