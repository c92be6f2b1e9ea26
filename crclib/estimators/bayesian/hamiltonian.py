"""A Hamiltonian move for latent classes, on the likelihood of the observed units alone.

A class can grow larger and harder to catch with little change in the fit, and that is what moves
the missing count. Gibbs steps only crawl along such ridges. A point has a row for each class: the
logits of its chances, and last the logit of its share of the stick that is left.
"""

import numpy as np

from ...core.patterns import Bools, Floats, Ints
from ...support.compiling import compiled

_MOST_LEAPS = 100


@compiled(error_model="numpy")
def glide(
    patterns: Bools,
    counts: Ints,
    chances: Floats,
    log_shares: Floats,
    concentration: float,
    step: float,
    rng: np.random.Generator,
) -> float:
    """Move the chances and shares, or leave them. Return the chance of accepting the move."""
    classes, k = chances.shape
    point, log_rest = np.zeros((classes, k + 1)), log_shares[-1]
    for group in range(classes - 1, -1, -1):
        for at in range(k):
            point[group, at] = np.log(chances[group, at] / (1 - chances[group, at]))
        if group < classes - 1:
            point[group, k] = log_shares[group] - log_rest
            log_rest = np.logaddexp(log_rest, log_shares[group])
    moved, shares, slope = np.empty_like(chances), np.empty(classes), np.zeros_like(point)
    speed, step = rng.standard_normal((classes, k + 1)), step * (0.5 + rng.random())
    leaps, gain = 1 + int(rng.random() * _MOST_LEAPS), 0.0
    for leap in range(leaps + 1):
        is_end = leap == 0 or leap == leaps
        density = log_density(patterns, counts, point, concentration, moved, shares, slope, is_end)
        if leap == 0:
            gain = np.sum(speed**2) / 2 - density
        for group in range(classes):
            for at in range(k + 1):
                speed[group, at] += step * slope[group, at] * (0.5 if is_end else 1)
                point[group, at] += step * speed[group, at]
    gain += density - np.sum(speed**2) / 2
    if np.log(rng.random()) < gain:
        chances[:], log_shares[:] = moved, shares
    return min(np.exp(gain), 1.0) if gain == gain else 0.0


@compiled(error_model="numpy")
def log_density(
    patterns: Bools,
    counts: Ints,
    point: Floats,
    concentration: float,
    chances: Floats,
    log_shares: Floats,
    slope: Floats,
    whole: bool,
) -> float:
    """Fill in a point's chances, shares and slope. If `whole`, return its log posterior density."""
    classes, k = chances.shape
    unseen, sizes, parts, odds = (
        np.empty(classes),
        np.zeros(classes),
        np.empty(classes),
        np.empty((k, classes)),
    )
    density, log_rest, observed = 0.0, 0.0, 0
    for group in range(classes):
        log_shares[group] = log_rest
        if group < classes - 1:
            logit = point[group, k]
            log_kept = min(logit, 0) - np.log1p(np.exp(-abs(logit)))
            log_shares[group] += log_kept
            log_rest += log_kept - logit
            density += log_kept + concentration * (log_kept - logit)
            slope[group, k] = np.exp(log_kept)
        unseen[group] = np.exp(log_shares[group])
        for at in range(k):
            odds[at, group] = np.exp(point[group, at])
            escape = 1 / (1 + odds[at, group])
            chances[group, at], slope[group, at] = 1 - escape, 0
            unseen[group] *= escape
            if whole:
                density += np.log(escape * (1 - escape))
    for row in range(len(counts)):
        for group in range(classes):
            parts[group] = unseen[group]
        for at in range(k):
            for group in range(classes if patterns[row, at] else 0):
                parts[group] *= odds[at, group]
        total = parts.sum()
        observed, scale = observed + counts[row], counts[row] / total
        if whole:
            density += counts[row] * np.log(total)
        for group in range(classes):
            sizes[group] += scale * parts[group]
        for at in range(k):
            for group in range(classes if patterns[row, at] else 0):
                slope[group, at] += scale * parts[group]
    seen, later = 1 - unseen.sum(), concentration
    for group in range(classes - 1, -1, -1):
        size = sizes[group] + observed * unseen[group] / seen
        for at in range(k):
            slope[group, at] += 1 - (size + 2) * chances[group, at]
        if group < classes - 1:
            slope[group, k] = size + 1 - (size + 1 + later) * slope[group, k]
        later += size
    return density - observed * np.log(seen)
