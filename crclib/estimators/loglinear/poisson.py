"""Poisson maximum likelihood for a stack of tables at once."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ...core.patterns import Bools, Floats, Ints
from .existence import Faces, find_faces
from .model import Model

# A Newton step that raises no log count by more than 1.79 always improves the likelihood,
# so capping the step takes the place of a line search.
_LONGEST_RISE = 1.5
# Convergence is quadratic, so the error left after a step this small is about its square.
_SETTLED = 1e-6
_MOST_STEPS = 200
# Whole designs, or in two dimensions their terms' patterns.
Designs = np.ndarray


@dataclass(frozen=True)
class PoissonFits:
    """A fit per table. Coefficients that the face leaves free hold arbitrary finite values."""

    coefficients: Floats
    fitted: Floats
    deviance: Floats
    faces: Faces

    @property
    def missing(self) -> Floats:
        """exp(intercept), or the limit that it runs to: 0, infinity, or NaN for neither."""
        with np.errstate(over="ignore"):
            return np.exp(self.coefficients[:, 0] + self.faces.intercept)


def fit_model(model: Model, tables: Floats) -> PoissonFits:
    """Fit one model to every table. Tables may start with a count for the missing cell."""
    design = model.design(with_missing_cell=tables.shape[1] == 2**model.k)
    fits = fit_designs(design[None], tables)
    if model.nonnegative is None:
        return fits
    # The constraint binds where the likelihood falls as the coefficient rises from zero.
    row = 1 + model.terms.index(model.nonnegative)
    without = design.copy()
    without[row] = 0
    bound = fit_designs(without[None], tables)
    binds = (tables - bound.fitted) @ design[row] < 0
    for part in ("coefficients", "fitted", "deviance"):
        getattr(fits, part)[binds] = getattr(bound, part)[binds]
    for part in ("cells", "free", "intercept"):
        getattr(fits.faces, part)[binds] = getattr(bound.faces, part)[binds]
    return fits


def fit_designs(designs: Floats, tables: Floats, parts: Ints | None = None) -> PoissonFits:
    """Fit each table. `designs` holds one design for all tables, or one for each.

    Where no terms are tied, `parts` may give each one's pattern. Sums over those patterns then
    stand in for products with the design, which is far quicker with many lists.
    """
    faces, brief = find_faces(designs, tables > 0), designs if parts is None else parts
    coefficients = _newton(brief, tables, faces)
    fitted = _expected(brief, coefficients, faces.cells)
    return PoissonFits(coefficients, fitted, deviance(tables, fitted), faces)


def deviance(tables: Floats, fitted: Floats) -> Floats:
    return np.maximum(deviance_parts(tables, fitted) @ np.ones(tables.shape[-1]), 0)


def deviance_parts(tables: Floats, fitted: Floats) -> Floats:
    ratio = np.divide(tables, fitted, out=np.ones_like(tables), where=tables > 0)
    return 2 * (tables * np.log(ratio) - tables + fitted)


def _newton(designs: Designs, tables: Floats, faces: Faces) -> Floats:
    """The maximum on each face. NaN marks a fit that rounding error keeps from settling."""
    cells, free = faces.cells, faces.free
    # Start from weighted least squares on the logs, with empty cells lifted off zero.
    lifted = np.where(tables > 0, tables, 0.1)
    current = _solve(designs, lifted * cells, lifted * cells * np.log(lifted), free)
    solution = np.full_like(current, np.nan)
    running = np.arange(len(tables))
    for _ in range(_MOST_STEPS):
        expected = _expected(designs, current, cells)
        step = _solve(designs, expected, tables - expected, free)
        change = _predict(designs, step, cells) * cells
        current += step * (_LONGEST_RISE / np.maximum(change.max(axis=1), _LONGEST_RISE))[:, None]
        done = np.abs(change).max(axis=1) < _SETTLED
        if done.any():
            solution[running[done]] = current[done]
            if done.all():
                break
            rest = ~done
            running, current, tables = running[rest], current[rest], tables[rest]
            cells, free = cells[rest], free[rest]
            designs = designs if len(designs) == 1 else designs[rest]
    return solution


def _predict(designs: Designs, coefficients: Floats, cells: Bools) -> Floats:
    if designs.ndim == 2:
        placed = np.zeros((len(cells), cells.shape[1] + 1))
        placed[np.arange(len(cells))[:, None], designs] = coefficients
        return _sums(placed, over_subsets=True)[:, 1:]
    if len(designs) == 1:
        return coefficients @ designs[0]
    return (coefficients[:, None, :] @ designs)[:, 0]


def _expected(designs: Designs, coefficients: Floats, cells: Bools) -> Floats:
    return np.exp(np.clip(_predict(designs, coefficients, cells), -300, 300)) * cells


def _solve(designs: Designs, weights: Floats, residuals: Floats, free: Floats) -> Floats:
    """Solve (X W X') b = X r for each table, holding the free directions still."""
    size = designs.shape[1]
    if designs.ndim == 2:
        both, rows = np.zeros((2, len(weights), weights.shape[1] + 1)), np.arange(len(weights))
        both[:, :, 1:] = weights, residuals
        totals, scores = _sums(both, over_subsets=False)
        information = totals[rows[:, None, None], designs[:, :, None] | designs[:, None, :]]
        score = scores[rows[:, None], designs][:, :, None]
    elif len(designs) == 1 and size < len(weights):
        # With one design, every table's information matrix comes from one matrix product.
        products = (designs[0, :, None] * designs[0]).reshape(size * size, -1)
        information = (weights @ products.T).reshape(-1, size, size)
        score = (residuals @ designs[0].T)[:, :, None]
    else:
        information = (designs * weights[:, None, :]) @ designs.transpose(0, 2, 1)
        score = designs @ residuals[:, :, None]
    information += free * (1 + information[:, :1, :1])
    # A trace of damping keeps a badly scaled matrix invertible; it does not move the maximum.
    np.einsum("mpp->mp", information)[...] *= 1 + 1e-14
    return np.linalg.solve(information, score)[:, :, 0]


def _sums(values: Floats, over_subsets: bool) -> Floats:
    """For each pattern, the sum over those under it, or above it: half the lists at a time."""
    k = values.shape[-1].bit_length() - 1
    high, low = (_under(n).T if over_subsets else _under(n) for n in (k // 2, k - k // 2))
    return (high @ values.reshape(-1, len(high), len(low)) @ low.T).reshape(values.shape)


@cache
def _under(k: int) -> Floats:
    patterns = np.arange(2**k)
    return (patterns[:, None] & patterns == patterns[:, None]).astype(float)
