"""Lists whose words for yes and no are the file's own, such as "obs" and "un"."""

import pandas as pd

from ..core.columns import NO, UNKNOWN, YES, convert
from ..core.conditions import as_key
from ..support.errors import DataError
from ..support.options import refuse
from ..support.wording import as_option, listing, quoted
from .sheet import Sheet

_MOSTLY, _SAMPLE = 0.8, 20_000


def use_marks(sheet: Sheet, marks: tuple[str, ...]) -> None:
    """Make a list of each column that is written in these two words."""
    if len(set(map(as_key, marks))) != 2 or len(marks) != 2:
        refuse("marks", "the word for yes and then the word for no, such as obs,un", marks)
    meanings, found = dict(zip(map(as_key, marks), (1, 0), strict=True)), {}
    for name, column in sheet.frame.items():
        words = convert(column, as_key)
        known = words[~words.isin(UNKNOWN - set(meanings))]
        ours = known.isin(list(meanings))
        if ours.mean() > _MOSTLY and not known[~ours].isin(YES | NO).any():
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
        if len(pair) == 2 and not pair <= YES | NO | UNKNOWN:
            pairs[name] = pair
    for pair in pairs.values():
        if len(alike := [name for name in pairs if pairs[name] == pair]) < least:
            continue
        # Every row is on some list, so a word that fills whole rows is a yes.
        both = sorted(pair)
        fills = [word for word in both if (words[alike] == word).all(axis=1).any()]
        ways = (
            f"If {quoted(yes)} means 'on this list', pass {as_option('--marks', yes, no)}."
            for yes, no in (both, both[::-1])
            if yes in fills or not fills
        )
        raise DataError(
            f"The marks of {listing(map(quoted, alike))} are not known words. {' '.join(ways)}"
        )
