"""The compiled Poisson fit of one hierarchical model.

A term is the bit pattern of its lists. For these designs the fitted counts are a product over
subsets and the information a sum over supersets, so a Newton step needs no matrix products.
"""

import numpy as np

from ...core.patterns import Floats, Ints
from ...support.compiling import compiled

_SETTLED, _MOST_STEPS = 1e-9, 200
_ROUGH, _CAUTION = 0.01, 20
MOST_TERMS = 128


@compiled()
def scratch(cells: int) -> tuple[Floats, Floats, Floats, Ints]:
    """The room that `maximise` works in."""
    most = min(cells, MOST_TERMS)
    return np.zeros(cells), np.zeros(most), np.zeros((most, most)), np.zeros(most, np.int64)


@compiled(error_model="numpy", fastmath={"contract"})
def maximise(
    beta: Floats,
    terms: Ints,
    margins: Floats,
    room: tuple[Floats, Floats, Floats, Ints],
    top: float,
    reach: float,
    spare: float,
    lead: float,
) -> tuple[float, float]:
    """The greatest log likelihood, and the intercept's variance. NaN is a fit that did not settle.

    `beta` is indexed by term, and updated in place. Where the data do not determine the intercept,
    its variance ends near the inverse of the tolerance. A model that stays more than `reach` under
    `top` gets only an upper bound, which is a close one unless it is also `spare` beyond that.
    `lead` is the intercept of the model that set `top`.
    """
    fitted, steps, square, used = room
    # A term that no unit has only empties its cells. The intercept goes last, for its pivot.
    size = 0
    for term in terms:
        used[size] = term
        size += margins[term] > 0
    used[size] = 0
    size, before = size + 1, np.inf
    for _ in range(_MOST_STEPS):
        fitted[:] = 1.0
        for term in terms:
            fitted[term] = 0.0
        likelihood = 0.0
        for a in range(size):
            fitted[used[a]] = np.exp(beta[used[a]])
            likelihood += beta[used[a]] * margins[used[a]]
        _multiply_subsets(fitted)
        fitted[0] = 0
        add_supersets(fitted)
        likelihood -= fitted[0]
        gain = _solve(fitted, margins, used, size, square, steps)
        if not gain >= 0:
            break
        rise, fall, longest = 0.0, 0.0, 0.0
        for a in range(size):
            rise, fall = rise + max(steps[a], 0.0), fall + min(steps[a], 0.0)
            longest = max(longest, abs(steps[a]))
        # The linear step fits the margins exactly. If it leaves no count negative, duality caps
        # what is left to gain. Otherwise cells are dying away, and about as much is left.
        behind = top - reach - likelihood
        if behind > _CAUTION * gain and gain < _ROUGH:
            return likelihood + _CAUTION * gain, np.nan
        if behind - spare > gain and (fall >= -1 or _extremes(fitted, used, size, steps)[0] >= -1):
            return likelihood + gain, np.nan
        # As in poisson.py, no log count may rise by more than 1.5.
        scale = 1.0 if rise < 1.5 else 1.5 / max(_extremes(fitted, used, size, steps)[1], 1.5)
        # Cells that are dying away lose a factor of e at each step. Hurry them.
        hurry = gain < 0.1 and 0.3 < gain / before < 0.45 and gain > _SETTLED
        if hurry and _extremes(fitted, used, size, steps)[1] < 0.02:
            scale = 6.0
        before = gain
        for a in range(size):
            beta[used[a]] += scale * steps[a]
        # The error left is about the step squared, and matters by the model's part in the mean.
        error = longest**2 * np.exp(min(likelihood + gain - top + max(beta[0] - lead, 0), 0))
        if gain < _SETTLED or (error < 1e-8 and gain < _ROUGH + reach / _CAUTION):
            return likelihood + gain / 2, square[size - 1, size - 1]
    return np.nan, np.nan


@compiled(error_model="numpy", fastmath={"contract"})
def _solve(
    fitted: Floats, margins: Floats, used: Ints, size: int, square: Floats, steps: Floats
) -> float:
    """Put the Newton step in `steps`, and return it times the score.

    It eliminates in the upper triangle of `square`, and leaves inverse pivots on the diagonal.
    Unsigned indices spare Numba's checks for negative ones.
    """
    count, one, gain = np.uint64(size), np.uint64(1), 0.0
    for a in range(count):
        term = np.uint64(used[a])
        steps[a] = margins[term] - fitted[term]
        for b in range(a + one):
            square[b, a] = fitted[term | np.uint64(used[b])]
        square[a, a] *= 1 + 1e-13
    for b in range(count):
        if not square[b, b] > 0:
            return np.nan
        square[b, b] = inverse = 1 / square[b, b]
        gain += steps[b] * steps[b] * inverse
        for a in range(b + one, count):
            factor = square[b, a] * inverse
            steps[a] -= factor * steps[b]
            for c in range(a, count):
                square[a, c] -= factor * square[b, c]
    for back in range(count):
        row = count - one - back
        step = steps[row] = steps[row] * square[row, row]
        for b in range(row):
            steps[b] -= square[b, row] * step
    return gain


@compiled()
def _extremes(cells: Floats, used: Ints, size: int, steps: Floats) -> tuple[float, float]:
    """The least and greatest change in a log count. `cells` is overwritten."""
    cells[:] = 0.0
    for a in range(size):
        cells[len(cells) - 1 - used[a]] = steps[a]
    add_supersets(cells)
    low, high = 0.0, 0.0
    for change in cells[:-1]:
        low, high = min(low, change), max(high, change)
    return low, high


@compiled()
def add_supersets(values: Floats) -> None:
    # The three shortest strides are written out, which lets the compiler unroll them.
    _add_across(values, 1)
    _add_across(values, 2)
    _add_across(values, 4)
    bit = 8
    while bit < len(values):
        _add_across(values, bit)
        bit *= 2


@compiled()
def _multiply_subsets(values: Floats) -> None:
    _multiply_across(values, 1)
    _multiply_across(values, 2)
    _multiply_across(values, 4)
    bit = 8
    while bit < len(values):
        _multiply_across(values, bit)
        bit *= 2


@compiled(inline="always")
def _add_across(values: Floats, bit: int) -> None:
    for start in range(0, len(values), 2 * bit):
        for cell in range(bit):
            values[np.uint64(start + cell)] += values[np.uint64(start + cell + bit)]


@compiled(inline="always")
def _multiply_across(values: Floats, bit: int) -> None:
    for start in range(0, len(values), 2 * bit):
        for cell in range(bit):
            values[np.uint64(start + cell + bit)] *= values[np.uint64(start + cell)]
