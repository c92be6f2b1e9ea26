"""Tables of counts as they are published: a column per pattern, an unseen cell, counts like <10."""

import re
from copy import deepcopy

import numpy as np
import pandas as pd

from ..core.columns import NO, UNKNOWN, YES, convert, fold, mark_word, refuse_cell
from . import detection
from .sheet import Options, Sheet

_PATTERN = re.compile(r"(\D*)([01]{2,})")
_RANGE = re.compile(r"(<=?|≤) ?(\d{1,9})|(\d{1,9}) ?(?:-|–|to) ?(\d{1,9})")
_VERSIONS = 9


def pattern_columns(names: list[str]) -> dict[str, str]:
    """The history that each column stands for, if they are named like 011 or n011."""
    found = {name: match for name in names if (match := _PATTERN.fullmatch(name))}
    kinds = {(match[1], len(match[2])) for match in found.values()}
    if len(kinds) != 1 or len(found) < 3:
        return {}
    # Occasions t01, t10 and t11 have t02 beside them, and a damaged pattern is no covariate.
    series = re.compile(re.escape(kinds.pop()[0]) + r"\d.*")
    if any(series.match(name) or fold(name) in UNKNOWN for name in names if name not in found):
        return {}
    return {name: match[2] for name, match in found.items()}


def stack_patterns(sheet: Sheet) -> None:
    """Turn a column for each pattern into a row for each."""
    frame, columns = sheet.frame, pattern_columns(list(sheet.frame))
    if not columns or {"history", "count"} & set(frame):
        return
    if len(frame) > 1 and len(detection.find_lists(Sheet(frame[list(columns)]), set())) == len(
        columns
    ):
        return
    rest = frame.drop(columns=list(columns))
    sheet.frame = pd.concat(
        rest.assign(history=history, count=frame[name]) for name, history in columns.items()
    )
    sheet.rows_read += int(sheet.repeats(frame.index).sum()) * (len(columns) - 1)
    sheet.notes.append("Each column named like a pattern was read as its count, and is a row here.")


def leave_out_unseen_cell(sheet: Sheet, count: str, lists: list[str]) -> None:
    """R's tables have a row for those on no list, whose count is NA."""
    frame = sheet.frame
    if not (blank := convert(frame[count], fold).isin(UNKNOWN).to_numpy()).any():
        return
    if history := detection.find_history(sheet, {count}):
        unseen = convert(frame[history], detection.history_word).str.fullmatch("0+")
    else:
        words = frame[lists or detection.find_lists(sheet, {count})].map(mark_word)
        unseen = words.isin(NO).any(axis=1) & ~words.isin(YES).any(axis=1)
    sheet.leave_out(blank & unseen.to_numpy(bool), "the unseen cell, with no count")


def range_versions(sheet: Sheet, options: Options) -> list[Sheet]:
    """Versions of the table that span each count given as a range. The first takes the middles."""
    named = [sheet.column(options.count)] if options.count else sheet.named(detection.COUNTS)
    if options.count == "" or len(named) != 1 or sheet.frame[named[0]].dtype.kind in "iuf":
        return [sheet]
    column = sheet.frame[named[0]]
    ends = convert(column, _ends, None)
    if not (ranged := ends.notna().to_numpy()).any():
        return [sheet]
    low, high = np.array(list(ends[ranged])).T
    if (low > high).any():
        refuse_cell(
            column[ranged], low > high, "A range of counts runs upwards from 1. Correct it."
        )
    # Each cell gets its own order of values, by its content, so the rows' order changes nothing.
    content = sheet.frame[ranged][sorted(sheet.frame)].astype(str).fillna("").agg(tuple, axis=1)
    steps = np.delete(np.arange(_VERSIONS), _VERSIONS // 2)
    orders = np.random.default_rng(0).permuted(np.tile(steps, (len(low), 1)), axis=1)
    orders = orders[pd.factorize(content, sort=True)[0]]
    sheet.notes.append(
        "Some counts are ranges, and one such as <10 is taken to be from 1 to 9. The analysis "
        f"pools {_VERSIONS} versions of the table that span them. The number observed takes their "
        "middles."
    )
    versions = []
    for step in [_VERSIONS // 2, *orders.T]:
        counts = column.to_numpy(object).copy()
        counts[ranged] = low + ((step + 0.5) / _VERSIONS * (high - low + 1)).astype(int)
        versions.append(deepcopy(sheet))
        versions[-1].frame = sheet.frame.assign(**{named[0]: counts})
    return versions


def _ends(cell: object) -> tuple[int, int] | None:
    if not (match := _RANGE.fullmatch(fold(cell))):
        return None
    return (1, int(match[2]) - (match[1] == "<")) if match[1] else (int(match[3]), int(match[4]))
