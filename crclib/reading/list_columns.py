"""Settle which yes/no columns are lists, or ask, with the likeliest answer first."""

import re
from typing import NoReturn

import numpy as np
import pandas as pd

from ..core.captures import MANY_UNLISTED
from ..core.columns import NO, YES, as_marks, convert, mark_word, number
from ..core.overlap import unions
from ..support.errors import DataError
from ..support.wording import as_option, listing, quoted, words_in
from .sheet import Sheet, blanked, plain_name
from .tallies import OCCASIONS

_TRAITS = words_in(
    "male female sex gender man woman sexe sexo geschlecht homme femme dead died alive urban "
    "rural adult smoker"
)
_FLAG = re.compile(r"(?i)^(is|has)[ _.]|imput|[ _.](flag|missing|known|unknown)$")
_SAMPLE, _BY_CHANCE = 200_000, 1e-4


def clear_lists(
    sheet: Sheet, lists: list[str], counts: np.ndarray, blank: tuple[str, ...]
) -> list[str]:
    """A yes/no covariate looks like a list, but seldom behaves like one."""
    if len(lists) < 3:
        return lists
    rows = slice(None, None, len(counts) // _SAMPLE + 1)
    words = pd.DataFrame({name: convert(sheet.frame[name].iloc[rows], mark_word) for name in lists})
    on, counts = words.isin(YES), counts[rows]
    says_no, has_blanks = words.isin(NO).any(), (words == "").any()
    reasons = {}
    for name in lists:
        # Lists are kept alike, so a column of blanks beside lists of 0s is something else.
        if has_blanks[name] and not says_no[name] and says_no.mean() > 0.5:
            reasons[name] = "is mostly blank where other lists say 'no'"
        elif (
            plain_name(name) in _TRAITS
            or (_FLAG.search(name) and not all(map(_FLAG.search, lists)))
        ) and not _holds_all(on[name], ~on.drop(columns=name).any(axis=1), counts):
            reasons[name] = "may be a yes/no covariate"
    rest = [name for name in lists if name not in reasons]
    joined = unions(on[rest].to_numpy(), counts, rest)
    reasons |= {
        name: f"is the union of {listing(map(quoted, parts))}" for name, parts in joined.items()
    }
    rest = [name for name in lists if name not in reasons]
    reasons |= dict.fromkeys(_idle(on[rest], counts), "may be a yes/no covariate")
    rest = [name for name in lists if name not in reasons]
    if not reasons or len(rest) < 2 or not counts @ (on[rest].sum(axis=1) > 1):
        return lists
    readable = words.isin(YES | NO | {""}).all() & ~(says_no & has_blanks)
    # Columns with gaps cannot be lists, and if they hold nobody alone there is nothing to ask.
    if not readable[list(reasons)].any() and not joined and on[rest].any(axis=1).all():
        sheet.notes.append(f"{listing(reasons)} has gaps, and was not taken for a list.")
        return rest
    for name in rest:
        # A stray cell here would be refused whatever the answer, so it comes first.
        as_marks(blanked(sheet.frame[name], blank, "0", also_empty=True))
    why = "; ".join(
        f"{listing(quoted(name) for name in reasons if reasons[name] == reason)} {reason}"
        for reason in dict.fromkeys(reasons.values())
    )
    it = "it" if len(reasons) == 1 else "them"
    keep = f" To keep {it}, pass {as_option('--lists', *lists)}."
    raise DataError(
        f"It is not clear which columns are lists: {why}. To leave {it} out, pass "
        f"{as_option('--lists', *rest)}.{keep * bool(readable[list(reasons)].all() and not joined)}"
    )


def _holds_all(on: pd.Series, unlisted: pd.Series, counts: np.ndarray) -> bool:
    """Whether a column marks all those whom the other lists miss, as only a list would."""
    if not (listed := counts @ ~unlisted) or not on[unlisted].all():
        return False
    share = counts @ (on & ~unlisted) / listed
    return bool(share > 0 and share ** (counts @ unlisted) < _BY_CHANCE)


def require_most_listed(sheet: Sheet, marks: pd.DataFrame, counts: np.ndarray) -> None:
    """A unit has a row because some list saw it. Those on none are a sign of the wrong columns."""
    nowhere = ~marks.any(axis=1)
    unlisted = int(counts @ nowhere)
    for name in sheet.frame.columns.difference(marks.columns) if unlisted >= 5 else ():
        words = convert(sheet.frame[name], mark_word)
        on = words == words[nowhere].iloc[0] if words.nunique() == 2 else words != ""
        if _holds_all(on, nowhere, counts):
            raise DataError(
                f"Column {quoted(name)} may be a list too: it marks all {unlisted:,} rows that are "
                f"on none of {listing(map(quoted, marks))}. If so, write it as 1 and 0. If it is "
                f"not a list, name the others with --lists."
            )
    if unlisted >= 10 and unlisted > MANY_UNLISTED * counts.sum():
        raise DataError(
            f"{listing(map(quoted, marks))} look like the lists, but {unlisted:,} of "
            f"{counts.sum():,} rows are on none of them. Where did those rows come from? If from "
            "another list, add a column for it. If these really are all the lists, pass "
            f"{as_option('--lists', *marks)}."
        )


def _idle(on: pd.DataFrame, counts: np.ndarray) -> list[str]:
    """Columns that never bring in a unit of their own, unless they are in a numbered series."""
    marks = on.to_numpy(bool)
    if marks.shape[1] < 3:
        return []
    sizes, alone = counts @ marks, counts @ (marks & (marks.sum(axis=1) == 1)[:, np.newaxis])
    stems = [re.sub(r"\d+", "#", name) for name in on]
    in_series = np.array([stems.count(stem) > 2 for stem in stems])
    # A column that is always 'yes' leaves nobody alone on any other.
    if (always := (sizes == counts.sum()) & ~in_series).any() and not always.all():
        return [*on.columns[always], *_idle(on.loc[:, ~always], counts)]
    expected = sizes * alone.sum() / max(sizes[alone > 0].sum(), 1)
    idle = (alone == 0) & (expected >= 3) & (sizes >= 0.1 * counts.sum()) & ~in_series
    return list(on.columns[idle])


def refuse_as_listless(sheet: Sheet, lists: list[str]) -> NoReturn:
    """Say what kind of data this seems to be."""
    head = sheet.frame.head(1000)
    numbers = head.apply(
        lambda column: convert(column, lambda v: number(mark_word(v), "."), np.nan)
    )
    whole = [name for name in head if (numbers[name].astype(float) % 1 == 0).all()]
    rising = [name for name in whole if numbers[name].is_monotonic_increasing]
    if (
        len(whole) == head.shape[1] == 2
        and rising
        and head[rising[0]].is_unique
        and len(head) < 100
    ):
        other = head.columns.drop(rising[0])[0]
        ways = [
            "If it counts how many units were seen once, twice and so on, pass "
            f"{as_option('--times', rising[0])} {as_option('--count', other)}.",
            "If it holds a catch for each occasion, name its columns pass and caught.",
        ]
        is_timed = plain_name(rising[0]) in OCCASIONS
        raise DataError(" ".join(["It has no lists.", *ways[is_timed:]]))
    found = f"Only {quoted(lists[0])} looks" if lists else "No column looks"
    sparse = [name for name in head if holds_identifiers(head[name])]
    hint = f" If an identifier means 'yes', pass {as_option('--lists', *sparse)}." * (
        len(sparse) > 1
    )
    raise DataError(
        f"{found} like a list of 1s and 0s, and two or more are needed.{hint} The columns are "
        f"{listing(map(quoted, sheet.frame))}. Name the lists with --lists, or a column of "
        "histories with --history; for a row per record, name its --id and --source. For repeat "
        "counts, name --times. Totals for each occasion need columns named caught and recaptured."
    )


def holds_identifiers(column: pd.Series) -> bool:
    """Whether the column is blank in places, and otherwise has a different value in most rows."""
    words = convert(column.iloc[:: len(column) // _SAMPLE + 1], mark_word)
    filled = words[words != ""]
    is_varied = filled.nunique() > max(0.8 * len(filled), 2) and not filled.isin(NO).any()
    return bool(is_varied and len(filled) < len(words))
