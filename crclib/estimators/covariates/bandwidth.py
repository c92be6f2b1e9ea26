"""Bandwidths from the data."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import xlogy

from ...core.patterns import Floats
from .smoothing import Space, kernel_weights

RULES = ("undersmoothed", "likelihood")

# A covariate must raise the held-out log likelihood by this much to be used at all.
_WORTHWHILE = 2.0
# Narrow by at most half, and only while windows keep enough units a pattern to choose a model.
_NARROWINGS = np.linspace(0.5, 1, 11)
_UNITS_PER_PATTERN = 160
_MOST_HELD_OUT = 600
# Candidates: shares of a numeric covariate's range, and weights for another category.
_RANGE_SHARES = 2 ** np.arange(-6, 1.1, 0.25)
_CATEGORY_WEIGHTS = np.array([0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7])


def choose_bandwidths(space: Space, tables: Floats, kernel: str, rule: str) -> Floats:
    """A bandwidth per covariate. Infinity means that the covariate is smoothed away.

    "likelihood" maximises the leave-one-out likelihood of the capture patterns (Hall, Racine
    and Li 2004). That is the best balance for each point alone. In a sum over points the noise
    averages out and the bias does not, so "undersmoothed" drops the covariates whose gain
    is within chance, and then narrows the numeric bandwidths as far as the data can afford.
    """
    validation = _Validation(space, tables, kernel)
    score = cache(validation.score)
    options = [_candidates(space, axis, kernel) for axis in range(len(space.numeric))]
    threshold = _WORTHWHILE if rule == "undersmoothed" else 0

    def penalised(widths: tuple[float, ...]) -> float:
        return score(widths) - threshold * np.isfinite(widths).sum()

    best, previous = (np.inf,) * len(options), None
    while best != previous:
        previous = best
        for axis, candidates in enumerate(options):
            trials = [(*best[:axis], width, *best[axis + 1 :]) for width in candidates]
            best = max([best, *trials], key=penalised)
    if rule == "undersmoothed":
        for factor in _NARROWINGS:
            widths = np.array(best) * np.where(space.numeric, factor, 1)
            if validation.effective_size(widths) >= _UNITS_PER_PATTERN * tables.shape[1]:
                return widths
    return np.array(best)


def _candidates(space: Space, axis: int, kernel: str) -> list[float]:
    if space.numeric[axis]:
        reach = np.ptp(space.places[:, axis]) / (5**0.5 if kernel == "gaussian" else 1)
        widths = (reach or np.inf) * _RANGE_SHARES
    elif kernel == "gaussian":
        widths = (-2 * np.log(np.maximum(_CATEGORY_WEIGHTS, 1e-30))) ** -0.5
    else:
        widths = np.array([0.5]) if kernel == "boxcar" else (1 - _CATEGORY_WEIGHTS) ** -0.5
    return [np.inf, *widths[::-1].tolist()]


@dataclass
class _Validation:
    space: Space
    tables: Floats
    kernel: str

    def __post_init__(self) -> None:
        occupied = np.flatnonzero(self.tables.any(axis=1))
        # With many points, an even spread of them stands for all.
        self.rows = occupied[
            np.linspace(0, len(occupied) - 1, min(len(occupied), _MOST_HELD_OUT)).astype(int)
        ]
        self.gaps = np.array(
            [self.space.squared_gaps(self.rows, axis) for axis in range(len(self.space.numeric))]
        )
        self.tables = self.tables[:, self.tables.any(axis=0)]

    def score(self, widths: tuple[float, ...]) -> float:
        sums = self._weights(np.array(widths)) @ self.tables
        # One unit's worth of the overall shares keeps a lone pattern from scoring minus infinity.
        overall = self.tables.sum(axis=0) / self.tables.sum()
        chances = (np.maximum(sums - 1, 0) + overall) / sums.sum(axis=1, keepdims=True)
        return float(xlogy(self.tables[self.rows], chances).sum())

    def effective_size(self, widths: Floats) -> float:
        """Kish's, averaged over the units."""
        weights, sizes = self._weights(widths), self.tables.sum(axis=1)
        return float(
            np.average((weights @ sizes) ** 2 / (weights**2 @ sizes), weights=sizes[self.rows])
        )

    def _weights(self, widths: Floats) -> Floats:
        return kernel_weights(self.kernel, np.tensordot(widths**-2.0, self.gaps, 1))
