"""The ways in which simulated units come to be on lists."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, Protocol

import numpy as np
import pandas as pd
from scipy.special import softmax

from ..core.formula import Parser
from ..core.patterns import Bools, Floats, cell_count, list_bits
from ..estimators.loglinear.model import term_row
from ..support.errors import DataError
from ..support.options import as_names, refuse, require_choice, require_number
from ..support.wording import listing, unknown

# A number, an array with one for each unit, or a function from the units' DataFrame to that.
Value = float | Callable[[pd.DataFrame], Any]


class Capture(Protocol):
    @property
    def lists(self) -> Sequence[str]: ...
    def draw(self, units: pd.DataFrame, rng: np.random.Generator) -> Bools:
        """A row per unit and a column per list."""


def per_unit(
    name: str, value: Any, units: pd.DataFrame, rng: np.random.Generator | None = None
) -> Floats:
    """A number for each unit, or a refusal that names the value."""
    if rng is not None and hasattr(value, "rvs"):
        return value.rvs(len(units), random_state=rng)
    try:
        numbers = np.asarray(value(units) if callable(value) else value, dtype=float)
        numbers = np.broadcast_to(numbers, len(units))
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise DataError(
            f"{name} must give one number for each unit; it failed with: {error}"
        ) from None
    if not np.isfinite(numbers).all():
        refuse(name, "finite for every unit", numbers[~np.isfinite(numbers)][0])
    return numbers


@dataclass(frozen=True)
class LogLinearCapture:
    """Capture patterns from log-linear coefficients, which may change with the covariates.

    Parameters
    ----------
    lists : list of str
    coefficients : dict
        From terms, such as "A" or "A:B", to a number, one per unit, or a function of the units.
        Terms that are not named are zero.

    Examples
    --------
    >>> import crclib as crc
    >>> lists = crc.simulation.LogLinearCapture(["A", "B"], {"A": -1, "B": -1, "A:B": 1})
    >>> crc.simulation.Population(1000, lists).draw(seed=0).data
    Captures(555 simulated units on 2 lists: A and B)
    """

    lists: Sequence[str]
    coefficients: Mapping[str, Value]

    def __post_init__(self) -> None:
        object.__setattr__(self, "lists", as_names("lists", self.lists))
        cell_count(len(self.lists))
        _ = self._design  # Refuses a term that does not fit the lists.

    def chances(self, units: pd.DataFrame) -> Floats:
        """Each unit's chance of each pattern, the pattern on no list first."""
        values = [
            per_unit(f"coefficients[{term!r}]", value, units)
            for term, value in self.coefficients.items()
        ]
        return softmax(np.reshape(values, (-1, len(units))).T @ self._design, axis=1)

    def draw(self, units: pd.DataFrame, rng: np.random.Generator) -> Bools:
        """Each unit's captures: a row per unit and a column per list."""
        alike = self.units_are_alike
        ends = np.cumsum(self.chances(units.iloc[:1] if alike else units)[:, :-1], axis=1)
        luck = rng.random(len(units))
        patterns = (
            np.searchsorted(ends[0], luck) if alike else (luck[:, np.newaxis] > ends).sum(axis=1)
        )
        return patterns[:, np.newaxis] & np.array(list_bits(len(self.lists))) > 0

    @property
    def units_are_alike(self) -> bool:
        """Whether every coefficient is one number for all units."""
        return all(isinstance(value, Real) for value in self.coefficients.values())

    @cached_property
    def _design(self) -> Floats:
        k, rows = len(self.lists), []
        for term in self.coefficients:
            parts = set().union(*Parser(str(term), self.lists, "list").formula())
            rows.append(term_row(k, tuple(parts or [0])))
        return np.reshape(rows, (-1, 2**k)).astype(float)


