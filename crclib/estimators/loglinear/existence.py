"""Decide, before fitting, whether a model has an estimate.

The likelihood has no maximum when the coefficients can move along a direction that leaves
every occupied cell alone and lowers some empty ones. Those cells are then fitted as exactly
zero, and the rest, the *face*, are fitted as usual. The missing count exists when the face
determines the intercept. All of this depends only on which cells are empty.

Finding the directions is a linear feasibility problem on the empty cells. Non-negative least
squares solves it by Farkas' lemma, in a finite number of steps.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy

from ...core.patterns import Bools, Floats

# Designs hold small integers, so a true non-zero is many orders of magnitude above this.
_ZERO = 1e-7


@dataclass(frozen=True)
class Faces:
    """For each table, the cells with a positive fit and the coefficients they leave free.

    `free` is the orthogonal projector on the free directions. `intercept` is 0 where the
    intercept is determined, and otherwise its limit: −inf, +inf, or NaN for neither.
    """

    cells: Bools
    free: Floats
    intercept: Floats

    @property
    def degrees_of_freedom(self) -> Floats:
        rank = self.free.shape[1] - np.einsum("mpp->m", self.free)
        return np.rint(self.cells.sum(axis=1) - rank)


def find_faces(designs: Floats, occupied: Bools) -> Faces:
    """The face of each table. `designs` holds one design for all tables, or one for each."""
    if len(designs) > 1 or len(occupied) == 1:
        return _faces(designs, occupied)
    if occupied.all():
        first, which = np.zeros(1, int), np.zeros(len(occupied), int)
    else:
        keys = _as_bytes(np.packbits(occupied, axis=1))
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    faces = _faces(np.broadcast_to(designs, (len(first), *designs.shape[1:])), occupied[first])
    return Faces(faces.cells[which], faces.free[which], faces.intercept[which])


def coefficient_limit(design: Floats, cells: Bools, free: Floats, index: int) -> float:
    """0 if the face determines this coefficient, else the limit it runs to (NaN if none)."""
    if free[index, index] < _ZERO:
        return 0.0
    vanishing: Floats = free @ design[:, ~cells]
    vanishing = vanishing[:, np.abs(vanishing).max(axis=0, initial=0) > _ZERO]
    if vanishing.size:
        vanishing = _distinct(vanishing)
        for sign in (1, -1):
            if np.abs(_gap_to_cone(vanishing, sign * free[index])).max() < _ZERO:
                return -sign * np.inf
    return np.nan


def redundant_columns(matrix: Floats) -> Bools:
    """Which columns add nothing to those before them."""
    scaled = matrix / (np.linalg.norm(matrix, axis=0) + 1e-300)
    # The ridge keeps a redundant column from lending its rounding error to later ones.
    padded = np.vstack([scaled, 1e-13 * np.eye(matrix.shape[1])])
    return np.abs(np.diag(np.linalg.qr(padded, mode="r"))) < 1e-10


def _faces(designs: Floats, occupied: Bools) -> Faces:
    # The usual cause is a term that no unit has, which needs no search: its cells vanish.
    gram = (designs * occupied[:, None, :]) @ designs.transpose(0, 2, 1)
    unused = np.einsum("mpp->mp", gram) == 0
    cells = (unused[:, None, :] @ designs)[:, 0] == 0
    free = unused[:, :, None] * np.eye(designs.shape[1])
    intercept = np.where(unused[:, 0], np.nan, 0.0)
    for table in _singular(gram + free):
        design = designs[table]
        cells[table] = _search_face(design, occupied[table], _null_space(gram[table]))
        null = _null_space(design[:, cells[table]] @ design[:, cells[table]].T)
        free[table] = null @ null.T
        intercept[table] = coefficient_limit(design, cells[table], free[table], 0)
    return Faces(cells, free, intercept)


def _singular(grams: Floats) -> Iterable[int]:
    try:
        # A Cholesky factor is far cheaper than eigenvalues, and usually shows that none is.
        np.linalg.cholesky(grams - _ZERO * np.eye(grams.shape[1]))
    except np.linalg.LinAlgError:
        return np.flatnonzero(np.linalg.eigvalsh(grams)[:, 0] < _ZERO).tolist()
    return ()


def _search_face(design: Floats, occupied: Bools, directions: Floats) -> Bools:
    cells = np.ones_like(occupied)
    moves = directions.T @ design
    undecided = np.flatnonzero(~occupied & (np.abs(moves).max(axis=0) > _ZERO))
    while len(undecided):
        # Either positive weights balance these cells' moves, and none can vanish, or what is
        # left unbalanced is a direction along which some do.
        active = _distinct(moves[:, undecided])
        vanish = _gap_to_cone(active, -active.sum(axis=1)) @ moves[:, undecided] > _ZERO
        if not vanish.any():
            break
        cells[undecided[vanish]] = False
        undecided = undecided[~vanish]
    return cells


def _distinct(columns: Floats) -> Floats:
    """With many lists, thousands of empty cells move in only a few ways."""
    if columns.shape[1] < 64:
        return columns
    return columns[:, np.unique(_as_bytes(columns.T.round(9) + 0.0), return_index=True)[1]]


def _as_bytes(rows: np.ndarray) -> np.ndarray:
    """Each row as one value. These sort many times faster than rows of numbers."""
    return np.ascontiguousarray(rows).view(f"V{rows[0].nbytes}").ravel()


def _gap_to_cone(columns: Floats, target: Floats) -> Floats:
    """The nearest non-negative mix of the columns, less the target."""
    # Opposite columns are common here, and without a ridge the solver gives them weights of
    # 1e13 and returns rounding error.
    ridge = 1e-6 * np.eye(columns.shape[1])
    problem = np.vstack([columns, ridge]), np.r_[target, np.zeros(len(ridge))]
    weights, _ = scipy.optimize.nnls(*problem, maxiter=50 * len(ridge))
    # With so many ties it now and then stops short of the optimum, and a slower solver is needed.
    slopes = (columns @ weights - target) @ columns
    if slopes.min() < -_ZERO or np.abs(slopes[weights > _ZERO]).max(initial=0) > _ZERO:
        weights = scipy.optimize.lsq_linear(*problem, (0, np.inf), "bvls", 1e-12).x
    return columns @ weights - target


def _null_space(gram: Floats) -> Floats:
    values, vectors = np.linalg.eigh(gram)
    return vectors[:, values < _ZERO]
