"""Three ways to search the hierarchical models."""

from collections.abc import Sequence

import numpy as np

from ...core.patterns import list_count
from .families import independence
from .hierarchy import hierarchical_tree, idle_terms, neighbours
from .model import Model
from .pairs import groups
from .scoreboard import TIE, Scoreboard, penalty


def search_all(board: Scoreboard, main_effects: bool) -> None:
    tree = hierarchical_tree(list_count(board.tables), main_effects)
    numbers = board.numbers(tree.models)
    node, table = np.divmod(np.arange(len(numbers) * len(board.tables)), len(board.tables))
    board.add(numbers[node], table, numbers[tree.without(node, idle_terms(board.tables)[table])])


def search_stepwise(
    board: Scoreboard, main_effects: bool, starts: Sequence[Model] | None = None
) -> None:
    """From independence, or each table's start, add or drop a term for as long as that helps."""
    starts = starts or [independence(list_count(board.tables))] * len(board.tables)
    board.add(board.numbers(starts), np.arange(len(starts)))
    current, moving = board.model.copy(), board.table.copy()
    while len(moving):
        steps = []
        for number, positions in groups(current[moving]):
            options = board.numbers(neighbours(board.models[number], main_effects))
            steps.append((options[:, None] * len(current) + moving[positions]).ravel())
        untried = np.setdiff1d(np.concatenate(steps), board.model * len(current) + board.table)
        board.add(*np.divmod(untried, len(current)))
        winners = board.winners()
        best = np.where(winners >= 0, board.model[winners], current)
        current, moving = best, np.flatnonzero(best != current)


def search_with_bounds(board: Scoreboard, main_effects: bool) -> None:
    """Find the same winners as fitting every model would, by branch and bound.

    A model fits no better than one it is nested in. So a branch of the tree can be skipped
    when its parent's deviance plus the branch's smallest penalty already loses.
    """
    tree = hierarchical_tree(list_count(board.tables), main_effects)
    numbers = board.numbers(tree.models)
    # A good score to beat from the start is what makes the bounds bite.
    search_stepwise(board, main_effects)
    table = np.arange(len(board.tables))
    node, idle = np.zeros_like(table), idle_terms(board.tables)
    while len(node):
        deviance = board.add(numbers[node], table, numbers[tree.without(node, idle[table])])
        children = np.diff(tree.first_child)[node]
        parent = np.repeat(np.arange(len(node)), children)
        sibling = np.arange(len(parent)) - (np.cumsum(children) - children)[parent]
        node, table = tree.first_child[node][parent] + sibling, table[parent]
        bound = deviance[parent] + penalty(
            board.criterion, tree.fewest_terms[node], board.sizes[table]
        )
        hopeless = bound > board.best_rank()[table] + 2 * TIE
        node, table = node[~hopeless], table[~hopeless]
