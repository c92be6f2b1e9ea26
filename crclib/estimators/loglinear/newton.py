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
Room = tuple[Floats, Floats, Floats, Ints]


@compiled()
def scratch(cells: int) -> Room:
    """The room that `maximise` works in."""
    most = min(cells, MOST_TERMS) + 2
    return np.zeros(cells), np.zeros(most), np.zeros((most, most)), np.zeros(most, np.int64)


@compiled(error_model="numpy", fastmath={"contract"})
def maximise(
    beta: Floats,
    terms: Ints,
    margins: Floats,
    room: Room,
    top: float,
    reach: float,
    spare: float,
    lead: float,
) -> tuple[float, float]:
    """The greatest log likelihood, and the intercept's variance. NaN is a fit that did not settle.

    `terms` are in rising order. `beta` is indexed by term, and updated in place. Where the data do
    not determine the intercept, its variance ends near the inverse of the tolerance. A model that
    stays more than `reach` under `top` gets only an upper bound, which is a close one unless it is
    also `spare` beyond that. `lead` is the intercept of the model that set `top`.
    """
    fitted, steps, square, used = room
    size, before = _in_use(terms, margins, used), np.inf
    used = used[:size]
    for _ in range(_MOST_STEPS):
        likelihood = _expect(beta, terms, margins, fitted, used)
        gain = _solve(fitted, margins, used, size, square, steps, 0)
        if not gain >= 0:
            break
        rise, longest = 0.0, 0.0
        for a in range(size):
            rise += max(steps[a], 0.0)
            longest = max(longest, abs(steps[a]))
        # The linear step fits the margins exactly. If it leaves no count negative, duality caps
        # what is left to gain. Otherwise cells are dying away, and about as much is left.
        behind = top - reach - likelihood
        if behind > _CAUTION * gain and gain < _ROUGH:
            return likelihood + _CAUTION * gain, np.nan
        if behind - spare > gain and _leaves_none_negative(fitted, terms, used, steps):
            return likelihood + gain, np.nan
        # As in poisson.py, no log count may rise by more than 1.5.
        scale = (
            1.0 if rise < 1.5 else 1.5 / max(_log_changes(fitted, terms, used, steps).max(), 1.5)
        )
        # Cells that are dying away lose a factor of e at each step. Hurry them.
        hurry = gain < 0.1 and 0.3 < gain / before < 0.45 and gain > _SETTLED
        if hurry and _log_changes(fitted, terms, used, steps).max() < 0.02:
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
def promise(
    beta: Floats,
    terms: Ints,
    margins: Floats,
    rooms: tuple[Room, Room],
    extras: Ints,
) -> tuple[Floats, Floats]:
    """For each extra term, a rough gain in this fit's log likelihood, and a cap on it or infinity.

    They come from the first step of `maximise`, but share the fitted totals and one factorisation.
    """
    (fitted, steps, square, used), (cells, moves, other, larger) = rooms
    size = _in_use(terms, margins, used)
    _expect(beta, terms, margins, fitted, used[:size])
    base = _solve(fitted, margins, used, size, square, steps, 0)
    gains, caps = np.zeros(len(extras)), np.full(len(extras), np.inf)
    for at, extra in enumerate(extras):
        if margins[extra] > 0:
            score, variance = margins[extra] - fitted[extra], fitted[extra]
            for a in range(size):
                moves[a] = fitted[used[a] | extra]
                score -= moves[a] * steps[a]
            variance -= _substitute(square, moves, size)
            used[size], moves[size] = extra, score / variance
            for a in range(size):
                moves[a] = steps[a] - moves[size] * moves[a]
            gain = base + score * moves[size] if variance > 1e-9 * fitted[extra] else np.nan
        else:
            used[size], moves[size] = extra, 0.0
            gain = fitted[extra] + _solve(fitted, margins, used, size, other, moves, extra)
        if gain >= 0:
            gains[at], model = gain, changed(terms, extra, larger)
            if _leaves_none_negative(cells, model, used[: size + 1], moves):
                caps[at] = gain
    return gains, caps


@compiled()
def changed(terms: Ints, part: int, out: Ints) -> Ints:
    """The terms, still in rising order, with this one added or dropped."""
    count, placed = 0, False
    for term in terms:
        if not placed and term > part:
            out[count], count = part, count + 1
        placed |= term >= part
        out[count] = term
        count += term != part
    out[count] = part
    return out[: count + (not placed)]


@compiled()
def _in_use(terms: Ints, margins: Floats, used: Ints) -> int:
    """A term that no unit has only empties its cells. The intercept goes last, for its pivot."""
    size = 0
    for term in terms:
        used[size] = term
        size += margins[term] > 0
    used[size] = 0
    return size + 1


