"""Lists that did not operate in a stratum or period."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from ...core.captures import Captures
from ...core.conditions import shown
from ...core.patterns import Bools, Floats, Ints
from ...core.values import is_numeric
from ...support.wording import listing
from .cells import Cells
from .grid import FINEST, Axis, Grid

# A list is absent where it saw nobody, though its share elsewhere would give it this many.
# Chance does that once in 20,000 times.
_EXPECTED = 10
_MOST_NOTES = 5


@dataclass(frozen=True)
class Absences:
    """`absent` has an array for each axis, with a row per bin and a column per source."""

    cells: Cells
    absent: list[Bools]
    notes: list[str]

    @classmethod
    def of(cls, data: Captures, cells: Cells, axes: tuple[Axis, ...], rows: Ints) -> "Absences":
        found, notes = [], []
        for axis, bins in zip(axes, rows.T, strict=True):
            absent, column = (
                _absent(axis, bins, data.counts, cells.histories),
                data.covariates[axis.name],
            )
            found.append(absent)
            for names, where in zip(cells.names, absent.T, strict=True):
                if where.any():
                    notes.append(
                        f"{listing(names)} saw nobody where {_places(axis, where, column, bins)}, "
                        "and is taken not to have operated there."
                    )
        if (more := len(notes) - _MOST_NOTES) > 1:
            notes[_MOST_NOTES:] = [f"In {more} more cases a list is taken not to have operated."]
        return cls(cells, found, notes)

    def offsets(self, grid: Grid) -> Floats:
        """The log weight of each cell at each point."""
        idle = np.zeros((len(grid), len(self.cells.names)), bool)
        for absent, bins in zip(self.absent, grid.bins.T, strict=True):
            idle |= absent[bins]
        # Values filled in for a gap can make a point at which no list seems to operate.
        idle[idle.all(axis=1)] = False
        kinds, kind = np.unique(idle, axis=0, return_inverse=True)
        return np.array([self.cells.offsets(~each) for each in kinds])[kind]


def operating(
    data: Captures, names: Sequence[str], strata: Sequence[str]
) -> Callable[[pd.DataFrame], pd.DataFrame]:
    """For any method: a function from covariates to whether each list operated there."""
    frame, absent = data.covariates, []
    for name in names:
        smooth = is_numeric(frame[name]) and name not in strata
        axis = (Axis.of_numbers if smooth else Axis.of_levels)(frame[name], data.counts, FINEST)
        absent.append((axis, _absent(axis, axis.bins(frame[name]), data.counts, data.histories)))

    def ran(units: pd.DataFrame) -> pd.DataFrame:
        idle = np.any([where[axis.bins(units[axis.name])] for axis, where in absent], axis=0)
        return pd.DataFrame(~idle, units.index, data.lists)

    return ran


def _absent(axis: Axis, bins: Ints, counts: Ints, histories: Bools) -> Bools:
    known = bins >= 0
    sizes = np.bincount(bins[known], counts[known], len(axis.values))
    absent = np.zeros((len(sizes), histories.shape[1]), bool)
    for source, on in enumerate(histories.T):
        seen = np.bincount(bins[known], (counts * on)[known], len(sizes))
        empty = seen == 0
        # Along a number, neighbouring empty bins make one period.
        period = np.arange(len(sizes)) if axis.starts is None else np.cumsum(~empty)
        expected = np.bincount(period, sizes * empty)[period] * seen.sum()
        absent[:, source] = empty & (expected > _EXPECTED * sizes[~empty].sum())
    return absent


def _places(axis: Axis, where: Bools, column: pd.Series, bins: Ints) -> str:
    if axis.starts is None:
        return f"{axis.name} is {listing(map(shown, axis.values[where]), 'or', _MOST_NOTES)}"
    runs = (list(run) for idle, run in groupby(range(len(where)), where.__getitem__) if idle)
    periods = (column[np.isin(bins, run)].agg(["min", "max"]) for run in runs)
    spans = (" to ".join(dict.fromkeys(map(shown, ends))) for ends in periods)
    return f"{axis.name} is {listing(spans, 'or', _MOST_NOTES)}"
