"""Lists whose words for yes and no are the file's own, such as "obs" and "un"."""

import pandas as pd

from ..core.columns import NO, UNKNOWN, YES, convert, refuse_cell
from ..core.conditions import as_key
from ..support.errors import DataError
from ..support.options import refuse
from ..support.wording import as_option, listing, quoted
from .detection import COUNTS, CROSS_AND_RING
from .sheet import Options, Sheet, matching

_SAMPLE = 20_000


def use_marks(sheet: Sheet, options: Options) -> None:
    """Make a list of each column that is mostly written in the two words."""
    marks = options.marks
    if len(set(map(as_key, marks))) != 2 or len(marks) != 2:
        refuse("marks", "the word for yes and then the word for no, such as obs,un", marks)
    meanings, found = dict(zip(map(as_key, marks), (1, 0), strict=True)), {}
    others = {*sheet.named(COUNTS), *map(sheet.column, options.covariates or ())}
    names = [name for each in options.lists or "*" for name in matching(each, list(sheet.frame))]
    for name in (name for name in names if name not in others):
        words = convert(column := sheet.frame[name], as_key)
        ours = words.isin(list(meanings))
        odd = ~ours & ~words.isin(UNKNOWN)
        if ours.sum() <= odd.sum() or words[odd].isin(YES | NO).any():
            continue
        if odd.any():
            problem = f"A list holds {listing(map(quoted, marks), 'or')}."
            refuse_cell(column, odd.to_numpy(), f"{problem} Correct the cell, or give --lists.")
        found[name] = convert(column, lambda cell: meanings.get(as_key(cell), cell), None)
    if not found:
        raise DataError(f"No column is written in {listing(map(quoted, marks))}. Correct --marks.")
    sheet.as_list |= found


def require_known_marks(sheet: Sheet, names: list[str], least: int) -> None:
    """Ask, if at least so many of these columns are written in the same two strange words."""
    head, pairs = sheet.frame[names].head(_SAMPLE), {}
    words = pd.DataFrame({name: convert(head[name], as_key) for name in names})
    for name in names:
        pair = frozenset(words[name]) - {""}
        if len(pair) == 2 and (pair == CROSS_AND_RING or not pair <= YES | NO | UNKNOWN):
            pairs[name] = pair
    for pair in pairs.values():
        if len(alike := [name for name in pairs if pairs[name] == pair]) < least:
            continue
        # Every row is on some list, so a word that fills whole rows is a yes. Else the rarer is.
        both = sorted(pair, key=lambda word: ((words[alike] == word).sum().sum(), word))
        fills = [word for word in both if (words[alike] == word).all(axis=1).any()]
        ways = (
            f"If {quoted(yes)} means 'on this list', pass {as_option('--marks', yes, no)}."
            for yes, no in (both, both[::-1])
            if yes in fills or not fills
        )
        raise DataError(
            f"The marks of {listing(map(quoted, alike))} are not known words. {' '.join(ways)}"
        )
