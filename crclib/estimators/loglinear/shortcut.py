"""Use the compiled search on large stacks, and check whatever it cannot vouch for."""

import numpy as np

from ...core.patterns import Floats, Ints, list_count
from .hierarchy import hierarchical_tree
from .pairs import fit_pairs
from .scoreboard import TIE, has_estimate, penalty

# With fewer tables than this, loading the compiled code costs more than it saves.
WORTHWHILE = {3: 2000, 4: 100, 5: 4}
# Under this a cell is as good as empty, and beyond the other rounding swamps a score.
_LEAST_CELL, _MOST_UNITS = 1e-3, 1e7


def quick_winners(tables: Floats, sizes: Floats, criterion: str) -> tuple[Ints, Floats]:
    """Each table's winning node of the hierarchical tree, or −1, and its missing count."""
    from .kernel import UNDECIDED, best_models

    tree = hierarchical_tree(list_count(tables), True)
    penalties = np.column_stack(
        [penalty(criterion, np.full(len(sizes), terms), sizes) for terms in range(tables.shape[1])]
    )
    nodes, missing = best_models(
        tables, penalties, tree.members, tree.first_child, tree.fewest_terms, 3 * TIE
    )
    nodes[sizes > _MOST_UNITS] = UNDECIDED
    # The best of all models is also the best of those with an estimate, if it has one itself.
    sparse = np.unique(np.nonzero(tables < _LEAST_CELL)[0])
    sparse = sparse[nodes[sparse] != UNDECIDED]
    missing[sparse] = fit_pairs(tree.models, nodes[sparse], tables, sparse)[0]
    return np.where(has_estimate(missing), nodes, UNDECIDED), missing
