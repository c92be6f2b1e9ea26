"""Do the times of first and last capture fit a closed population with no trap response?"""

import re
from dataclasses import dataclass

import numpy as np

from ..core.captures import Captures
from ..core.patterns import Bools, Floats

_LEAST_OCCASIONS = 4
_TIME_NAME = re.compile(
    r"(day|night|week|month|year|occasion|visit|session|sample|trap|time|[dtw])[ _.-]?\d+"
    r"|\D*(19|20)\d\d(\D\d\d){0,2}|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W?\d*",
    re.IGNORECASE,
)
# Larger studies are thinned to this many cells: a fault too small to show in them is harmless.
_MOST_CELLS, _LEAST_UNITS = 16_000, 300
_BURN_IN, _SHUFFLES = 10, 200


def may_be_occasions(data: Captures) -> bool:
    """Four or more lists named like times, or five or more of similar size in a numbered series."""
    if len(data.lists) < _LEAST_OCCASIONS:
        return False
    small, large = np.quantile(data.counts @ data.histories, [0.1, 0.9])
    named = all(map(_TIME_NAME.fullmatch, data.lists))
    stems = {re.sub(r"\d+|^[A-Za-z]$", "", name) for name in data.lists}
    series = len(stems) == 1 and len(data.lists) > _LEAST_OCCASIONS
    return named or bool(series and large < 4 * small)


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
    alarm. The shuffles are the curveball trades of Strona et al. (2014), with a fixed seed.
    """
    rng = np.random.default_rng(0)
    most = max(_MOST_CELLS // len(data.lists), _LEAST_UNITS)
    counts = data.counts
    if data.observed > most:
        counts = rng.multinomial(most, counts / data.observed)
    histories = data.histories.repeat(counts, axis=0)
    real, shuffled = _ends(histories), []
    for _ in range(_BURN_IN + _SHUFFLES):
        histories = _traded(histories, rng)
        shuffled.append(_ends(histories))
    null = np.array(shuffled[_BURN_IN:])
    root = np.linalg.cholesky(np.cov(null.T) + np.eye(2))
    first, last = np.linalg.solve(root, real - null.mean(axis=0))
    return Timing(float(first), float(-last))


def _ends(histories: Bools) -> Floats:
    return np.array([histories.argmax(axis=1).sum(), -histories[:, ::-1].argmax(axis=1).sum()])


def _traded(histories: Bools, rng: np.random.Generator) -> Bools:
    """Pair the units at random, and deal out afresh the captures that only one of a pair has."""
    histories, half = rng.permutation(histories), len(histories) // 2
    first, second = histories[:half], histories[half : 2 * half]
    differ = first ^ second
    ranks = np.where(differ, rng.random(differ.shape), 2).argsort(axis=1).argsort(axis=1)
    dealt = ranks < (first & differ).sum(axis=1, keepdims=True)
    both = first & second
    return np.vstack([both | dealt, both | (differ & ~dealt), histories[2 * half :]])
