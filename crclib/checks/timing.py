"""Do the times of first and last capture fit a closed population with no trap response?"""

import re
from dataclasses import dataclass

import numpy as np

from ..core.captures import Captures
from ..core.patterns import Bools, Floats
from ..core.shuffling import shuffle_scores

_LEAST_OCCASIONS = 4
# No study has more registers than this, all of one size.
_MOST_REGISTERS = 12
# In simulations, a strong trap response alone gives the second score this share of the first.
_LEAK = 0.17
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_TIME_NAME = re.compile(
    r"(day|night|week|month|year|occasion|visit|session|sample|trap|time|[dtw])[ _.-]?\d+"
    rf"|\D*(19|20)\d\d(\D\d\d){{0,2}}|{_MONTH}[a-z]*\W?\d*",
    re.IGNORECASE,
)
_TIME_COLUMN = re.compile(
    r"(?i)(?<![a-z])(date|day|night|week|month|year|occasion|visit|session|time)s?(?![a-z])"
)


def named_like_times(data: Captures) -> bool:
    """As in night1, night2, or 1, 2 in a column of nights; but not hospital2019, police2019."""
    numbered = all(re.fullmatch(r"[\d.]+", name) for name in data.lists)
    if numbered and _TIME_COLUMN.search(data.origin.list_column):
        return True
    stems = {re.sub(r"\d+", "", name) if name[-1].isdigit() else "" for name in data.lists}
    months = all(re.match(_MONTH, name, re.IGNORECASE) for name in data.lists)
    return all(map(_TIME_NAME.fullmatch, data.lists)) and (months or len(stems) == 1)


def may_be_occasions(data: Captures) -> bool:
    """Four or more lists named like times, or five or more of similar size in a numbered series."""
    if len(data.lists) < _LEAST_OCCASIONS:
        return False
    small, large = np.quantile(data.counts @ data.histories, [0.1, 0.9])
    stems = {re.sub(r"\d+|^[A-Za-z]$", "", name) for name in data.lists}
    series = len(stems) == 1 and len(data.lists) > _LEAST_OCCASIONS
    return named_like_times(data) or bool(series and large < 4 * small)


def are_occasions(data: Captures) -> bool:
    """Whether more than a guess says so: their names, their number, or their overlaps.

    Among six or more registers, every pair of neighbours would hardly outdo the distant pairs.
    """
    if named_like_times(data) or len(data.lists) > _MOST_REGISTERS:
        return True
    shared = data.overlap().to_numpy()
    lifts = shared / (np.outer(np.diag(shared), np.diag(shared)) + 1)
    distant = lifts[np.triu_indices(len(lifts), len(lifts) // 2)]
    return len(lifts) > 5 and bool(np.diag(lifts, 1).min() > 1.25 * distant.mean())


@dataclass(frozen=True)
class Timing:
    """Standard normal scores. `late_start` is high when first captures come late, as when animals
    arrive or grow trap-happy. `early_end` is high when, beyond that, last captures come early.
    """

    late_start: float
    early_end: float


def timing(data: Captures) -> Timing:
    """Compare the histories with shuffles that keep each unit's and each occasion's captures.

    Those totals carry all of unequal catchability and unequal effort, so neither can raise an
    alarm.
    """
    first, last = shuffle_scores(data.histories, data.counts, _ends)
    return Timing(float(first), float(-last - _LEAK * max(first, 0)))


def _ends(histories: Bools) -> Floats:
    return np.array([histories.argmax(axis=1).sum(), -histories[:, ::-1].argmax(axis=1).sum()])
