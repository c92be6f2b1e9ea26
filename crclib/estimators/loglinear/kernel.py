"""The compiled searches over hierarchical models.

Each takes `penalties`, with a row per table and a column per number of terms. Anything doubtful is
handed back undecided, for the exact NumPy route to settle.
"""

import numpy as np

from ...core.patterns import Bools, Floats, Ints
from ...support.compiling import compiled
from .newton import MOST_TERMS, add_supersets, changed, maximise, promise, scratch

UNDECIDED = -1
# An intercept's variance under the first means an estimate, and over the second none.
_DETERMINED, _UNDETERMINED = 1e3, 1e6
# Under this a cell is as good as empty, and beyond the other rounding swamps a score.
LEAST_CELL, MOST_UNITS = 1e-3, 1e7
# Coefficients beyond this are on their way to infinity, and make a poor start.
_FAR = 12
# Up to this size the exact route is quick enough to settle every tie.
_FEW_CELLS = 256


@compiled(error_model="numpy")
def best_models(
    tables: Floats,
    penalties: Floats,
    idle: Ints,
    members: Ints,
    first_child: Ints,
    fewest: Ints,
    tie: float,
    reach: float,
) -> tuple[Ints, Floats, Floats]:
    """Each table's winning node of the tree, its missing count, and the weighted mean of those.

    It works by branch and bound, and skips only models that lie more than `reach` behind the best.
    Models that differ only in a table's `idle` terms share one fit.
    """
    cells, nodes = tables.shape[1] + 1, len(members)
    winners, missing, means = (
        np.full(len(tables), UNDECIDED),
        np.zeros(len(tables)),
        np.zeros(len(tables)),
    )
    # Successive tables are alike, so each model starts from its last solution.
    starts, warm = np.zeros((nodes, cells)), np.zeros(nodes, np.bool_)
    terms, sizes = np.zeros((nodes, cells), np.int64), np.zeros(nodes, np.int64)
    for node in range(nodes):
        for part in range(1, cells):
            terms[node, sizes[node]] = part
            sizes[node] += members[node] >> part & 1
    room, margins = scratch(cells), np.zeros(cells)
    pending, bounds = np.zeros(nodes + 1, np.int64), np.zeros(nodes + 1)
    order = np.argsort(members)
    rising, fitted_to = members[order], np.full(nodes, -1)
    deviances, variances = np.zeros(nodes), np.zeros(nodes)
    last = nodes - 1
    for row in range(len(tables)):
        perfect, least = _margins(tables[row], margins)
        winner, seeding = UNDECIDED, True
        bar, best, second, weights, lead = np.inf, np.inf, np.inf, 0.0, 0.0
        # The last winner goes first, to set the bar. The root is the saturated model.
        pending[0], bounds[0], pending[1], bounds[1], waiting = 0, -np.inf, last, -np.inf, 2
        while waiting and 0 < margins[0] < MOST_UNITS:
            waiting -= 1
            node = core = pending[waiting]
            if bounds[waiting] > bar + reach:
                continue
            if members[node] & idle[row]:
                core = order[np.searchsorted(rising, members[node] & ~idle[row])]
            if fitted_to[core] != row:
                beta, penalty = starts[core], penalties[row, sizes[core]]
                if not warm[core]:
                    _start(beta, margins)
                top, spare = perfect - (bar - penalty) / 2, penalty - penalties[row, fewest[node]]
                likelihood, variances[core] = maximise(
                    beta,
                    terms[core, : sizes[core]],
                    margins,
                    room,
                    top,
                    reach / 2,
                    max(spare / 2, 0),
                    lead,
                )
                deviances[core], fitted_to[core] = 2 * (perfect - likelihood), row
                warm[core] = likelihood == likelihood and _is_near(beta)
            score = deviances[core] + penalties[row, sizes[node]]
            if not score > bar + reach and score != np.inf:
                if variances[core] < _DETERMINED:
                    if score < bar:
                        bar, lead = score, starts[core, 0]
                    if not seeding:
                        second = min(second, max(score, best))
                        if score < best:
                            shrink = np.exp((score - best) / 2)
                            weights, means[row] = weights * shrink, means[row] * shrink
                            best, winner, missing[row] = score, node, np.exp(starts[core, 0])
                        weights += np.exp((best - score) / 2)
                        means[row] += np.exp((best - score) / 2 + starts[core, 0])
                elif not (variances[core] > _UNDETERMINED and least > LEAST_CELL):
                    winner = UNDECIDED
                    break
            if seeding:
                seeding = False
                continue
            for child in range(first_child[node], first_child[node + 1]):
                pending[waiting] = child
                bounds[waiting] = deviances[core] + penalties[row, fewest[child]]
                waiting += bounds[waiting] <= bar + reach
        if winner != UNDECIDED:
            last, means[row] = winner, means[row] / weights
            winners[row] = winner if second > best + tie else UNDECIDED
    return winners, missing, means


