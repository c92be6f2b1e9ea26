"""Kernel weights between covariate points, and the local tables that they give."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.patterns import Bools, Floats, Ints
from ...core.values import coordinates, is_numeric

KERNELS = ("epanechnikov", "gaussian", "boxcar")
# Distances that differ by less than this share are ties, split only by rounding error.
_TIE = 1e-9
_BLOCK = 250_000
_MOST_GROWTH = 24.0
_MOST_KEPT = 17_000_000


@dataclass(frozen=True)
class Space:
    """Covariate points as coordinates. Two different categories are one unit apart."""

    places: Floats
    numeric: Bools

    @classmethod
    def of(cls, values: pd.DataFrame) -> "Space":
        columns = [values[name] for name in values]
        places = np.column_stack([coordinates(column) for column in columns])
        return cls(places, np.array([is_numeric(column) for column in columns]))

    def squared_gaps(self, rows: Ints, axis: int) -> Floats:
        """From the points in `rows` to every point, along one covariate."""
        gaps = self.places[rows, axis, np.newaxis] - self.places[:, axis]
        return gaps**2 if self.numeric[axis] else (gaps != 0).astype(float)

    def blocks(self, rows: Ints) -> list[Ints]:
        """The rows in pieces whose weights fit in the processor's cache."""
        step = max(_BLOCK // len(self.places), 1)
        return [rows[start : start + step] for start in range(0, len(rows), step)]


def kernel_weights(kernel: str, squared: Floats) -> Floats:
    """Weights, with a peak of 1, for squared distances in bandwidths."""
    if kernel == "gaussian":
        return np.exp(-np.minimum(squared, 1000) / 2)
    return (squared <= 1 + _TIE).astype(float) if kernel == "boxcar" else np.maximum(1 - squared, 0)


@dataclass(frozen=True)
class Smoother:
    """Smooths at the `targets`. Distances are in `widths`, one per covariate.

    With a `span`, each target's window is the least that holds that share of the units. Given the
    points' `sizes`, a fixed window that would hold too few units grows until it has `least_units`.
    """

    space: Space
    targets: Ints
    widths: Floats
    kernel: str
    span: float | None = None
    widen: bool = False
    effective_size: str = "kish"
    sizes: Floats | None = None
    least_units: int = 0

    def local_tables(self, tables: Floats) -> Floats:
        """For each target, its weighted pattern shares times its effective size."""
        parts = [
            self._sums(block, order, tables) for block, order in self._kept or self._prepared()
        ]
        sums, squares = (np.concatenate(each) for each in zip(*parts, strict=True))
        totals = (sums @ np.ones(sums.shape[1]))[:, np.newaxis]
        # A Gaussian's far tail would otherwise keep a cell occupied by a billionth of a unit.
        sums[sums <= 1e-9 * totals] = 0
        return (
            sums * (totals / np.maximum(squares, 1e-300)[:, np.newaxis])
            if self.effective_size == "kish"
            else sums
        )

    def _sums(self, block: Floats, order: Ints | None, tables: Floats) -> tuple[Floats, Floats]:
        """Each window's weighted table, and its sum of squared weights over units."""
        if order is None:
            return block @ tables, (block * block) @ tables.sum(axis=1)
        from .nearest import span_sums

        return span_sums(
            block, order, np.ascontiguousarray(tables), float(self.span or 1), self.kernel, _TIE
        )

    @cached_property
    def _kept(self) -> list[tuple[Floats, Ints | None]]:
        """What every replicate shares, where it is small enough to keep."""
        small = len(self.targets) * len(self.space.places) <= _MOST_KEPT
        return list(self._prepared()) if small else []

    def _prepared(self) -> Iterator[tuple[Floats, Ints | None]]:
        """Blocks of weights; or, with a span, of rising squared distances and their points."""
        for rows in self.space.blocks(self.targets):
            squared = np.zeros((len(rows), len(self.space.places)))
            for axis in np.flatnonzero(np.isfinite(self.widths)).tolist():
                squared += self.space.squared_gaps(rows, axis) / self._widths_at(rows, axis) ** 2
            if self.span is None:
                yield self._fixed_weights(squared), None
            else:
                order = np.argsort(squared, axis=1)
                yield np.take_along_axis(squared, order, axis=1), order.astype(np.uint32)

    def _fixed_weights(self, squared: Floats) -> Floats:
        weights = kernel_weights(self.kernel, squared)
        if self.sizes is None:
            return weights
        enough = min(self.least_units, self.sizes.sum() / 2)
        thin = weights @ self.sizes < enough
        # Bisect on the log of the growth, so that neighbouring windows grow alike.
        squared, growth = squared[thin], np.full((thin.sum(), 1), _MOST_GROWTH)
        for step in _MOST_GROWTH / 2 ** np.arange(1, 11):
            tried = kernel_weights(self.kernel, squared * np.exp(step - growth))
            growth[tried @ self.sizes >= enough] -= step
        weights[thin] = kernel_weights(self.kernel, squared * np.exp(-growth))
        return weights

    def _widths_at(self, rows: Ints, axis: int) -> Floats:
        width, places = self.widths[axis], self.space.places[:, axis]
        if not (self.widen and self.space.numeric[axis]):
            return np.array(width)
        # Near an end, reach further inwards, so that the window covers as much of the range.
        room = np.minimum(places[rows] - places.min(), places.max() - places[rows])
        return np.maximum(width, 2 * width - room)[:, np.newaxis]
