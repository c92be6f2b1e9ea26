"""A population whose size is known, and the lists drawn from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..captures import Captures, Origin
from ..cells import Bools, membership
from ..errors import DataError
from ..options import refuse, require_whole
from .capture import Capture, LogLinearCapture

Seed = int | np.random.Generator


@dataclass(frozen=True, eq=False)
class Sample:
    """One draw: the `data` that an analyst would have, and the truth behind it.

    `units` has every unit's covariates, and `seen` says which of them are on a list.
    """

    data: Captures
    units: pd.DataFrame
    seen: Bools

    @property
    def population(self) -> int:
        return len(self.units)

    @property
    def missing(self) -> int:
        return self.population - self.data.observed


@dataclass(frozen=True, eq=False)
class Population:
    """Units, and the way that they are captured.

    Parameters
    ----------
    units : int or DataFrame
        The size, or a row of covariates for each unit.
    capture
        A part such as `LogLinearCapture`.

    Examples
    --------
    >>> lists = LogLinearCapture(["A", "B"], {"A": 0, "B": 0, "A:B": 1})
    >>> Population(1000, lists).draw(seed=0).data
    Captures(8... simulated units on 2 lists: A and B)
    """

    units: int | pd.DataFrame
    capture: Capture

    def __post_init__(self) -> None:
        if not (isinstance(self.units, pd.DataFrame) and len(self.units)):
            require_whole("units, if not a DataFrame,", self.units, 1)
        if not hasattr(self.capture, "draw"):
            refuse("capture", "a part such as LogLinearCapture", self.capture)
        if clash := set(self.capture.lists) & set(self._frame()):
            raise DataError(f"{min(clash)!r} names both a list and a covariate. Rename one.")

    def draw(self, seed: Seed = 0) -> Sample:
        """Draw the lists once."""
        units = self._frame()
        histories = self.capture.draw(units, _generator(seed))
        return Sample(self._captures(histories), units, histories.sum(axis=1) > 0)

    def stand_in(self, published: Captures, seed: Seed = 0) -> Captures:
        """Simulated records with exactly the pattern counts of a published table.

        The units are taken to be the observed ones, and the published patterns are dealt out
        among them by their chances. Such data have no true population size.
        """
        units, rng = self._frame(), _generator(seed)
        if not isinstance(self.capture, LogLinearCapture):
            refuse("capture", "a LogLinearCapture, for a stand-in", type(self.capture).__name__)
        if (len(units), tuple(self.capture.lists)) != (published.observed, published.lists):
            raise DataError(f"A stand-in needs the same lists and number of units as {published}.")
        chances, table = self.capture.chances(units)[:, 1:] + 1e-300, published._table
        for _ in range(50):  # Rake the chances until they expect the published counts.
            chances = chances / chances.sum(axis=1, keepdims=True)
            chances *= (table + 1e-9) / chances.sum(axis=0)
        cell = np.full(len(units), -1)
        order = np.argsort(table, kind="stable")
        for turn, current in enumerate(order):
            free = np.flatnonzero(cell < 0)
            later = chances[free][:, order[turn + 1 :]].sum(axis=1) + 1e-300
            keys = (
                np.log(chances[free, current] + 1e-300)
                - np.log(later)
                + rng.logistic(size=len(free))
            )
            cell[free[np.argsort(-keys)[: int(table[current])]]] = current
        return self._captures(membership(len(published.lists))[cell])

    def _frame(self) -> pd.DataFrame:
        if isinstance(self.units, pd.DataFrame):
            return self.units.reset_index(drop=True).rename(columns=str)
        return pd.DataFrame(index=range(self.units))

    def _captures(self, histories: Bools) -> Captures:
        origin = Origin("generated in this run", True, int(histories.any(axis=1).sum()))
        counts = np.ones(len(histories), np.int64)
        return Captures._reduce(tuple(self.capture.lists), histories, counts, self._frame(), origin)


def _generator(seed: Seed) -> np.random.Generator:
    if not isinstance(seed, np.random.Generator):
        require_whole("seed", seed, 0)
    return np.random.default_rng(seed)
