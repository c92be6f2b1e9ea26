"""The Jolly–Seber likelihood in one window, with unequal animals and smooth comings and goings.

Arrays run over occasions, sets of parameters, and classes of catchability, in that order.
Transients have classes of their own, after the residents'.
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
# The log of a transient's chance of staying.
_GONE = -40
_NUDGE, _MOST_STEPS, _MOST_ENTRIES = 1e-6, 100, 1_000_000


@dataclass(frozen=True)
class Sizes:
    """For each session of a window. `known` counts those caught then, or both before and after.

    `entered` counts those present for the first time, and `entered_errors` holds their errors along
    each axis of the posterior. `stays` and `births` have rows of estimates and standard errors.
    `evidence` is the log marginal likelihood, up to a constant. `is_held` says that the
    spread of catchability is at the most allowed.
    """

    population: Floats
    standard_error: Floats
    known: Floats
    residents: Floats
    variation: Floats
    spread: float
    evidence: float
    is_held: bool
    entered: Floats
    entered_errors: Floats
    stays: Floats
    births: Floats
    # A fit with or without transients that the data support almost as well.
    rival: "Sizes | None" = None


@dataclass(frozen=True)
class _Expected:
    """What the histories imply, given the parameters."""

    log_posterior: Floats
    score: Floats
    present: Floats
    variance: Floats
    residents: Floats
    entered: Floats


@dataclass(frozen=True)
class Window:
    """Animals with the same first and last occasion and number of captures tell the same story.

    `gaps` lie between the occasions, in typical steps, and are zero within a session.

    The parameters are the log arrivals at each session, of which the first is the starting size;
    the log odds of staying a step after each but the last; with `transients`, the log number
    passing through each; each occasion's log odds of capture; and the spread of catchability.
    """

    first: Ints
    last: Ints
    times: Ints
    released: Bools
    counts: Floats
    caught: Floats
    gaps: Floats
    transients: bool = False
    most_spread: float = 10

    @classmethod
    def of(cls, histories: Bools, counts: Ints, released: Bools, gaps: Floats) -> "Window":
        seen = histories.any(axis=1)
        histories, weights = histories[seen], counts[seen].astype(float)
        last = histories.shape[1] - 1 - histories[:, ::-1].argmax(axis=1)
        keys = [histories.argmax(axis=1), last, histories.sum(axis=1), released[seen].astype(int)]
        rows, which = distinct(keys, len(last))
        first, last, times, kept = (key[rows] for key in keys)
        caught = totals(weights, histories)
        return cls(
            first, last, times, kept > 0, np.bincount(which, weights).astype(float), caught, gaps
        )

    @cached_property
    def _opens(self) -> Ints:
        """The first occasion of each session."""
        return np.flatnonzero(np.r_[1, self.gaps])

    def _parts(self, values: Floats) -> list[Floats]:
        sessions = len(self._opens)
        sizes = [sessions, sessions - 1, sessions * self.transients, len(self.caught)]
        return np.split(values, np.cumsum(sizes))

    def _spread(self, value: Floats) -> Floats:
        """Near exp(value) when small, and never over the most that is allowed."""
        return np.asarray((np.exp(-2 * value) + self.most_spread**-2) ** -0.5)

    def fit(self) -> Sizes | None:
        """By Laplace's method, or None if the posterior has no peak."""
        values = self._start()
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
        errors, opens = slopes @ axes / np.sqrt(heights), self._opens
        present_errors, entered_errors = np.split(errors, 2)
        session_of = np.cumsum(np.r_[0, self.gaps > 0])
        edges = np.bincount(session_of[self.first], self.counts, len(opens) + 1)
        edges -= np.bincount(session_of[self.last] + 1, self.counts, len(opens) + 1)
        births, stays, *_ = self._parts(np.column_stack([values, np.sqrt(axes**2 @ (1 / heights))]))
        # Of the priors' constants, only the transients' differs between the models compared.
        own = np.linalg.slogdet(_walk(self.gaps[self.gaps > 0]))[1] * self.transients
        spread = float(self._spread(values[-1]))
        misses = log_expit(-self._parts(values)[3][:, np.newaxis] - spread * _CLASSES)
        chances = -np.expm1(np.add.reduceat(misses, opens))
        return Sizes(
            here.present[:, 0],
            np.sqrt(here.variance[:, 0] + (present_errors**2).sum(axis=1)),
            edges.cumsum()[:-1],
            here.residents[:, 0],
            chances**2 @ _SHARES / (chances @ _SHARES) ** 2 - 1,
            spread,
            here.log_posterior[0] + (own - np.log(heights).sum()) / 2,
            spread > 0.8 * self.most_spread,
            here.entered[:, 0],
            entered_errors,
            stays,
            births,
        )

    def _start(self) -> Floats:
        chance = (self.counts @ (self.times - 1) + 1) / (self.counts @ (self.last - self.first) + 2)
        chance = min(0.7 * chance, 4 * self.counts @ (self.times - 1) / self.caught.sum())
        size, values = self.caught.mean() / chance, self._prior[0].copy()
        births, _, passing, efforts, _ = self._parts(values)
        births += np.log(size)
        passing += np.log(size)
        efforts[:] = np.log((self.caught + 1) / (np.maximum(size - self.caught, 0.1 * size) + 1))
        return values

    @cached_property
    def _prior(self) -> tuple[Floats, Floats]:
        """A normal prior's mean and precision. It leaves the scale of the population free."""
        span, gaps = len(self.caught), self.gaps[self.gaps > 0]
        moves, passing = len(gaps), (len(gaps) + 1) * self.transients
        walk = _walk((gaps[1:] + gaps[:-1]) / 2)
        effort = np.linalg.inv(_EFFORT**2 * np.eye(span) + 5**2)
        blocks = block_diag(0, walk, walk, *[_walk(gaps)] * self.transients, effort, 0.5)
        # Arrivals and transients are measured against the starting size.
        relative = np.eye(len(blocks))
        relative[1 : moves + 1, 0] = relative[2 * moves + 1 : 2 * moves + 1 + passing, 0] = -1
        mean = np.r_[0, np.log(gaps) - 3, np.repeat([3, -1], [moves, passing + span]), -0.7]
        return mean, relative.T @ blocks @ relative

    def _around(self, values: Floats) -> tuple[_Expected, Floats, Floats]:
        """With the log posterior's curvature and the sizes' slopes, by finite differences."""
        nudged = values + _NUDGE * np.eye(len(values))
        pieces = (
            len(values) * len(self.counts) * len(_CLASSES) * (1 + self.transients) // _MOST_ENTRIES
            + 1
        )
        parts = [self._expected(each) for each in np.array_split(nudged, min(pieces, len(values)))]
        here = self._expected(values[np.newaxis])
        curvature = (here.score - np.concatenate([part.score for part in parts])) / _NUDGE
        sizes = [np.vstack([part.present, part.entered]) for part in (here, *parts)]
        slopes = (np.hstack(sizes[1:]) - sizes[0]) / _NUDGE
        return here, (curvature + curvature.T) / 2, slopes

    @cached_property
    def _by_occasion(self) -> csr_array:
        """Adds up the animals by first capture, by last if released, and by last if not."""
        span, kinds = len(self.caught), np.tile(np.arange(len(self.counts)), 2)
        places = np.concatenate([self.first, self.last + span * np.where(self.released, 1, 2)])
        return csr_array((self.counts[kinds], (places, kinds)), (3 * span, len(self.counts)))

    def _expected(self, values: Floats) -> _Expected:
        span, opens, kinds = len(self.caught), self._opens, 1 + self.transients
        births, stays, passing, efforts, spread = self._parts(values.T[..., np.newaxis])
        offsets, own = self._spread(spread) * np.tile(_CLASSES, kinds), slice(len(_CLASSES))
        moves, gaps = opens[1:] - 1, self.gaps[opens[1:] - 1, np.newaxis, np.newaxis]
        arrive, log_stay = (np.zeros((n, *offsets.shape[1:])) for n in (span, span - 1))
        arrive[opens] = np.concatenate([np.exp(n) * _SHARES for n in (births, passing)[:kinds]], 2)
        log_stay[moves] = _GONE
        log_stay[moves, :, own] = gaps * log_expit(stays)
        stay = np.exp(log_stay)
        log_miss = log_expit(-efforts - offsets)
        miss = np.exp(log_miss)
        # The number present and not yet marked, and the chance of never being seen again.
        unmarked = _running(arrive, miss[:-1] * stay)
        ends = np.concatenate([-np.expm1(log_stay), np.ones_like(offsets)])
        vanish = _running(ends[::-1], (stay * miss[1:])[::-1])[::-1]

        # Each kind of history's chance in each class. A capture is a miss times the odds.
        through = log_miss.cumsum(axis=0)
        through[1:] += log_stay.cumsum(axis=0)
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
        newcomers, stayed = (arrived - arrive)[opens], (present - arrived)[1:]
        surplus = (stayed - stay * (present - lost)[:-1])[moves, :, own]
        scores = [
            newcomers[..., own],
            surplus * gaps * expit(-stays) / -np.expm1(gaps * log_expit(stays)),
            *[newcomers[..., own.stop :]] * self.transients,
            self.caught[:, np.newaxis, np.newaxis] / catch.shape[2] - catch,
            offsets
            * (captures - catch.sum(axis=0))
            * (1 - (self._spread(spread) / self.most_spread) ** 2),
        ]
        mean, precision = self._prior
        pull = (values - mean) @ precision
        log_likelihood = self.counts @ (peak + np.log(sums))[..., 0] + self.caught @ efforts[..., 0]
        log_likelihood -= (unmarked * (1 - miss)).sum(axis=(0, 2))
        return _Expected(
            log_likelihood - (pull * (values - mean)).sum(axis=1) / 2,
            np.concatenate([score.sum(axis=2) for score in scores]).T - pull,
            present[opens].sum(axis=2),
            (before + after - squares + unseen)[opens].sum(axis=2),
            present[opens, :, own].sum(axis=2),
            arrived[opens].sum(axis=2),
        )


def _walk(gaps: Floats) -> Floats:
    """The precision of a random walk with these gaps, whose mean has a standard deviation of 2."""
    steps = np.diff(np.eye(len(gaps) + 1), axis=0)
    return np.asarray(steps.T / gaps @ steps / _STEP**2 + 1 / (2 * (len(gaps) + 1)) ** 2)


def _running(added: Floats, kept: Floats) -> Floats:
    """A total that gains `added` at each occasion, and keeps a share from one to the next."""
    total = np.broadcast_to(added, (len(added), *kept.shape[1:])).copy()
    for at, share in enumerate(kept):
        total[at + 1] += share * total[at]
    return total
