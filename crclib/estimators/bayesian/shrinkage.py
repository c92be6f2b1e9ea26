"""Log-linear models with every pair interaction, shrunk by normal priors (Laplace's method)."""

from dataclasses import dataclass
from itertools import combinations, product
from math import comb

import numpy as np
from scipy.special import softmax

from ...core.patterns import Floats, list_count, membership

# Each choice is (prior weight, mean, standard deviation), on the log odds ratio.
# docs/reliability.md says how the constants here and in recommended.py were chosen.
# What all pairs share, as when units differ in catchability: repulsion, nothing, a little, much.
_SHARED = [(0.1, -0.3, 0.25), (0.2, 0.0, 0.0), (0.45, 0.3, 0.2), (0.25, 0.7, 0.35)]
# How far single pairs depart from that, either way.
_OWN = [(0.45, 0.0, 0.0), (0.4, 0.0, 0.3), (0.15, 0.0, 0.8)]
# From four lists on, triples vary this much, as a share of the spreads above.
_TRIPLES = 0.3
_MOST_LISTS_WITH_OWN_TRIPLES = 6


@dataclass(frozen=True)
class Components:
    """For each prior: its weight, log(missing) ± error, and the typical pair interaction."""

    weights: Floats
    centres: Floats
    errors: Floats
    dependence: Floats


def shrunken_fits(table: Floats) -> Components:
    k = list_count(table)
    on = membership(k).astype(float)
    pairs, triples = (
        np.reshape(
            [on[:, lists].prod(axis=1) for lists in combinations(range(k), order) if order < k],
            (-1, len(on)),
        )
        for order in (2, 3)
    )
    free = np.vstack([np.ones(len(on)), on.T])
    rows = []
    for (weight, mean, shared), (own_weight, _, own) in (
        product(_SHARED, _OWN) if k > 2 else [((1, 0, 0), (1, 0, 0))]
    ):
        # Coefficients are scaled to standard normal priors, so a spread of zero drops a term.
        loadings = np.vstack([np.full(len(pairs), shared), own * np.eye(len(pairs))])
        own_triples = triples if k <= _MOST_LISTS_WITH_OWN_TRIPLES else triples[:0]
        design = np.vstack(
            [
                free,
                loadings @ pairs,
                _TRIPLES * shared * triples.sum(axis=0),
                _TRIPLES * own * own_triples,
            ]
        )
        evidence, coefficients, covariance = _laplace(
            design, mean * pairs.sum(axis=0), table, len(free)
        )
        block = slice(len(free), len(free) + len(loadings))
        squares = (mean + coefficients[block] @ loadings) ** 2
        dependence = np.sqrt(squares.sum() / comb(k, 2))
        rows.append(
            (
                np.log(weight * own_weight) + evidence,
                coefficients[0],
                np.sqrt(covariance[0, 0]),
                dependence,
            )
        )
    evidences, centres, errors, dependences = np.array(rows).T
    return Components(softmax(evidences), centres, errors, dependences)


def _laplace(
    design: Floats, offset: Floats, table: Floats, free: int
) -> tuple[float, Floats, Floats]:
    """The log evidence, mode and covariance, with flat priors on the first `free` coefficients."""
    precision = np.diag(np.arange(len(design)) >= free).astype(float) + 1e-8 * np.eye(len(design))
    lifted = table + 0.5 / len(table)
    coefficients = np.linalg.solve(
        (design * lifted) @ design.T + precision, design @ (lifted * (np.log(lifted) - offset))
    )
    for _ in range(500):
        logs = coefficients @ design + offset
        fitted = np.exp(logs)
        information = (design * fitted) @ design.T + precision
        step = np.linalg.solve(information, design @ (table - fitted) - precision @ coefficients)
        if np.abs(step).max() < 1e-7:
            break
        coefficients = coefficients + step * 1.5 / max((step @ design).max(), 1.5)
    height = table @ logs - fitted.sum() - coefficients @ precision @ coefficients / 2
    return (
        float(height - np.linalg.slogdet(information)[1] / 2),
        coefficients,
        np.linalg.inv(information),
    )
