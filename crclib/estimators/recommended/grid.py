"""The covariates as the model sees them: levels, bins of numbers, and their columns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.captures import Captures
from ...core.patterns import Floats, Ints, distinct
from ...core.values import coordinates, is_numeric, is_time
from ...support.errors import DataError
from ...support.wording import listing, quoted
from ..covariates.points import MOST_STRATA
from .cells import Cells

FINEST = 60
_BINS = (FINEST, 40, 28, 20, 14, 10, 7, 5)
_WAVES = 8
# Bins get coarser until the points, and the points times the cells and effects, are this few.
_MOST_POINTS, _MOST_ENTRIES = 20_000, 5_000_000
_REFUSED_ENTRIES = 50_000_000
_MOST_EFFECTS = 1500


@dataclass(frozen=True)
class Axis:
    """One covariate, cut into bins. `values` holds a typical value of each.

    `terms` are the sets of columns that share a prior scale, with a row per bin: an indicator
    for each level of a category, or a straight line and smooth waves for a number. Levels that
    are times also have a line.
    """

    values: pd.Series
    terms: tuple[Floats, ...]
    starts: Floats | None = None

    @classmethod
    def of_levels(cls, column: pd.Series, counts: Ints, most: int) -> "Axis":
        sizes = pd.Series(counts).groupby(column).sum()
        if len(sizes) > MOST_STRATA:
            raise DataError(
                f"Column {quoted(column.name)} has {len(sizes):,} different values, and the limit "
                f"for groups is {MOST_STRATA:,}. It may be an identifier. Group its values, or "
                "leave it out."
            )
        largest = np.sort(np.argsort(-sizes.to_numpy(), kind="stable")[:most])
        values = pd.Series(sizes.index, name=column.name)
        terms: list[Floats] = [np.eye(len(sizes))[:, largest]]
        # Years that were only shrunk towards their mean would lose part of any trend.
        if is_time(values) and len(values) > 2:
            terms.append(_line(coordinates(values), sizes.to_numpy()))
        return cls(values, tuple(terms))

    @classmethod
    def of_numbers(cls, column: pd.Series, counts: Ints, bins: int) -> "Axis":
        known = column.notna().to_numpy()
        places, first, which = np.unique(coordinates(column)[known], True, True)
        sizes = np.bincount(which, counts[known])
        ranks = (sizes.cumsum() - sizes / 2) / sizes.sum()
        # An outlier must not set the slope, nor take all the bins.
        clipped = places.clip(*np.interp([0.001, 0.999], ranks, places))
        spacing = (ranks + (clipped - clipped[0]) / (np.ptp(clipped) or 1)) / 2
        cut = np.floor(spacing * bins) if len(places) > bins else places
        starts = np.unique(cut, return_index=True)[1]
        weights = np.add.reduceat(sizes, starts)
        line, along = (np.add.reduceat(sizes * x, starts) / weights for x in (clipped, spacing))
        waves = np.arange(1, _WAVES + 1)
        smooth = np.cos(np.pi * along[:, np.newaxis] * waves) / waves
        middles = np.searchsorted(sizes.cumsum(), weights.cumsum() - weights / 2)
        values = column[known].iloc[first[middles]].reset_index(drop=True)
        return cls(values, (_line(line, weights), smooth), places[starts])

    @property
    def name(self) -> str:
        return str(self.values.name)

    def bins(self, column: pd.Series) -> Ints:
        """Each value's bin, and −1 for a gap."""
        if self.starts is None:
            return pd.Index(self.values).get_indexer(column)
        found = np.searchsorted(self.starts, coordinates(column), "right") - 1
        return np.where(column.isna(), -1, found)


@dataclass(frozen=True)
class Grid:
    """The points that the model is fitted at. `bins` has a row for each, and a column per axis."""

    axes: tuple[Axis, ...]
    bins: Ints
    # The names of axes whose combinations have effects of their own.
    cross: Sequence[str] = ()

    @classmethod
    def of(
        cls,
        data: Captures,
        names: Sequence[str],
        strata: Sequence[str],
        cells: Cells,
        cross: Sequence[str] = (),
    ) -> tuple["Grid", Ints]:
        """The points of the units with no gap, and each row's bins."""
        frame, roles = data.covariates, cells.marks.shape[1] + 2
        numbers = [name for name in names if name not in strata and is_numeric(frame[name])]
        axes = {
            name: Axis.of_levels(frame[name], data.counts, _MOST_EFFECTS // roles)
            for name in names
            if name not in numbers
        }
        for bins in _BINS:
            axes |= {name: Axis.of_numbers(frame[name], data.counts, bins) for name in numbers}
            ordered = tuple(axes[name] for name in sorted(names))
            rows = bins_of(ordered, frame)
            grid, _ = cls.through(ordered, rows[(rows >= 0).all(axis=1)], cross)
            if math.prod(axes[name].terms[0].shape[1] for name in cross) * roles > _MOST_EFFECTS:
                raise DataError(
                    f"{listing(cross)} have too many combinations to cross. Merge some levels, or "
                    "use --bands."
                )
            entries = len(grid) * (len(cells.marks) + len(grid.term_of_column()) * roles)
            if not numbers or (len(grid) <= _MOST_POINTS and entries <= _MOST_ENTRIES):
                break
        if not len(grid):
            raise DataError(f"No unit has all of {listing(names)}. Leave out one of them.")
        if entries > _REFUSED_ENTRIES:
            raise DataError(
                f"{listing(names)} have {len(grid):,} combinations, too many for this many lists. "
                "Leave out a covariate, or merge some levels."
            )
        return grid, rows

    @classmethod
    def through(
        cls, axes: tuple[Axis, ...], rows: Ints, cross: Sequence[str] = ()
    ) -> tuple["Grid", Ints]:
        """The grid through these rows of bins, and each row's point on it."""
        first, which = distinct(rows.T, len(rows))
        return cls(axes, rows[first], cross), which

    def __len__(self) -> int:
        return len(self.bins)

    @cached_property
    def columns(self) -> Floats:
        """Every term's columns, with a row per point."""
        pairs = list(zip(self.axes, self.bins.T, strict=True))
        parts = [term[bins] for axis, bins in pairs for term in axis.terms]
        crossed = np.ones((len(self), 1))
        for own in (axis.terms[0][bins] for axis, bins in pairs if axis.name in self.cross):
            crossed = np.einsum("ia,ib->iab", crossed, own).reshape(len(self), -1)
        return np.hstack([np.empty((len(self), 0)), *parts, *[crossed] * bool(self.cross)])

    def notes(self) -> list[str]:
        return [
            f"The {rest:,} smallest groups of {axis.name} are given the typical group's capture."
            for axis in self.axes
            if axis.starts is None and (rest := len(axis.values) - axis.terms[0].shape[1])
        ]

    def term_of_column(self) -> Ints:
        widths = [term.shape[1] for axis in self.axes for term in axis.terms]
        crossed = [axis.terms[0].shape[1] for axis in self.axes if axis.name in self.cross]
        widths += [math.prod(crossed)] * bool(crossed)
        return np.arange(len(widths)).repeat(np.array(widths, dtype=int))


def _line(places: Floats, weights: Floats) -> Floats:
    """A column with mean 0 and variance 1."""
    centred = places - np.average(places, weights=weights)
    return np.asarray(centred / (np.sqrt(np.average(centred**2, weights=weights)) or 1))[:, None]


def bins_of(axes: Sequence[Axis], frame: pd.DataFrame) -> Ints:
    columns = (axis.bins(frame[axis.name]) for axis in axes)
    return np.column_stack([np.empty((len(frame), 0), np.int64), *columns])
