"""The layout of a table of capture patterns.

A pattern is a binary number whose first digit is the first list. A table holds the
2^k − 1 observable patterns in rising order, so pattern p is at index p − 1.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from ..support.errors import DataError

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

MOST_TABLE_LISTS = 16


def cell_count(k: int) -> int:
    """The number of observable patterns, refusing a table too large to work with."""
    if k > MOST_TABLE_LISTS:
        raise DataError(
            f"This method needs a cell for each of the 2^{k} patterns of {k} lists, and takes at "
            f"most {MOST_TABLE_LISTS} lists. Merge similar lists or leave out the smallest."
        )
    return 2**k - 1


def list_count(tables: Floats) -> int:
    return int(tables.shape[-1]).bit_length()


def list_bits(k: int) -> list[int]:
    """The pattern of each list alone, in list order."""
    return [1 << (k - 1 - position) for position in range(k)]


def membership(k: int) -> Bools:
    """For each cell of a table, which lists it is on."""
    return np.arange(1, cell_count(k) + 1)[:, None] & np.array(list_bits(k)) > 0


def cell_of(histories: Bools) -> Ints:
    """The table index of each history."""
    cell_count(histories.shape[1])
    return histories @ np.array(list_bits(histories.shape[1])) - 1


def is_odd(k: int) -> Bools:
    """Which cells are on an odd number of lists."""
    return membership(k).sum(axis=1) % 2 == 1


def pattern_labels(k: int) -> list[str]:
    return [format(pattern, f"0{k}b") for pattern in range(1, cell_count(k) + 1)]


def order_by_name(lists: Sequence[str]) -> Ints:
    """The cells in an order that does not depend on how the lists are ordered.

    Random draws follow it, so that reordering the lists leaves a seeded result unchanged.
    """
    return np.argsort(cell_of(membership(len(lists))[:, np.argsort(lists)]))


def missing_factor(highest_order: Floats, k: int) -> Floats:
    """What an interaction among all k lists does to the missing count, other cells held fixed."""
    return np.exp((-1) ** k * highest_order)


def distinct(columns: Iterable[Ints], rows: int) -> tuple[Ints, Ints]:
    """For columns of codes from −1 up: each distinct row's first place, and each row's kind."""
    which, room = np.zeros(rows, np.int64), 1
    for column in columns:
        size = int(column.max(initial=0)) + 2
        if room * size >= 2**62:
            which, room = np.unique(which, return_inverse=True)[1], len(which)
        which, room = which * size + column + 1, room * size
    # A hash table needs far less memory than sorting does, where few rows are distinct.
    which = pd.factorize(which, sort=True)[0]
    first = np.empty(which.max(initial=-1) + 1, np.int64)
    first[which[::-1]] = np.arange(rows)[::-1]
    return first, which


def components(linked: Bools) -> tuple[int, Ints]:
    """How many sets of lists are linked, even through others, and each list's set."""
    itself = np.eye(len(linked), dtype=bool)
    # The usual cases are not worth the time that SciPy's graphs take to load.
    if (linked | itself).all(axis=1).any():
        return 1, np.zeros(len(linked), np.int64)
    if not (linked & ~itself).any():
        return len(linked), np.arange(len(linked))
    return scipy.sparse.csgraph.connected_components(linked)


def too_small(counts: Ints, least: int) -> Bools:
    """Counts to hide: those from 1 to `least` − 1, and enough others that their sum says little."""
    hidden = (counts > 0) & (counts < least)
    for at in np.argsort(counts, kind="stable") if hidden.any() else ():
        # A reader may know the least that each can be, so there must be room over that.
        floors = np.where(counts < least, 1, least)
        if (counts - floors)[hidden].sum() >= least and counts[hidden].max() >= least:
            break
        hidden[at] = counts[at] > 0
    return hidden
