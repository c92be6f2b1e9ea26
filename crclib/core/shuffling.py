"""Histories against shuffles that keep each unit's and each occasion's number of captures.

The shuffles are the curveball trades of Strona et al. (2014), with a fixed seed.
"""

from collections.abc import Callable

import numpy as np

from .patterns import Bools, Floats, Ints

# Larger studies are thinned to this many cells: a fault too small to show in them is harmless.
_MOST_CELLS, _LEAST_UNITS = 16_000, 300
_BURN_IN, _SHUFFLES = 10, 200


def shuffle_scores(
    histories: Bools, counts: Ints, measures: Callable[[Bools], Floats], keep_ends: bool = False
) -> Floats:
    """A standard normal score for each measure, given those before it.

    With `keep_ends`, each unit's first and last captures stay where they are.
    """
    rng = np.random.default_rng(0)
    most = max(_MOST_CELLS // histories.shape[1], _LEAST_UNITS)
    if counts.sum() > most:
        counts = rng.multinomial(most, counts / counts.sum())
    histories = histories.repeat(counts, axis=0)
    real, shuffled = measures(histories), []
    for _ in range(_BURN_IN + _SHUFFLES):
        histories = _traded(histories, rng, keep_ends)
        shuffled.append(measures(histories))
    null = np.array(shuffled[_BURN_IN:])
    root = np.linalg.cholesky(np.cov(null.T) + np.eye(len(real)))
    return np.linalg.solve(root, real - null.mean(axis=0))


def _traded(histories: Bools, rng: np.random.Generator, keep_ends: bool) -> Bools:
    """Pair the units at random, and deal out afresh the captures that only one of a pair has."""
    histories, half = rng.permutation(histories), len(histories) // 2
    first, second = histories[:half], histories[half : 2 * half]
    differ = first ^ second
    if keep_ends:
        differ &= _between_ends(first) & _between_ends(second)
    ranks = np.where(differ, rng.random(differ.shape), 2).argsort(axis=1).argsort(axis=1)
    dealt = ranks < (first & differ).sum(axis=1, keepdims=True)
    return np.vstack(
        [(first & ~differ) | dealt, (second & ~differ) | (differ & ~dealt), histories[2 * half :]]
    )


def _between_ends(histories: Bools) -> Bools:
    through = histories.cumsum(axis=1)
    return (through > histories) & (through < through[:, -1:])
