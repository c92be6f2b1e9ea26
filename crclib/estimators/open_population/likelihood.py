"""The Jolly–Seber likelihood in one window, with unequal animals and smooth comings and goings.

docs/open-populations.md gives the model. Arrays run over occasions, sets of parameters, and classes
of catchability, in that order.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import csr_array
from scipy.special import expit, log_expit

from ...core.patterns import Bools, Floats, Ints, distinct
from .occasions import totals

_CLASSES, _SHARES = np.polynomial.hermite_e.hermegauss(11)
_SHARES /= _SHARES.sum()
# Priors' standard deviations: of an occasion's effort, and of a step in arrivals or survival.
_EFFORT, _STEP = 1.0, 0.5
_NUDGE, _MOST_STEPS, _MOST_ENTRIES = 1e-6, 100, 1_000_000


@dataclass(frozen=True)
class Sizes:
    """For each occasion of a window. `known` counts those caught then, or both before and after."""

    population: Floats
    standard_error: Floats
    known: Floats
    caught: Floats
    variation: Floats


@dataclass(frozen=True)
class _Expected:
    """What the histories imply, given the parameters."""

    log_posterior: Floats
    score: Floats
    present: Floats
    variance: Floats


@dataclass(frozen=True)
class Window:
    """Animals with the same first and last occasion and number of captures tell the same story.

    The parameters are the log arrivals at each occasion, of which the first is the starting size;
    the log odds of staying after each but the last; those of capture; and the log spread of
    catchability.
    """

    first: Ints
    last: Ints
    times: Ints
    released: Bools
    counts: Floats
    caught: Floats

    @classmethod
    def of(cls, histories: Bools, counts: Ints, released: Bools) -> "Window":
        seen = histories.any(axis=1)
        histories, weights = histories[seen], counts[seen].astype(float)
        last = histories.shape[1] - 1 - histories[:, ::-1].argmax(axis=1)
        keys = [histories.argmax(axis=1), last, histories.sum(axis=1), released[seen].astype(int)]
        rows, which = distinct(keys, len(last))
        first, last, times, kept = (key[rows] for key in keys)
        caught = totals(weights, histories)
        return cls(first, last, times, kept > 0, np.bincount(which, weights).astype(float), caught)

    def fit(self) -> Sizes | None:
        """By Laplace's method, or None if the posterior has no peak."""
        span, values = len(self.caught), self._start()
        for _ in range(_MOST_STEPS):
            here, curvature, slopes = self._around(values)
            heights, axes = np.linalg.eigh(curvature)
            step = axes @ (here.score[0] @ axes / np.maximum(np.abs(heights), 0.05))
            if step @ here.score[0] < 1e-6:
                break
            trials = values + np.outer(0.5 ** np.arange(6), step / max(np.abs(step).max() / 2, 1))
            values = trials[
                np.nan_to_num(self._expected(trials).log_posterior, nan=-np.inf).argmax()
            ]
        else:
            return None
        if heights[0] <= 0:
            return None
        variance = here.variance[:, 0] + (slopes @ axes) ** 2 @ (1 / heights)
        edges = np.bincount(self.first, self.counts, span + 1)
        edges -= np.bincount(self.last + 1, self.counts, span + 1)
        chances = expit(values[-span - 1 : -1, np.newaxis] + np.exp(values[-1]) * _CLASSES)
        variation = chances**2 @ _SHARES / (chances @ _SHARES) ** 2 - 1
        return Sizes(
            here.present[:, 0], np.sqrt(variance), edges.cumsum()[:span], self.caught, variation
        )

    def _start(self) -> Floats:
        span = len(self.caught)
        chance = (self.counts @ (self.times - 1) + 1) / (self.counts @ (self.last - self.first) + 2)
        chance = min(0.7 * chance, 4 * self.counts @ (self.times - 1) / self.caught.sum())
        size = self.caught.mean() / chance
        efforts = np.log((self.caught + 1) / (np.maximum(size - self.caught, 0.1 * size) + 1))
        dynamics = np.repeat([np.log(size / 20), 3], span - 1)
        return np.concatenate([[np.log(size)], dynamics, efforts, [-1]])

    @cached_property
    def _prior(self) -> tuple[Floats, Floats]:
        """A normal prior's mean and precision. It leaves the scale of the population free."""
        span = len(self.caught)
        steps = np.diff(np.eye(span - 1), axis=0)
        # A random walk, whose mean is within a factor of about 50 of a twentieth an occasion.
        walk = steps.T @ steps / _STEP**2 + 1 / (2 * (span - 1)) ** 2
        relative = np.column_stack([-np.ones(span - 1), np.eye(span - 1)])
        effort = np.linalg.inv(_EFFORT**2 * np.eye(span) + 5**2)
        mean = np.concatenate([[0], np.repeat([-3, 3], span - 1), np.full(span, -1), [-1]])
        return mean, block_diag(relative.T @ walk @ relative, walk, effort, 1)

    def _around(self, values: Floats) -> tuple[_Expected, Floats, Floats]:
        """With the log posterior's curvature and the sizes' slopes, by finite differences."""
        nudged = values + _NUDGE * np.eye(len(values))
        pieces = len(values) * len(self.counts) * len(_CLASSES) // _MOST_ENTRIES + 1
        parts = [self._expected(each) for each in np.array_split(nudged, min(pieces, len(values)))]
        here = self._expected(values[np.newaxis])
        curvature = (here.score - np.concatenate([part.score for part in parts])) / _NUDGE
        slopes = (np.hstack([part.present for part in parts]) - here.present) / _NUDGE
        return here, (curvature + curvature.T) / 2, slopes

    @cached_property
    def _by_occasion(self) -> csr_array:
        """Adds up the animals by first capture, by last if released, and by last if not."""
        span, kinds = len(self.caught), np.tile(np.arange(len(self.counts)), 2)
        places = np.concatenate([self.first, self.last + span * np.where(self.released, 1, 2)])
        return csr_array((self.counts[kinds], (places, kinds)), (3 * span, len(self.counts)))

    def _expected(self, values: Floats) -> _Expected:
        span = len(self.caught)
        births, stays, efforts, spread = np.split(
            values.T[..., np.newaxis], [span, 2 * span - 1, 3 * span - 1]
        )
        offsets = np.exp(spread) * _CLASSES
        arrive, stay = np.exp(births) * _SHARES, expit(stays)
        log_miss = log_expit(-efforts - offsets)
        miss = np.exp(log_miss)
        # The number present and not yet marked, and the chance of never being seen again.
        unmarked = _running(arrive, miss[:-1] * stay)
        ends = np.concatenate([1 - stay, np.ones_like(spread)])
        vanish = _running(ends[::-1], (stay * miss[1:])[::-1])[::-1]

        # Each kind of history's chance in each class. A capture is a miss times the odds.
        through = log_miss.cumsum(axis=0)
        through[1:] += log_expit(stays).cumsum(axis=0)
        endings = np.concatenate([through, through + np.log(vanish)])
        chances = (np.log(unmarked) + log_miss - through)[self.first]
        chances += endings[self.last + span * self.released]
        chances += self.times[:, np.newaxis, np.newaxis] * offsets
        peak = chances.max(axis=2, keepdims=True)
        chances = np.exp(chances - peak)
        sums = chances.sum(axis=2, keepdims=True)
        classes = (chances / sums).reshape(len(sums), -1)
        first, last, lost = (self._by_occasion @ classes).reshape(3, *miss.shape)

        # Those present before their first capture, after their last, and never caught at all.
        earlier = (unmarked[:-1] * miss[:-1] * stay / unmarked[1:])[::-1]
        later = stay * miss[1:] * vanish[1:] / vanish[:-1]
        before, after = _running(first[::-1], earlier)[::-1], _running(last, later)
        unseen = unmarked * miss * vanish
        present = before - first + (first - last - lost).cumsum(axis=0) + lost + after + unseen
        arrived = (before + unseen) * arrive / unmarked
        squares = _running(first[::-1], earlier**2)[::-1] + _running(last, later**2)

        # The score is the mean of what it would be if all that were known.
        catch = present * (1 - miss)
        captures = ((self.counts * self.times) @ classes).reshape(offsets.shape)
        scores = [
            arrived - arrive,
            (present - arrived)[1:] - stay * (present - lost)[:-1],
            self.caught[:, np.newaxis, np.newaxis] * _SHARES - catch,
            offsets * (captures - catch.sum(axis=0)),
        ]
        mean, precision = self._prior
        pull = (values - mean) @ precision
        log_likelihood = self.counts @ (peak + np.log(sums))[..., 0] + self.caught @ efforts[..., 0]
        log_likelihood -= (unmarked * (1 - miss)).sum(axis=(0, 2))
        return _Expected(
            log_likelihood - (pull * (values - mean)).sum(axis=1) / 2,
            np.concatenate(scores).sum(axis=2).T - pull,
            present.sum(axis=2),
            (before + after - squares + unseen).sum(axis=2),
        )


def _running(added: Floats, kept: Floats) -> Floats:
    """A total that gains `added` at each occasion, and keeps a share from one to the next."""
    total = np.broadcast_to(added, (len(added), *kept.shape[1:])).copy()
    for at, share in enumerate(kept):
        total[at + 1] += share * total[at]
    return total