@compiled(error_model="numpy")
def stepwise_models(tables: Floats, penalties: Floats, tie: float) -> tuple[Bools, Floats]:
    """The terms of each table's winner, by pattern, and its missing count.

    Where the count is NaN, the terms are those of the last model that the search was sure of.
    """
    cells = tables.shape[1] + 1
    chosen, missing = np.zeros((len(tables), cells), np.bool_), np.full(len(tables), np.nan)
    room, other_room, margins = scratch(cells), scratch(cells), np.zeros(cells)
    terms, tried = np.zeros(cells, np.int64), np.zeros(cells, np.int64)
    current, trial, leader = np.zeros(cells), np.zeros(cells), np.zeros(cells)
    # What adding each term last did to each coefficient, which is where its next fit starts.
    shifts = {0: 0.0}
    for row in range(len(tables)):
        perfect, least = _margins(tables[row], margins)
        present, size = chosen[row], 0
        while 1 << size < cells:
            terms[size], present[1 << size] = 1 << size, True
            size += 1
        _start(current, margins)
        likelihood, variance = maximise(
            current, terms[:size], margins, room, -np.inf, 0.0, 0.0, 0.0
        )
        best = 2 * (perfect - likelihood) + penalties[row, size]
        sure = variance < _DETERMINED and best < np.inf and margins[0] < MOST_UNITS
        while sure:
            move, second, deviance = 0, np.inf, best - penalties[row, size]
            extras, spares = _changes(present, terms[:size])
            gains, caps = promise(current, terms[:size], margins, (room, other_room), extras)
            # The likeliest go first, so that the bar is soon too high for the others.
            order = np.argsort(-gains)
            for at, part in enumerate(np.concatenate((extras[order], spares))):
                floor = deviance + penalties[row, size - 1]
                if not present[part]:
                    floor = deviance - 2 * caps[order[at]] + penalties[row, size + 1]
                if floor > best + tie:
                    continue
                model, sign = changed(terms[:size], part, tried), 1 - 2 * present[part]
                trial[0] = current[0] + sign * shifts.get(part * cells, 0.0)
                for term in model:
                    trial[term] = current[term] + sign * shifts.get(part * cells + term, 0.0)
                penalty = penalties[row, len(model)]
                top = perfect - (best - penalty) / 2
                likelihood, variance = maximise(
                    trial, model, margins, room, top, tie / 2, 0.0, current[0]
                )
                score = 2 * (perfect - likelihood) + penalty
                for term in model if abs(trial[0] - current[0]) < 1 else model[:0]:
                    shift = sign * (trial[term] - current[term])
                    shifts[part * cells + term] = shift if abs(shift) < _FAR else 0.0
                    shifts[part * cells] = sign * (trial[0] - current[0])
                if score > best + tie or (variance > _UNDETERMINED and least > LEAST_CELL):
                    continue
                sure &= variance < _DETERMINED
                # Two lists that the table cannot tell apart give twin models, and either will do.
                apart = abs(score - best) + abs(trial[0] - leader[0])
                if move and cells > _FEW_CELLS and apart < tie / 30:
                    continue
                second = min(second, max(score, best))
                if score < best:
                    best, move, leader[:] = score, part, trial
            sure &= second > best + tie and size + 3 < MOST_TERMS
            if not (move and sure):
                missing[row] = np.exp(current[0]) if sure else np.nan
                break
            present[move], size = not present[move], 0
            for part in range(cells):
                terms[size], current[part] = part, leader[part] * present[part]
                size += present[part]
            current[0] = leader[0]
    return chosen, missing


@compiled()
def _changes(present: Bools, terms: Ints) -> tuple[Ints, Ints]:
    """The terms that can be added, and those that can go, with the model still hierarchical."""
    extras, spares = [0][:0], [0][:0]
    for term in terms:
        bit, is_spare = 1, term & (term - 1) > 0
        while bit < len(present):
            is_spare &= term & bit > 0 or not present[term | bit]
            part = term | bit
            if bit > term and not present[part] and part < len(present) - 1:
                lower = term
                while lower and present[part ^ (lower & -lower)]:
                    lower &= lower - 1
                if not lower:
                    extras.append(part)
            bit *= 2
        if is_spare:
            spares.append(term)
    return np.array(extras), np.array(spares)


@compiled()
def _margins(table: Floats, margins: Floats) -> tuple[float, float]:
    """Fill in each term's total. Return a perfect fit's log likelihood, and the least count."""
    perfect, least, margins[0] = 0.0, np.inf, 0.0
    for cell in range(len(table)):
        count = margins[cell + 1] = table[cell]
        if count > 0:
            perfect, least = perfect + count * (np.log(count) - 1), min(least, count)
    add_supersets(margins)
    return perfect, least


@compiled(error_model="numpy")
def _start(beta: Floats, margins: Floats) -> None:
    """Independence, as if a third were unseen."""
    beta[:], size, bit = 0.0, 1.5 * margins[0], 1
    beta[0] = np.log(size)
    while bit < len(beta):
        beta[bit] = np.log((margins[bit] + 1e-9) / (size - margins[bit]))
        beta[0] += np.log(1 - margins[bit] / size)
        bit *= 2


@compiled()
def _is_near(beta: Floats) -> bool:
    near = True
    for value in beta[1:]:
        near &= abs(value) < _FAR
    return near