@compiled()
def _expect(beta: Floats, terms: Ints, margins: Floats, fitted: Floats, used: Ints) -> float:
    """Fill in each term's fitted total, and return the log likelihood."""
    fitted[:] = 1.0
    for term in terms:
        fitted[term] = 0.0
    likelihood = 0.0
    for term in used:
        fitted[term] = np.exp(beta[term])
        likelihood += beta[term] * margins[term]
    _over_subsets(fitted, terms, True)
    fitted[0] = 0
    add_supersets(fitted)
    return likelihood - fitted[0]


@compiled(error_model="numpy", fastmath={"contract"})
def _solve(
    fitted: Floats,
    margins: Floats,
    used: Ints,
    size: int,
    square: Floats,
    steps: Floats,
    empty: int,
) -> float:
    """Put the Newton step in `steps`, and return it times the score.

    The cells of the term `empty`, unless it is 0, are taken out of the fit.
    It eliminates in the upper triangle of `square`, and leaves inverse pivots on the diagonal.
    Unsigned indices spare Numba's checks for negative ones.
    """
    count, one, two = np.uint64(size), np.uint64(1), np.uint64(2)
    for a in range(count):
        term = np.uint64(used[a])
        steps[a] = margins[term] - fitted[term]
        for b in range(a + one):
            square[b, a] = fitted[term | np.uint64(used[b])]
        if empty:
            term |= np.uint64(empty)
            steps[a] += fitted[term]
            for b in range(a + one):
                square[b, a] -= fitted[term | np.uint64(used[b])]
        square[a, a] *= 1 + 1e-13
    # Rows are finished in pairs, so that each entry that is loaded serves four products.
    for b in range(np.uint64(0), count, two):
        for row in range(b, min(b + two, count)):
            if row > b:
                factor = square[b, row] * square[b, b]
                for c in range(row, count):
                    square[row, c] -= factor * square[b, c]
            if not square[row, row] > 0:
                return np.nan
            square[row, row] = 1 / square[row, row]
        for a in range(b + two, count, two):
            first, second, under = square[b, b], square[b + one, b + one], a + one
            f00, f01 = square[b, a] * first, square[b + one, a] * second
            f10, f11 = square[b, under] * first, square[b + one, under] * second
            for c in range(a, count):
                upper, lower = square[b, c], square[b + one, c]
                square[a, c] -= f00 * upper + f01 * lower
                square[under, c] -= f10 * upper + f11 * lower
    return _substitute(square, steps, size)


@compiled(inline="always")
def _substitute(square: Floats, steps: Floats, size: int) -> float:
    """Solve in place with the matrix that `_solve` left, and return the two vectors' product."""
    count, one, gain = np.uint64(size), np.uint64(1), 0.0
    for b in range(count):
        scaled = steps[b] * square[b, b]
        gain += steps[b] * scaled
        for a in range(b + one, count):
            steps[a] -= square[b, a] * scaled
    for back in range(count):
        row = count - one - back
        step = steps[row] = steps[row] * square[row, row]
        for b in range(row):
            steps[b] -= square[b, row] * step
    return gain


@compiled()
def _log_changes(cells: Floats, terms: Ints, used: Ints, steps: Floats) -> Floats:
    """What the step adds to each log count. `cells` is overwritten."""
    cells[:] = 0.0
    for a, term in enumerate(used):
        cells[term] = steps[a]
    _over_subsets(cells, terms, False)
    return cells[1:]


@compiled()
def _leaves_none_negative(cells: Floats, terms: Ints, used: Ints, steps: Floats) -> bool:
    """Whether the step, taken in the counts and not their logs, does."""
    fall, negative = 0.0, 0
    for a in range(len(used)):
        fall += min(steps[a], 0.0)
    if fall < -1:
        changes = _log_changes(cells, terms, used, steps)
        for at in range(len(changes)):
            negative += changes[at] < -1
    return negative == 0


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


@compiled(inline="always")
def _add_across(values: Floats, bit: int) -> None:
    for start in range(0, len(values), 2 * bit):
        for cell in range(bit):
            values[np.uint64(start + cell)] += values[np.uint64(start + cell + bit)]


@compiled()
def _over_subsets(values: Floats, terms: Ints, multiply: bool) -> None:
    """Give each cell the product or sum over the terms under it. `terms` are in rising order.

    A block of cells that holds no term would not change, so it is passed over.
    """
    bit = 1
    while bit < len(values):
        done = -1
        for term in terms:
            start = term & -2 * bit
            if start > done:
                done = start
                for cell in range(np.uint64(start), np.uint64(start + bit)):
                    low, at = values[cell], cell + np.uint64(bit)
                    values[at] = values[at] * low if multiply else values[at] + low
        bit *= 2
