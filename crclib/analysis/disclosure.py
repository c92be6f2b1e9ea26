"""Which groups to hide, so that no sum or difference of a report's counts gives a small one."""

from collections.abc import Mapping, Sequence

import numpy as np
import scipy

from ..core.patterns import Bools, Floats, Ints

_TINY = 1e-7
# Each unit's row in a table, and which of the rows are hidden.
Table = tuple[Ints, Bools]


def hidden_together(
    counts: Ints, tables: Mapping[str, Table], fixed: Sequence[Table], least: int
) -> dict[str, Bools]:
    """More hidden rows for each of the `tables`. The `fixed` ones are shown as they are."""
    every = [*tables.values(), *fixed]
    starts = np.cumsum([0, *(len(hidden) for _, hidden in every)])
    rows = np.column_stack([start + each[0] for start, each in zip(starts, every, strict=False)])
    hidden, free = np.concatenate([each[1] for each in every]), starts[len(tables)]
    sizes = np.bincount(rows.ravel(), np.repeat(counts, len(every)), len(hidden))[:free]
    while not hidden[:free].all() and len(leaks := _leaks(counts, rows, hidden, least)):
        shown = np.flatnonzero(~hidden[:free])
        for weights in abs(leaks[:, shown]):
            used = shown[weights >= weights.max() / 2]
            hidden[used[sizes[used].argmin()]] = True
    return dict(zip(tables, np.split(hidden, starts[1:]), strict=False))


def _leaks(counts: Ints, rows: Ints, hidden: Bools, least: int) -> Floats:
    """For each cell of the tables crossed that may be exposed, the rows' weights that expose it.

    If a combination of the rows and the total counts n units, each cell in it has a leverage of at
    least 1/n in the regression on those rows. So cells of less leverage than 1/(least − 1) are
    ruled out, with every combination that touches them, until none is left or none can be.
    """
    total = len(hidden)
    cells, which = np.unique(np.where(hidden[rows], total + 1, rows), axis=0, return_inverse=True)
    # All sizes from `least` up are alike here, and to cap them keeps the rounding small.
    sizes = np.minimum(np.bincount(which.ravel(), counts), least)
    cells = np.c_[cells, np.full(len(cells), total)]
    places = np.repeat(np.arange(len(cells)), cells.shape[1]), cells.ravel()
    member = scipy.sparse.csr_matrix(
        (cells.ravel() <= total, places), (len(cells), total + 2), float
    )
    basis, left = np.eye(total + 2)[:, :-1], np.flatnonzero(sizes)
    while len(left) and basis.size:
        gram = basis.T @ (member[left].T @ scipy.sparse.diags(sizes[left]) @ member[left] @ basis)
        values, vectors = np.linalg.eigh(gram)
        root = basis @ vectors[:, values > _TINY] / np.sqrt(values[values > _TINY])
        inverse = root @ root.T
        leverage = inverse[cells[left, :, None], cells[left, None, :]].sum(axis=(1, 2))
        safe = leverage < (1 - _TINY) / (least - 1)
        if not safe.any():
            return np.asarray(member[left] @ inverse)
        out = member[left[safe]]
        values, vectors = np.linalg.eigh(basis.T @ (out.T @ out @ basis))
        basis, left = basis @ vectors[:, values < _TINY], left[~safe]
    return np.empty((0, total))
