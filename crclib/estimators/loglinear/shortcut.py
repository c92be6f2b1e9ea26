"""Hand large stacks to the compiled searches."""

from collections.abc import Sequence

import numpy as np

from ...core.patterns import Floats, Ints, list_count
from .hierarchy import Tree, hierarchical_tree, idle_terms
from .model import Model
from .scoreboard import TIE, has_estimate, penalty

# By the number of lists: with fewer tables, loading the compiled code costs more than it saves.
_WORTHWHILE = {2: np.inf, 3: 2000, 4: 100}
_FEWEST_TABLES = 4
# A model this far behind the best has under 1e-13 of its weight.
_NO_WEIGHT = 60.0
# So many tables are averaged side by side.
_ABREAST = 128


def is_worthwhile(tables: Floats, stepwise: bool) -> bool:
    k = list_count(tables)
    # A stepwise search of four lists fits about as few models as a full one of three.
    return len(tables) >= _WORTHWHILE.get(3 if stepwise and k == 4 else k, _FEWEST_TABLES)


def quick_search(
    tables: Floats, sizes: Floats, criterion: str, stepwise: bool, average: bool
) -> tuple[Sequence[Model], Ints, Floats]:
    """Some models, the number of each table's winner among them, and its missing count.

    NaN leaves a table undecided. A stepwise search then numbers the model that it had reached.
    """
    from . import kernel

    k, most = list_count(tables), min(tables.shape[1] + 1, kernel.MOST_TERMS)
    penalties = np.column_stack(
        [penalty(criterion, np.full(len(sizes), terms), sizes) for terms in range(most)]
    )
    models: Sequence[Model]
    if stepwise:
        chosen, missing = kernel.stepwise_models(tables, penalties, 3 * TIE)
        distinct, numbers = np.unique(np.packbits(chosen, axis=1), axis=0, return_inverse=True)
        models = [Model.untied(k, np.flatnonzero(np.unpackbits(row)).tolist()) for row in distinct]
    else:
        tree = hierarchical_tree(k, True)
        shape = tree.members, tree.first_child, tree.fewest_terms
        numbers, missing = np.full(len(tables), -1), np.zeros(len(tables))
        full = (tables.min(axis=1) > kernel.LEAST_CELL) & (tables.sum(axis=1) < kernel.MOST_UNITS)
        if average and k == 5 and full.sum() >= _ABREAST // 8:
            for rows in np.array_split(np.flatnonzero(full), -(-full.sum() // _ABREAST)):
                numbers[rows], missing[rows] = _averages(tables[rows], penalties[rows], tree)
        rest, reach = numbers < 0, _NO_WEIGHT if average else 3 * TIE
        numbers[rest], best, means = kernel.best_models(
            tables[rest], penalties[rest], idle_terms(tables[rest]), *shape, 3 * TIE, reach
        )
        models, missing[rest] = tree.models, means if average else best
    return models, numbers, np.where((numbers >= 0) & has_estimate(missing), missing, np.nan)


def _averages(tables: Floats, penalties: Floats, tree: Tree) -> tuple[Ints, Floats]:
    """For tables with no empty cell: the winning node, or −1 if in doubt, and the weighted mean."""
    from .abreast import score_models

    parts = np.arange(tables.shape[1] + 1)
    design = (parts[1:, np.newaxis] & parts == parts).astype(float)
    saturated = np.linalg.pinv(design * (parts < parts[-1])) @ np.log(tables.T)
    margins, costs = design.T @ tables.T, np.ascontiguousarray(penalties.T)
    shape = tree.members, tree.first_child, tree.fewest_terms
    scores, intercepts = score_models(margins, saturated, costs, *shape, _NO_WEIGHT)
    with np.errstate(all="ignore"):
        weights = np.exp((scores.min(axis=0) - scores) / 2)
        means = (weights * np.exp(intercepts)).sum(axis=0) / weights.sum(axis=0)
    is_clear = ((weights > np.exp(-3 * TIE)).sum(axis=0) == 1) & has_estimate(means)
    return np.where(is_clear, scores.argmin(axis=0), -1), means