@dataclass(frozen=True)
class IndependentCapture:
    """Each unit is caught on each list independently.

    Parameters
    ----------
    lists : list of str
    chance : float, function, distribution or dict
        One value for all lists, or a dict with one for each. A value may be a number, a function of
        the units, or a SciPy distribution from which each unit draws once.

    Examples
    --------
    >>> import crclib as crc
    >>> lists = crc.simulation.IndependentCapture(["A", "B"], {"A": 0.5, "B": 0.2})
    >>> crc.simulation.Population(1000, lists).draw(seed=0).data.sizes().observed.to_dict()
    {'A': 487, 'B': 216}
    """

    lists: Sequence[str]
    chance: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "lists", as_names("lists", self.lists))
        if isinstance(self.chance, Mapping) and set(self.chance) != set(self.lists):
            refuse("chance", f"keyed by exactly {listing(self.lists)}", list(self.chance))

    def draw(self, units: pd.DataFrame, rng: np.random.Generator) -> Bools:
        """Each unit's captures: a row per unit and a column per list."""
        by_list = isinstance(self.chance, Mapping)
        named = (
            {f"chance[{name!r}]": self.chance[name] for name in self.lists}
            if by_list
            else {"chance": self.chance}
        )
        chances = [
            require_chances(name, per_unit(name, value, units, rng))
            for name, value in named.items()
        ]
        return rng.random((len(units), len(self.lists))) < np.column_stack(chances)


@dataclass(frozen=True)
class LogisticCapture:
    """Capture on the log-odds scale, with Rasch heterogeneity and respondent fatigue.

    Parameters
    ----------
    log_odds : dict
        For each list, in order, a number or a function of the units.
    heterogeneity : float, distribution or dict
        Each unit's own effect on all lists: a normal standard deviation, or a SciPy distribution.
        A dict from tuples of lists to these gives each group of lists a separate effect.
    fatigue : float or function
        What is added to the log odds once a unit has been caught on an earlier list.
    fatigue_after : {"any", "previous"}
        Whether any earlier list tires a unit, or only the one just before.

    Examples
    --------
    >>> import crclib as crc
    >>> lists = crc.simulation.LogisticCapture({"A": 0, "B": 0}, heterogeneity=1.5)
    >>> data = crc.simulation.Population(1000, lists).draw(seed=0).data
    >>> round(crc.Petersen().fit(data).population)  # Too low, since the simulated units differ.
    804
    """

    log_odds: Mapping[str, Value]
    heterogeneity: Any = 0.0
    fatigue: Value = 0.0
    fatigue_after: str = "any"

    def __post_init__(self) -> None:
        require_choice("fatigue_after", self.fatigue_after, ("any", "previous"))
        for group, effect in self._effects().items():
            for name in group:
                if name not in self.lists:
                    raise DataError(f"heterogeneity: {unknown('list', name, self.lists)}")
            if not hasattr(effect, "rvs"):
                require_number("heterogeneity, if not a distribution,", effect, 0)

    @property
    def lists(self) -> tuple[str, ...]:
        """The lists' names, in order."""
        return tuple(self.log_odds)

    def draw(self, units: pd.DataFrame, rng: np.random.Generator) -> Bools:
        """Each unit's captures: a row per unit and a column per list."""
        odds = np.column_stack(
            [
                per_unit(f"log_odds[{name!r}]", value, units, rng)
                for name, value in self.log_odds.items()
            ]
        )
        for group, effect in self._effects().items():
            own = (
                effect.rvs(len(units), random_state=rng)
                if hasattr(effect, "rvs")
                else rng.normal(0, effect, len(units))
            )
            odds += np.outer(own, np.isin(self.lists, group))
        margins, fatigue = (
            odds - rng.logistic(size=odds.shape),
            per_unit("fatigue", self.fatigue, units, rng),
        )
        caught, tired = np.zeros(odds.shape, bool), np.zeros(len(units), bool)
        for at, margin in enumerate(margins.T):
            caught[:, at] = margin + tired * fatigue > 0
            tired = caught[:, at] | (tired & (self.fatigue_after == "any"))
        return caught

    def _effects(self) -> dict[tuple[str, ...], Any]:
        if isinstance(self.heterogeneity, Mapping):
            return {
                as_names("A group of lists", group): effect
                for group, effect in self.heterogeneity.items()
            }
        return {self.lists: self.heterogeneity}


