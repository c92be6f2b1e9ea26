"""The ways in which simulated units come to be on lists."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd
from scipy.special import softmax

from ..cells import Bools, Floats, cell_count, membership
from ..errors import DataError
from ..formula import Parser
from ..loglinear.model import term_row
from ..options import as_names, refuse

# A number, or a function from the units' DataFrame to a number for each unit.
Value = float | Callable[[pd.DataFrame], Any]


class Capture(Protocol):
    @property
    def lists(self) -> Sequence[str]: ...
    def draw(self, units: pd.DataFrame, rng: np.random.Generator) -> Bools:
        """A row per unit and a column per list."""


def per_unit(name: str, value: Value, units: pd.DataFrame) -> Floats:
    """A number for each unit, or a refusal that names the value."""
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
        From terms, such as "A" or "A:B", to numbers or functions of the units. Others are zero.
    """

    lists: Sequence[str]
    coefficients: Mapping[str, Value]

    def __post_init__(self) -> None:
        object.__setattr__(self, "lists", as_names("lists", self.lists))
        cell_count(len(self.lists))
        self._design()

    def chances(self, units: pd.DataFrame) -> Floats:
        """Each unit's chance of each pattern, the pattern on no list first."""
        values = [
            per_unit(f"coefficients[{term!r}]", value, units)
            for term, value in self.coefficients.items()
        ]
        return softmax(np.reshape(values, (-1, len(units))).T @ self._design(), axis=1)

    def draw(self, units: pd.DataFrame, rng: np.random.Generator) -> Bools:
        return draw_patterns(self.chances(units), rng)

    def _design(self) -> Floats:
        k, rows = len(self.lists), []
        for term in self.coefficients:
            parts = set().union(*Parser(str(term), self.lists, "list").formula())
            rows.append(term_row(k, tuple(parts or [0])))
        return np.reshape(rows, (-1, 2**k)).astype(float)


def draw_patterns(chances: Floats, rng: np.random.Generator) -> Bools:
    """A history for each row of chances, whose first column is the pattern on no list."""
    patterns = (rng.random((len(chances), 1)) > np.cumsum(chances[:, :-1], axis=1)).sum(axis=1)
    on = membership(chances.shape[1].bit_length() - 1)
    return on[patterns - 1] & (patterns > 0)[:, np.newaxis]
