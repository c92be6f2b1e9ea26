"""A population whose size is known, and the lists drawn from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..core.captures import Captures, Origin, table_of, tally
from ..core.estimate import Estimate
from ..core.patterns import Bools, Floats, cell_of, membership, pattern_labels
from ..support.errors import DataError
from ..support.options import refuse, require_number, require_whole
from ..support.wording import unknown
from .capture import Capture, LogLinearCapture, Turnover
from .fitted import as_truth

Seed = int | np.random.Generator


@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """One draw: the `data` that an analyst would have, and the truth behind it.

    Attributes
    ----------
    units : DataFrame
        Every unit's covariates, the unseen included.
    histories : array of bool
        Their captures: a row per unit and a column per list.

    Examples
    --------
    >>> import crclib as crc
    >>> lists = crc.simulation.IndependentCapture(["A", "B"], 0.5)
    >>> sample = crc.simulation.Population(1000, lists).draw(seed=0)
    >>> sample.population, sample.data.observed, sample.missing
    (1000, 770, 230)
    """

    units: pd.DataFrame
    histories: Bools
    _capture: Capture

    @cached_property
    def data(self) -> Captures:
        """The units that were seen, marked as simulated."""
        origin = Origin("generated in this run", True, int(self.seen.sum()))
        counts = np.ones(len(self.units), np.int64)
        return tally(tuple(self._capture.lists), self.histories, counts, self.units, origin)

    @property
    def seen(self) -> Bools:
        """For each unit, whether it is on any list."""
        return self.histories.sum(axis=1) > 0

    @property
    def population(self) -> int:
        """The true number of units."""
        return len(self.units)

    @property
    def missing(self) -> int:
        """The true number on no list."""
        return self.population - int(self.seen.sum())

    @property
    def sizes(self) -> pd.Series:
        """The number present at each occasion, counting from 1."""
        part = self._capture
        sizes = (
            part.present(self.units).sum(axis=0) if isinstance(part, Turnover) else self.population
        )
        return pd.Series(sizes, pd.RangeIndex(1, self.histories.shape[1] + 1, name="time"))

    def records(
        self,
        duplicates: float = 0,
        noise: Mapping[str, float] | None = None,
        flips: Mapping[str, float] | None = None,
        seed: Seed = 0,
    ) -> pd.DataFrame:
        """A row per record, with its true `unit`, its `source`, and imperfect covariates.

        Each record is entered twice with chance `duplicates`. `noise` gives the standard deviation
        of normal errors in numeric fields, and `flips` the chance that a category is another.
        """
        rng, noise, flips = _generator(seed), noise or {}, flips or {}
        require_number("duplicates", duplicates, 0, 1)
        for name in {*noise, *flips} - set(self.units):
            raise DataError(unknown("covariate", name, self.units.columns))
        unit, source = np.nonzero(self.histories)
        rows = np.arange(len(unit)).repeat(1 + (rng.random(len(unit)) < duplicates))
        records = self.units.iloc[unit[rows]].reset_index(drop=True)
        for name, spread in noise.items():
            require_number(f"noise[{name!r}]", spread, 0)
            records[name] = records[name] + rng.normal(0, spread, len(rows))
        for name, chance in flips.items():
            require_number(f"flips[{name!r}]", chance, 0, 1)
            codes, levels = pd.factorize(self.units[name], sort=True)
            shift = rng.integers(1, max(len(levels), 2), len(rows)) * (
                rng.random(len(rows)) < chance
            )
            records[name] = levels[(codes[unit[rows]] + shift) % len(levels)]
        return records.assign(unit=unit[rows], source=np.array(self._capture.lists)[source[rows]])


@dataclass(frozen=True, eq=False)
class Population:
    """Units, and the way that they are captured.

    Parameters
    ----------
    units : int, DataFrame or function
        The size, a row of covariates for each unit, or a function from a random generator to
        such a DataFrame, for units that are new in each draw.
    capture
        A part such as `LogLinearCapture`, or any object with `lists` and `draw(units, rng)`.

    Examples
    --------
    >>> import crclib as crc
    >>> lists = crc.simulation.LogLinearCapture(["A", "B"], {"A": 0, "B": 0, "A:B": 1})
    >>> crc.simulation.Population(1000, lists).draw(seed=0).data
    Captures(845 simulated units on 2 lists: A and B)
    """

    units: int | pd.DataFrame | Callable[[np.random.Generator], pd.DataFrame]
    capture: Capture

    def __post_init__(self) -> None:
        if not (callable(self.units) or isinstance(self.units, pd.DataFrame)):
            require_whole("units, if not a DataFrame,", self.units, 1)
        if not hasattr(self.capture, "draw"):
            refuse("capture", "a part such as LogLinearCapture", self.capture)
        if len(self.capture.lists) < 2:
            refuse("lists", "two or more names", self.capture.lists)

    @classmethod
    def from_estimate(cls, fit: Estimate) -> "Population":
        """The population in which a fitted estimate is the truth."""
        return cls(*as_truth(fit))

    def draw(self, seed: Seed = 0) -> Sample:
        """Draw the lists once.

        Parameters
        ----------
        seed : int or Generator

        Returns
        -------
        Sample
            The simulated `data`, with the true `population` and `missing`.

        Examples
        --------
        >>> import crclib as crc
        >>> lists = crc.simulation.IndependentCapture(["A", "B"], 0.5)
        >>> crc.simulation.Population(1000, lists).draw(seed=0).missing
        230
        """
        rng = _generator(seed)
        units = self._frame(rng)
        return Sample(units, self.capture.draw(units, rng), self.capture)

    def tables(self, runs: int, seed: Seed = 0) -> pd.DataFrame:
        """Many draws as pattern counts, a row each. The first column is the units on no list."""
        require_whole("runs", runs, 1)
        rng, part, k = _generator(seed), self.capture, len(self.capture.lists)
        labels = ["0" * k, *pattern_labels(k)]
        if isinstance(part, LogLinearCapture) and part.units_are_alike and not callable(self.units):
            units = self._fixed_frame
            return pd.DataFrame(
                rng.multinomial(len(units), part.chances(units.iloc[:1])[0], runs), columns=labels
            )
        rows = [
            np.bincount(cell_of(self.draw(rng).histories) + 1, minlength=2**k) for _ in range(runs)
        ]
        return pd.DataFrame(np.array(rows), columns=labels)

    def stand_in(self, published: Captures, seed: Seed = 0) -> Captures:
        """Simulated records with exactly the pattern counts of a published table.

        The units are taken to be the observed ones, and the published patterns are dealt out
        among them by their chances. `stand_in_rates` gives the truth that such data imply.
        """
        rng = _generator(seed)
        units = self._frame(rng)
        chances, table = self._raked(units, published), table_of(published)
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
        return Sample(units, membership(len(published.lists))[cell], self.capture).data

    def stand_in_rates(self, published: Captures, seed: Seed = 0) -> pd.Series:
        """Each unit's true rate of missingness in `stand_in`, whose sum is the missing count.

        Fitting the published counts fixes all but the interaction among all the lists, and that is
        taken as zero among units that are alike.
        """
        units = self._frame(_generator(seed))
        signs = np.where(membership(len(published.lists)).sum(axis=1) % 2, 1, -1)
        chances = self._raked(units, published)
        return pd.Series(np.exp(np.log(chances / chances.sum(axis=1, keepdims=True)) @ signs))

    def _raked(self, units: pd.DataFrame, published: Captures) -> Floats:
        """Each unit's chance of each pattern, scaled until they expect the published counts."""
        if not isinstance(self.capture, LogLinearCapture):
            refuse("capture", "a LogLinearCapture, for a stand-in", type(self.capture).__name__)
        if (len(units), tuple(self.capture.lists)) != (published.observed, published.lists):
            raise DataError(f"A stand-in needs the same lists and number of units as {published}.")
        chances, table = self.capture.chances(units)[:, 1:] + 1e-300, table_of(published)
        for _ in range(50):
            chances = chances / chances.sum(axis=1, keepdims=True)
            chances *= (table + 1e-9) / chances.sum(axis=0)
        return chances

    def _frame(self, rng: np.random.Generator) -> pd.DataFrame:
        return self._checked(self.units(rng)) if callable(self.units) else self._fixed_frame

    @cached_property
    def _fixed_frame(self) -> pd.DataFrame:
        return self._checked(
            pd.DataFrame(index=range(self.units))
            if isinstance(self.units, int | np.integer)
            else self.units
        )

    def _checked(self, units: object) -> pd.DataFrame:
        if not (isinstance(units, pd.DataFrame) and len(units.index)):
            refuse("units", "a DataFrame with a row per unit", type(units).__name__)
        if clash := set(self.capture.lists) & set(units):
            raise DataError(f"{min(clash)!r} names both a list and a covariate. Rename one.")
        return units.reset_index(drop=True).rename(columns=str)


def _generator(seed: Seed) -> np.random.Generator:
    if not isinstance(seed, np.random.Generator):
        require_whole("seed", seed, 0)
    return np.random.default_rng(seed)
