"""Hand large stacks to the compiled searches."""

from collections.abc import Sequence

import numpy as np

from ...core.patterns import Floats, Ints, list_count
from .hierarchy import hierarchical_tree, idle_terms
from .model import Model
from .scoreboard import TIE, has_estimate, penalty

# By the number of lists: with fewer tables, loading the compiled code costs more than it saves.
_WORTHWHILE = {2: np.inf, 3: 2000, 4: 100}
_FEWEST_TABLES = 4
# A model this far behind the best has under 1e-13 of its weight.
_NO_WEIGHT = 60.0


def is_worthwhile(tables: Floats) -> bool:
    return len(tables) >= _WORTHWHILE.get(list_count(tables), _FEWEST_TABLES)


def quick_search(
    tables: Floats, sizes: Floats, criterion: str, stepwise: bool, average: bool
) -> tuple[Sequence[Model], Ints, Floats]:
    """Some models, the number of each table's winner among them or −1, and its missing count."""
    from . import kernel

    k, most = list_count(tables), min(tables.shape[1], kernel.MOST_TERMS)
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
        reach = _NO_WEIGHT if average else 3 * TIE
        numbers, missing, means = kernel.best_models(
            tables, penalties, idle_terms(tables), *shape, 3 * TIE, reach
        )
        models, missing = tree.models, means if average else missing
    return models, np.where(has_estimate(missing), numbers, -1), missing
