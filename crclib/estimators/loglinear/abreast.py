"""Fit every hierarchical model to many tables abreast, for an average over the models.

An average leaves few models to skip, and one table's matrices are too small for the processor's
vector instructions. So here the last axis of every array runs over tables. No table may have an
empty cell, so that every model has a maximum. Terms are bit patterns, as in newton.py.
"""

import numpy as np

from ...core.patterns import Floats, Ints
from ...support.compiling import compiled

_MOST_STEPS, _FAR = 30, 20.0
# The error allowed in the best model's coefficients, and how far a fit may move on one matrix.
_ERROR, _NEAR = 2e-7, 0.3
_fast = compiled(error_model="numpy", fastmath={"contract"})
Room = tuple[Floats, Floats, Floats]


@_fast
def score_models(
    margins: Floats,
    saturated: Floats,
    penalties: Floats,
    members: Ints,
    first_child: Ints,
    fewest: Ints,
    reach: float,
) -> tuple[Floats, Floats]:
    """Each node's score, up to a constant, and its intercept. NaN is a fit that did not settle.

    `saturated` holds the root's coefficients. A model that is surely more than `reach` behind on
    every table keeps a score of infinity.
    """
    cells, width = margins.shape
    scores, intercepts = np.full((len(members), width), np.inf), np.zeros((len(members), width))
    # Each model starts from its parent's fit, which is kept by its depth in the tree.
    betas, squares = np.zeros((cells, cells, width)), np.zeros((cells, cells, cells, width))
    best, misfits = np.full(width, np.inf), np.full((cells, width), -np.inf)
    room = np.zeros((cells, width)), np.zeros((cells, width)), np.zeros((4, width))
    betas[1] = saturated
    pending, terms = [(0, 1, members[0])], np.zeros(cells, np.int64)
    while pending:
        node, depth, parent = pending.pop()
        hopeful = False
        for at in range(width):
            bound = misfits[depth - 1, at] + penalties[fewest[node], at]
            hopeful |= bound <= best[at] + reach
        if not hopeful:
            continue
        if node:
            pair = slice(depth - 1, depth + 1)
            _drop(_listed(parent, terms), members[node], betas[pair], squares[pair], room[2][0])
        size = len(_listed(members[node], terms))
        fit = betas[depth], squares[depth], misfits[depth]
        _maximise(terms[:size], margins, fit, best - penalties[size - 1], room)
        for at in range(width):
            scores[node, at] = misfits[depth, at] + penalties[size - 1, at]
            intercepts[node, at] = betas[depth, 0, at]
            best[at] = min(best[at], scores[node, at])
        for child in range(first_child[node], first_child[node + 1]):
            pending.append((child, depth + 1, members[node]))
    return scores, intercepts


@_fast
def _listed(members: int, terms: Ints) -> Ints:
    """The intercept, then the terms whose bits are set."""
    size = 1
    for term in range(1, len(terms) - 1):
        terms[size] = term
        size += members >> term & 1
    return terms[:size]


@_fast
def _drop(terms: Ints, kept: int, betas: Floats, squares: Floats, share: Floats) -> None:
    """Start the second fit from the first, moved along its covariance until only `kept` is left."""
    beta, moves, gone = betas[1], squares[1], [0][:0]
    for term in terms:
        for at in range(len(share)):
            beta[term, at] = betas[0, term, at]
    for place in range(1, len(terms)):
        if kept >> terms[place] & 1:
            continue
        move = moves[place, : len(terms)]
        move[:] = 0
        move[place] = 1
        _substitute(squares[0], move, share)
        for earlier in gone:  # Those must stay at zero.
            for at in range(len(share)):
                share[at] = move[earlier, at] / moves[earlier, earlier, at]
            for a in range(len(terms)):
                for at in range(len(share)):
                    move[a, at] -= share[at] * moves[earlier, a, at]
        for at in range(len(share)):
            share[at] = beta[terms[place], at] / move[place, at]
        for a, term in enumerate(terms):
            for at in range(len(share)):
                beta[term, at] -= share[at] * move[a, at]
        gone.append(place)