@dataclass(frozen=True)
class LatentClasses:
    """Each unit falls at random into a hidden class.

    Parameters
    ----------
    classes : list of (float, capture)
        Each class's share, and how it is caught. The shares add up to 1, and the lists are the
        same.

    Examples
    --------
    >>> import crclib as crc
    >>> sim = crc.simulation
    >>> easy, hard = (sim.IndependentCapture(["A", "B"], chance) for chance in (0.8, 0.1))
    >>> lists = sim.LatentClasses([(0.5, easy), (0.5, hard)])
    >>> sim.Population(1000, lists).draw(seed=0).missing
    442
    """

    classes: Sequence[tuple[float, Capture]]

    def __post_init__(self) -> None:
        shares = require_chances(
            "A class's share", np.array([share for share, _ in self.classes], dtype=float)
        )
        if abs(shares.sum() - 1) > 1e-9:
            refuse("The classes' shares", "1 in total", shares.sum())
        for _, part in self.classes:
            if tuple(part.lists) != self.lists:
                refuse("Every class's lists", listing(self.lists), part.lists)

    @property
    def lists(self) -> tuple[str, ...]:
        """The lists' names, in order."""
        return tuple(self.classes[0][1].lists)

    def draw(self, units: pd.DataFrame, rng: np.random.Generator) -> Bools:
        """Each unit's captures: a row per unit and a column per list."""
        chosen = rng.choice(len(self.classes), len(units), p=[share for share, _ in self.classes])
        return np.array([part.draw(units, rng) for _, part in self.classes])[
            chosen, np.arange(len(units))
        ]


@dataclass(frozen=True)
class Turnover:
    """Arrivals and departures: a unit can be caught only while it is present.

    Parameters
    ----------
    capture
        How those present are caught, such as an `IndependentCapture`. Its lists are the occasions.
    sizes : list of int, optional
        The number present at each occasion, with the last to leave the first to return.
    arrival, departure : number, array or function of the units
        Where there are no `sizes`: each unit's first and last occasion, counting from 1.

    Examples
    --------
    >>> import crclib as crc
    >>> sim = crc.simulation
    >>> traps = sim.IndependentCapture(["May", "June", "July"], 0.5)
    >>> sample = sim.Population(300, sim.Turnover(traps, sizes=[100, 300, 200])).draw(seed=0)
    >>> sample.sizes.tolist(), sample.data.sizes().observed.tolist()
    ([100, 300, 200], [43, 138, 94])
    """

    capture: Capture
    sizes: Sequence[int] | None = None
    arrival: Value = 1
    departure: Value = 10**9

    def __post_init__(self) -> None:
        if self.sizes is not None and (len(self.sizes) != len(self.lists) or min(self.sizes) < 0):
            refuse("sizes", f"a count for each of the {len(self.lists)} occasions", self.sizes)

    @property
    def lists(self) -> tuple[str, ...]:
        """The occasions' names, in order."""
        return tuple(self.capture.lists)

    def present(self, units: pd.DataFrame) -> Bools:
        """A row per unit and a column per occasion."""
        if self.sizes is not None:
            if max(self.sizes) > len(units):
                refuse("sizes", f"at most the {len(units):,} units", max(self.sizes))
            return np.arange(len(units))[:, np.newaxis] < np.array(self.sizes)
        first, last = (
            per_unit(name, getattr(self, name), units)[:, np.newaxis]
            for name in ("arrival", "departure")
        )
        if (last < first).any():
            refuse("departure", "no earlier than arrival", last[last < first][0])
        occasions = np.arange(1, len(self.lists) + 1)
        return (first <= occasions) & (occasions <= last)

    def draw(self, units: pd.DataFrame, rng: np.random.Generator) -> Bools:
        """Each unit's captures: a row per unit and a column per occasion."""
        return self.capture.draw(units, rng) & self.present(units)


def require_chances(name: str, values: Floats) -> Floats:
    if (outside := (values < 0) | (values > 1)).any():
        refuse(name, "a probability from 0 to 1", values[outside][0])
    return values
