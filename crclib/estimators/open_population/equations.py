"""Yang and Huggins's estimating equations in one window, for a stack of resamples.

Arrays have a row per resample and a column per occasion of the window.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.patterns import Bools, Floats
from ..classical.coverage import squared_variation
from .occasions import Tallies

KERNELS: dict[str, Callable[[Floats], Floats]] = {
    "quartic": lambda gap: np.maximum(1 - gap**2, 0) ** 2,
    "epanechnikov": lambda gap: np.maximum(1 - gap**2, 0),
    "triangular": lambda gap: np.maximum(1 - np.abs(gap), 0),
}
_MOST_COVERAGE, _MOST_STEPS = 0.99, 200


def window_bounds(time: float, bandwidth: float, lead_in: int, occasions: int) -> tuple[int, int]:
    """The first and last occasion, counting from 1."""
    centre, reach = math.floor(time + 0.5), math.ceil(bandwidth)
    return max(1, centre - reach - lead_in), min(occasions, centre + reach)


@dataclass(frozen=True)
class Counts:
    """A window's counts. Captures outside it are ignored, so 'marked' means within it."""

    occasions: Floats
    caught: Floats
    recaught: Floats
    seen_again: Floats
    skipped: Floats
    once_before: Floats
    once_through: Floats
    once_recaught: Floats
    once_waiting: Floats
    variation: Floats

    @classmethod
    def of(cls, histories: Bools, weights: Floats, first: int) -> "Counts":
        """From the window's histories, and each resample's count of each."""
        tallies = Tallies.of(histories)
        now, before, after = tallies.now, tallies.before, tallies.after
        once, through, times = before == 1, before + now, histories.sum(axis=1)
        waiting = (~now & once & (after > 0)).astype(float) + ((through > 1) & (after == 1))
        features: list[np.ndarray] = [
            *tallies.jolly_seber(),
            once,
            through == 1,
            now & once,
            waiting,
        ]
        n, m, r, z, f, g, again, wait = (weights @ feature for feature in features)
        with np.errstate(divide="ignore", invalid="ignore"):
            variation = squared_variation(
                weights.sum(axis=1), weights @ (times == 1), weights @ (times * (times - 1)), n
            )
        occasions = first + np.arange(histories.shape[1], dtype=float)
        return cls(occasions, n, m, r, z, f, g, again, wait, np.nan_to_num(variation, posinf=0))