@_fast
def _maximise(terms: Ints, margins: Floats, fit: Room, to_beat: Floats, room: Room) -> None:
    """Improve the coefficients. Give the information's factor, and −2 times the log likelihood."""
    (beta, square, misfit), (fitted, steps, spare) = fit, room
    width, gain, longest, moved, stale = len(misfit), spare[0], spare[1], spare[2], True
    for _ in range(_MOST_STEPS):
        _expect(beta, terms, fitted)
        for at in range(width):
            misfit[at] = 2 * fitted[0, at]
        for a, term in enumerate(terms):
            for at in range(width):
                misfit[at] -= 2 * beta[term, at] * margins[term, at]
                steps[a, at] = margins[term, at] - fitted[term, at]
        if stale:
            _factorise(fitted, terms, square, gain)
            moved[:] = 0
        _substitute(square, steps[: len(terms)], gain)
        longest[:] = 0
        for a, term in enumerate(terms):
            for at in range(width):
                beta[term, at] += steps[a, at]
                longest[at] = max(longest[at], abs(steps[a, at]))
        settled, stale = True, False
        for at in range(width):
            moved[at] += longest[at]
            misfit[at] -= gain[at]
            # The error left matters by the model's weight, which is under 1 / (1 + x/8)^4.
            behind = (1 + max(misfit[at] - to_beat[at] - 20 * gain[at], 0) / 8) ** 4
            rough = longest[at] * moved[at] > _ERROR * behind
            settled &= not rough
            stale |= rough & (moved[at] > _NEAR)
        if settled:
            return
    misfit[:] = np.nan


@_fast
def _expect(beta: Floats, terms: Ints, fitted: Floats) -> None:
    """Each term's fitted total."""
    cells, width = fitted.shape
    fitted[:] = 1.0
    for term in terms:
        for at in range(width):
            # The library's exp takes one number at a time. This series is as exact, within _FAR.
            x, power = beta[term, at] / 128, 1.0
            for order in range(10, 0, -1):
                power = 1 + power * (x * (1 / order))
            for _ in range(7):
                power *= power
            fitted[term, at] = power if abs(beta[term, at]) < _FAR else np.nan
    for adding in (False, True):
        bit = 1
        while bit < cells:
            for cell in range(cells):
                low, high = fitted[cell & ~bit], fitted[cell]
                for at in range(width if cell & bit and adding else 0):
                    low[at] += high[at]
                for at in range(width if cell & bit and not adding else 0):
                    high[at] *= low[at]
            bit *= 2
        if not adding:
            fitted[0] = 0


@_fast
def _factorise(totals: Floats, terms: Ints, square: Floats, row: Floats) -> None:
    """The information's Cholesky factor, in the lower triangle, with its diagonal inverted."""
    for a in range(len(terms)):
        for b in range(a + 1):
            left, above, total = square[a], square[b], totals[terms[a] | terms[b]]
            for at in range(len(row)):
                row[at] = total[at]
            for c in range(b % 3):
                for at in range(len(row)):
                    row[at] -= left[c, at] * above[c, at]
            for c in range(b % 3, b, 3):
                for at in range(len(row)):
                    row[at] -= (
                        left[c, at] * above[c, at]
                        + left[c + 1, at] * above[c + 1, at]
                        + left[c + 2, at] * above[c + 2, at]
                    )
            for at in range(len(row) if a == b else 0):
                left[b, at] = 1 / np.sqrt(row[at])
            for at in range(len(row) if a != b else 0):
                left[b, at] = row[at] * above[b, at]


@_fast
def _substitute(square: Floats, steps: Floats, gain: Floats) -> None:
    """Turn the scores into Newton's steps, and give their product."""
    gain[:] = 0
    for a in range(len(steps)):
        for b in range(a):
            for at in range(len(gain)):
                steps[a, at] -= square[a, b, at] * steps[b, at]
        for at in range(len(gain)):
            steps[a, at] *= square[a, a, at]
            gain[at] += steps[a, at] ** 2
    for a in range(len(steps) - 1, -1, -1):
        for at in range(len(gain)):
            steps[a, at] *= square[a, a, at]
        for b in range(a):
            for at in range(len(gain)):
                steps[b, at] -= square[a, b, at] * steps[a, at]
