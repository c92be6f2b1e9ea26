"""The compiled search over the hierarchical models of three to five lists.

A model is a bit set of its interactions. For these designs the predictor is a sum over subsets
and the information a sum over supersets, so a Newton step needs no matrix products.
Anything doubtful is handed back undecided, for the exact NumPy route to settle.
"""

import numpy as np

from ...core.patterns import Floats, Ints
from ...support.compiling import compiled

UNDECIDED = -1
_SETTLED, _MOST_STEPS = 1e-9, 80


@compiled(error_model="numpy")
def best_models(
    tables: Floats, penalties: Floats, members: Ints, first_child: Ints, fewest: Ints, tie: float
) -> tuple[Ints, Floats]:
    """Each table's winning node of the tree, and its missing count, by branch and bound.

    `penalties` has a row per table and a column per number of terms. Existence is not checked.
    """
    cells, nodes = tables.shape[1] + 1, len(members)
    winners, missing = np.full(len(tables), UNDECIDED), np.zeros(len(tables))
    # Successive tables are alike, so each model starts from its last solution.
    starts, warm = np.zeros((nodes, cells)), np.zeros(nodes, np.bool_)
    terms, sizes = np.zeros((nodes, cells), np.uint8), np.zeros(nodes, np.int64)
    for node in range(nodes):
        for part in range(cells):
            if part == 0 or members[node] >> part & 1:
                terms[node, sizes[node]] = part
                sizes[node] += 1
    work, square = np.zeros((4, cells)), np.zeros((cells, cells))
    margins, logs = np.zeros(cells), np.zeros(cells)
    pending, bounds = np.zeros(nodes + 1, np.int64), np.zeros(nodes + 1)
    last = nodes - 1
    for row in range(len(tables)):
        perfect, occupied = 0.0, True
        margins[0] = 0
        for cell in range(1, cells):
            count = margins[cell] = tables[row, cell - 1]
            logs[cell] = np.log(count) if count > 0 else 0.0
            perfect += count * (logs[cell] - 1)
            occupied &= count > 0
        _add_supersets(margins)
        best, second, winner = np.inf, np.inf, UNDECIDED
        # The last winner goes first, to give a score to beat. The root is the saturated model.
        pending[0], bounds[0], pending[1], bounds[1], waiting = 0, -np.inf, last, -np.inf, 2
        seeding, seed_deviance = True, 0.0
        while waiting and margins[0] > 0:
            waiting -= 1
            node = pending[waiting]
            if bounds[waiting] > best + tie:
                continue
            size = sizes[node]
            if node == last and not seeding:
                deviance = seed_deviance
            else:
                if node == 0 and occupied:
                    deviance, intercept = 0.0, _saturated_intercept(logs)
                else:
                    if not warm[node]:
                        starts[node] = 0
                        starts[node, 0] = np.log(margins[0] / (cells - 1))
                    deviance = 2 * (
                        perfect - _maximise(starts[node], terms[node], size, margins, work, square)
                    )
                    intercept = starts[node, 0]
                    warm[node] = deviance == deviance and (
                        occupied or np.abs(starts[node, :size]).max() < 12
                    )
                if deviance != deviance:
                    winner = UNDECIDED
                    break
                score = deviance + penalties[row, size - 1]
                second = min(second, max(score, best))
                if score < best:
                    best, winner, missing[row] = score, node, np.exp(intercept)
            if seeding:
                seeding, seed_deviance = False, deviance
                continue
            for child in range(first_child[node], first_child[node + 1]):
                pending[waiting], bounds[waiting] = child, deviance + penalties[row, fewest[child]]
                waiting += bounds[waiting] <= best + tie
        if winner != UNDECIDED:
            last = winner
            winners[row] = winner if second > best + tie else UNDECIDED
    return winners, missing


@compiled(error_model="numpy", inline="always")
def _maximise(
    beta: Floats, terms: Ints, size: int, margins: Floats, work: Floats, square: Floats
) -> float:
    """The greatest log likelihood, or NaN. `beta` is updated in place."""
    cells = len(margins)
    for _ in range(_MOST_STEPS):
        # Multiplying exponentials over subsets needs one exp per term, not one per cell.
        likelihood = 0.0
        for cell in range(cells):
            work[0, cell] = 1.0
        for a in range(size):
            work[0, terms[a]] = np.exp(beta[a])
            likelihood += beta[a] * margins[terms[a]]
        bit = 1
        while bit < cells:
            for cell in range(cells):
                if cell & bit:
                    work[0, cell] *= work[0, cell ^ bit]
            bit *= 2
        work[0, 0] = 0
        _add_supersets(work[0])
        # Solve by L D L', keeping L under the diagonal of `square` and L D above it.
        gain = 0.0
        for a in range(size):
            score = margins[terms[a]] - work[0, terms[a]]
            pivot = work[0, terms[a]] * (1 + 1e-13)
            for b in range(a):
                entry = work[0, terms[a] | terms[b]]
                for c in range(b):
                    entry -= square[c, a] * square[b, c]
                square[b, a], square[a, b] = entry, entry * work[2, b]
                pivot -= entry * square[a, b]
                score -= square[a, b] * work[1, b]
            if not pivot > 0:
                return np.nan
            work[1, a], work[2, a] = score, 1 / pivot
            gain += score * score * work[2, a]
        reach = 0.0
        for a in range(size - 1, -1, -1):
            step = work[1, a] * work[2, a]
            for b in range(a + 1, size):
                step -= square[b, a] * work[1, b]
            work[1, a] = step
            reach += max(step, 0.0)
        # As in poisson.py, no log count may rise by more than 1.5. `reach` is a cheap bound.
        scale = 1.0 if reach < 1.5 else 1.5 / max(_largest_rise(work, terms, size), 1.5)
        for a in range(size):
            beta[a] += scale * work[1, a]
        if gain < _SETTLED or (gain < 1e-6 and reach < 1e-4):
            return likelihood - work[0, 0] + gain / 2
    return np.nan


@compiled()
def _largest_rise(work: Floats, terms: Ints, size: int) -> float:
    largest = 0.0
    for cell in range(1, work.shape[1]):
        rise = 0.0
        for a in range(size):
            if cell & terms[a] == terms[a]:
                rise += work[1, a]
        largest = max(largest, rise)
    return largest


@compiled(inline="always")
def _add_supersets(values: Floats) -> None:
    bit = 1
    while bit < len(values):
        for cell in range(len(values)):
            if cell & bit:
                values[cell ^ bit] += values[cell]
        bit *= 2


@compiled()
def _saturated_intercept(logs: Floats) -> float:
    """The odd/even formula."""
    total = 0.0
    for cell in range(1, len(logs)):
        odd = (cell ^ cell >> 1 ^ cell >> 2 ^ cell >> 3 ^ cell >> 4) & 1
        total += logs[cell] if odd else -logs[cell]
    return total
