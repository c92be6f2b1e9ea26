"""Hierarchical models: those in which every interaction brings its lower terms.

None of them holds the interaction among all the lists, which the data cannot estimate.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from ...core.patterns import Floats, Ints, cell_count, list_bits
from .model import Model, one_lower, reading_order

MOST_EXHAUSTIVE_LISTS = 5


@dataclass(frozen=True)
class Tree:
    """Every hierarchical model, each nested in its parent. The saturated model is the root.

    `fewest_terms` is the size of the smallest model at or under each one, and the children of
    model i are numbered from `first_child[i]` up to `first_child[i + 1]`.
    """

    models: tuple[Model, ...]
    first_child: Ints
    fewest_terms: Ints
    members: Ints  # Each model's interactions, as a bit set.

    def without(self, nodes: Ints, terms: Ints) -> Ints:
        """The nodes that are left when these bit sets of terms are dropped."""
        order = np.argsort(self.members)
        return order[np.searchsorted(self.members[order], self.members[nodes] & ~terms)]


def idle_terms(tables: Floats) -> Ints:
    """For each table, the bit set of terms that change no fit: a term under them has no units."""
    parts = np.arange(1, tables.shape[1] + 1)
    holds = parts[:, np.newaxis] & parts == parts
    unused = tables @ holds == 0
    return (unused @ (holds.T & ~np.eye(len(parts), dtype=bool))) @ (1 << parts)


@cache
def hierarchical_tree(k: int, main_effects: bool) -> Tree:
    everything = sorted(range(1, cell_count(k)), key=reading_order)
    # A node is its interactions and how many of the first ones all its descendants keep.
    nodes = [(everything, k if main_effects else 0)]
    first_child = []
    for parts, kept in nodes:
        first_child.append(len(nodes))
        for position in range(kept, len(parts)):
            dropped = parts[position]
            nodes.append(([part for part in parts if part & dropped != dropped], position))
    return Tree(
        tuple(Model(k, tuple((part,) for part in parts)) for parts, _ in nodes),
        np.array([*first_child, len(nodes)]),
        np.array([kept for _, kept in nodes]),
        np.array([sum(1 << part for part in parts) for parts, _ in nodes]),
    )


@lru_cache(maxsize=512)
def neighbours(model: Model, main_effects: bool) -> tuple[Model, ...]:
    """The hierarchical models with one term more or one term fewer."""
    present = model.interactions
    needed = {lower for part in present for lower in one_lower(part)}
    if main_effects:
        needed.update(list_bits(model.k))
    larger = {part | bit for part in present | {0} for bit in list_bits(model.k)}
    addable = {
        part
        for part in larger - present - {cell_count(model.k)}
        if present.issuperset(one_lower(part))
    }
    changes = sorted(addable | (present - needed), key=reading_order)
    return tuple(Model.untied(model.k, present ^ {part}) for part in changes)
