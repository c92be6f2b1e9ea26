"""Which groups to hide, so that no sum or difference of a report's counts gives a small one."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from ..core.patterns import Bools, Ints

_MOST_NODES, _MOST_ROUNDS = 200, 25
# Each unit's row in a table, and which of the rows are hidden.
Table = tuple[Ints, Bools]


def hidden_together(
    counts: Ints, tables: Mapping[str, Table], fixed: Sequence[Table], least: int
) -> dict[str, Bools]:
    """More hidden rows for each of the `tables`. The `fixed` ones are shown as they are."""
    hidden = {name: rows.copy() for name, (_, rows) in tables.items()}
    for _ in range(_MOST_ROUNDS):
        now = [(tables[name][0], rows) for name, rows in hidden.items()]
        weights = _leak(counts, [*now, *fixed], least)
        if weights is None:
            return hidden
        used = [
            (counts @ (tables[name][0] == row), name, row)
            for name, each in zip(hidden, weights, strict=False)
            for row in np.flatnonzero(each)
        ]
        if not used:
            break
        _, name, row = min(used)
        hidden[name][row] = True
    return {name: np.ones_like(rows) for name, rows in hidden.items()}


def _leak(counts: Ints, tables: Sequence[Table], least: int) -> list[Bools] | None:
    """The rows of a combination that counts 1 to `least` − 1 units. None, if there is none.

    It is an integer program: give each shown row and the total a weight, so that each cell of the
    tables crossed is counted once or not at all. If it is too hard to settle, no rows are named.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    shown = np.column_stack([np.where(hidden[rows], -1, rows) for rows, hidden in tables])
    cells, which = np.unique(shown, axis=0, return_inverse=True)
    sizes = np.bincount(which.ravel(), counts)
    if not (small := (sizes > 0) & (sizes < least)).any():
        return None
    cells, sizes, small = cells[sizes > 0], sizes[sizes > 0], small[sizes > 0]
    starts = np.cumsum([0, *(len(hidden) for _, hidden in tables)])
    cell, table = np.nonzero(cells >= 0)
    member = sparse.csr_matrix(
        (np.ones(len(cell)), (cell, starts[table] + cells[cell, table])), (len(cells), starts[-1])
    )
    # The unknowns: each row's weight up and down, the total's, and whether each cell is counted.
    sums = sparse.hstack([member, -member, np.ones((len(cells), 1)), -sparse.identity(len(cells))])
    rows = 2 * starts[-1]
    is_cell = np.arange(sums.shape[1]) > rows
    found = milp(
        np.arange(sums.shape[1]) < rows,
        constraints=[
            LinearConstraint(sums, 0, 0),
            LinearConstraint(np.r_[np.zeros(rows + 1), sizes * small], 1, least - 1),
        ],
        integrality=is_cell,
        bounds=Bounds(
            np.r_[np.zeros(rows), -np.inf, np.zeros(len(cells))],
            np.r_[np.full(rows + 1, np.inf), small],
        ),
        options={"node_limit": _MOST_NODES},
    )
    if found.x is None:
        return None if found.status == 2 else []
    weights = found.x[: rows // 2] - found.x[rows // 2 : rows]
    return np.split(abs(weights) > 1e-6, starts[1:-1])
