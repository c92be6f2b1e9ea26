"""The layout with a row per group: two lists' sizes, and the number on both."""

import re

import numpy as np
import pandas as pd

from ..core.captures import Captures, Origin, tally
from ..core.columns import as_counts, refuse_cell
from ..support.errors import DataError
from ..support.wording import as_option, listing, quoted, words_in
from .covariates import typed_covariates
from .detection import is_label, numbers_in
from .sheet import Options, Sheet, plain_name, with_account
from .tallies import OCCASIONS
from .totals import leave_out_total_blocks

_SAMPLE = 1000
_BOTH = words_in("both onboth inboth overlap matched matches shared")
_ONLY = re.compile("only|alone$|^(unmarked|untagged)")
_RECAPTURED = words_in("recaptured recaptures m2")


def find_overlap(sheet: Sheet, taken: set[str]) -> str | None:
    """A column of counts that is named for those on both lists."""
    # Recaptures by day are totals for each occasion, and not groups.
    words = _BOTH if sheet.named(OCCASIONS) else _BOTH | _RECAPTURED
    names = [name for name in sheet.named(words) if name not in taken]
    return names[0] if len(names) == 1 and numbers_in(sheet, names[0], _SAMPLE).max() > 1 else None


def from_overlaps(sheet: Sheet, both: str, options: Options, wanted: list[str]) -> Captures:
    leave_out_total_blocks(sheet, both)
    named = [sheet.column(name) for name in options.lists or ()]
    table = _pattern_counts(sheet, both, named, set(wanted))
    kept = (
        [name for name in sheet.frame if name not in table]
        if options.covariates is None
        else wanted
    )
    if (
        len(table) > 1
        and not kept
        and (others := sheet.frame.columns.difference(table.columns)).size
    ):
        sheet.notes.append(
            "The rows were added up. For each one's own size, give "
            f"{as_option('--strata', others[0])}."
        )
    rows = np.arange(len(table)).repeat(3)
    counts = table.to_numpy().ravel() * sheet.repeats(table.index)[rows]
    histories = np.tile(np.array([[1, 0], [0, 1], [1, 1]], bool), (len(table), 1))
    covariates = typed_covariates(sheet, wanted, kept, options).iloc[rows]
    return with_account(tally(tuple(table)[:2], histories, counts, covariates, Origin()), sheet)


def _pattern_counts(sheet: Sheet, both: str, named: list[str], taken: set[str]) -> pd.DataFrame:
    """Each row's count on the first list alone, on the second alone, and on both."""
    others = [name for name in sheet.frame if name not in {*taken, both}]
    lists = named or [
        name for name in others if numbers_in(sheet, name, _SAMPLE).notna().mean() > 0.5
    ]
    if len(lists) != 2:
        # The sizes are offered only where no other column could be one.
        sizes = [name for name in lists if not is_label(numbers_in(sheet, name, _SAMPLE))]
        fix = f"Name them with --lists.{f' It has {listing(map(quoted, lists))}.' * bool(lists)}"
        if len(sizes) == 2:
            fix = f"Name them, as in {as_option('--lists', *sizes)}."
        raise DataError(
            f"Column {quoted(both)} seems to count the units on two lists, but which two columns "
            f"hold those lists' sizes? {fix}"
        )
    shared = as_counts(sheet.frame[both], sheet.decimal)
    table = {}
    for name in lists:
        only = _ONLY.search(plain_name(name))
        table[name] = as_counts(sheet.frame[name], sheet.decimal) - shared * (not only)
        if (table[name] < 0).any():
            refuse_cell(
                sheet.frame[name],
                table[name] < 0,
                f"A list's size includes the number in {quoted(both)}, so it cannot be smaller. If "
                "the column leaves those out, put 'only' in its name.",
            )
    if sizes := [name for name in lists if not _ONLY.search(plain_name(name))]:
        sheet.notes.append(
            f"The numbers in {listing(sizes)} were taken to include those in {both}."
        )
    return pd.DataFrame(table | {both: shared}, sheet.frame.index)