class Equations:
    """The three estimators at one time and bandwidth. NaN means not estimable."""

    def __init__(
        self, counts: Counts, time: float, bandwidth: float, kernel: str, variation: Floats
    ) -> None:
        shape, occasions = KERNELS[kernel], counts.occasions
        self.counts, self.variation = counts, variation[:, np.newaxis]
        self.smoother = shape((occasions[:, np.newaxis] - occasions) / bandwidth)
        self.gaps = occasions - time
        self.weights = shape(self.gaps / bandwidth) / shape(self.gaps / bandwidth).sum()
        self.new, self.mean_catch = counts.caught - counts.recaught, counts.caught @ self.weights
        self.has_recaptures = counts.recaught @ self.weights > 0
        top = (counts.skipped * counts.caught + counts.seen_again * counts.recaught) @ self.smoother
        self.marked = _ratio(
            top, counts.seen_again @ self.smoother, counts.recaught + counts.skipped
        )

    def homogeneous(self) -> Floats:
        return _ratio(
            (self.marked * self.counts.caught) @ self.weights,
            self.counts.recaught @ self.weights,
            np.nan,
        )

    def constant(self) -> Floats:
        coverage = 1 - _ratio(self.counts.once_through, self.counts.caught.cumsum(axis=1), 1)
        weights = self.weights / (1 - np.minimum(coverage, _MOST_COVERAGE))
        marked = self.marked + self.variation * self.counts.once_before
        old_share = 1 - _ratio(self.new, self.mean_catch[:, np.newaxis], 1)
        size = _ratio((weights * marked).sum(axis=1), (weights * old_share).sum(axis=1), np.nan)
        return np.where(self.has_recaptures, size, np.nan)

    def polynomial(self, degree: int) -> Floats:
        """A row per resample: the size, its derivatives' coefficients, then the capture rate."""
        powers, weights, marked, new, mean_row = self._polynomial_parts(degree)
        solution = np.full((len(new), degree + 2), np.nan)
        running = np.flatnonzero(self.has_recaptures)
        sizes = np.ones((len(running), len(powers)))
        for _ in range(_MOST_STEPS):
            if not len(running):
                break
            # With the weights frozen the equations are linear in rate × coefficients, and rate.
            frozen = weights[running] / sizes
            system = _bordered(frozen, -frozen * marked[running], powers, np.append(mean_row, 0))
            found = _solve(
                system,
                np.column_stack([(frozen * new[running]) @ powers, self.mean_catch[running]]),
            )
            found[:, :-1] /= np.where(found[:, -1:] > 0, found[:, -1:], np.nan)
            updated = found[:, :-1] @ powers.T
            valid = (updated > 0).all(axis=1)
            settled = valid & (np.abs(updated - sizes).max(axis=1) <= 1e-10 * found[:, 0])
            solution[running[settled]] = found[settled]
            # Sizes that run off to zero or infinity have no solution to reach.
            going = valid & ~settled & (np.abs(np.log(np.abs(updated) + 1e-300)) < 40).all(axis=1)
            running, sizes = running[going], updated[going]
        return solution

    def one_step(self, start: Floats) -> Floats:
        """One Newton step from the real data's solution, for each resample's equations."""
        powers, weights, marked, new, mean_row = self._polynomial_parts(len(start) - 2)
        sizes, rate = powers @ start[:-1], start[-1]
        share = (new + rate * marked) / sizes
        gap = np.column_stack(
            [(weights * (share - rate)) @ powers, rate * mean_row @ start[:-1] - self.mean_catch]
        )
        last_row = np.append(rate * mean_row, mean_row @ start[:-1])
        stepped = start - _solve(
            _bordered(-weights * share / sizes, weights * (marked / sizes - 1), powers, last_row),
            gap,
        )
        return np.where((self.has_recaptures & (stepped[:, 0] > 0))[:, np.newaxis], stepped, np.nan)

    def _polynomial_parts(self, degree: int) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        counts, used = self.counts, self.weights > 0
        coverage = _ratio(counts.recaught @ self.smoother, counts.caught @ self.smoother, 0)
        once = counts.once_recaught + _ratio(
            counts.caught * counts.once_waiting, counts.seen_again, 0
        )
        weights = self.weights / (1 - np.minimum(coverage, _MOST_COVERAGE))
        powers = self.gaps[used, np.newaxis] ** np.arange(degree + 1)
        marked = self.marked + self.variation * once
        return (
            powers,
            weights[:, used],
            marked[:, used],
            self.new[:, used],
            self.weights[used] @ powers,
        )


def _ratio(top: Floats, bottom: Floats, otherwise: Floats | float) -> Floats:
    return np.where(bottom > 1e-12, top / np.where(bottom > 1e-12, bottom, 1), otherwise)


def _bordered(square: Floats, column: Floats, powers: Floats, last_row: Floats) -> Floats:
    size = powers.shape[1]
    system = np.empty((len(square), size + 1, size + 1))
    system[:, :size, :size] = (powers.T * square[:, np.newaxis]) @ powers
    system[:, :size, size], system[:, size] = column @ powers, last_row
    return system


def _solve(systems: Floats, right: Floats) -> Floats:
    """NaN for a singular system."""
    scale = np.linalg.norm(systems, axis=1).prod(axis=1)
    singular = ~(np.abs(np.linalg.det(systems)) > 1e-14 * scale)
    systems[singular] = np.eye(systems.shape[1])
    return np.where(
        singular[:, np.newaxis], np.nan, np.linalg.solve(systems, right[:, :, np.newaxis])[:, :, 0]
    )
