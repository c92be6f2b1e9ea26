"""When the occasions were, as far as their names tell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .columns import fold
from .patterns import Floats, Ints

# As in "session 2: night 3". Lists with the same start are occasions of one closed session.
WITHIN = ": "
_MONTHS = (
    "january jan janvier enero januar",
    "february feb février febrero februar",
    "march mar mars marzo märz",
    "april apr avril abril",
    "may mai mayo",
    "june jun juin junio juni",
    "july jul juillet julio juli",
    "august aug août agosto",
    "september sep sept septembre septiembre",
    "october oct octobre octubre oktober",
    "november nov novembre noviembre",
    "december dec décembre diciembre dezember",
)
_MONTH_OF = {name: at + 1 for at, names in enumerate(_MONTHS) for name in names.split()}
# The days in each unit of time, and the typical gap from which it is the unit.
_UNITS = {"year": (365.25, 200), "month": (365.25 / 12, 20), "week": (7, 5), "day": (1, 0)}


def month_of(name: str) -> int | None:
    return _MONTH_OF.get(fold(name).rstrip("."))


@dataclass(frozen=True)
class Schedule:
    """A name and a time for each session, and the session of each list.

    Most studies have one list to a session. `places` are the times as an axis shows them.
    """

    names: tuple[str, ...]
    times: Floats
    unit: str
    places: pd.Index
    session_of: Ints

    @classmethod
    def of(cls, lists: Sequence[str], by_name: bool = True) -> "Schedule":
        """If the names do not tell, or not `by_name`, each gap is one step."""
        starts = [name.partition(WITHIN)[0] for name in lists]
        nested = all(WITHIN in name for name in lists) and 1 < len(set(starts)) < len(lists)
        session_of, names = pd.factorize(pd.Index(starts if nested else lists))
        told = by_name and (_as_dates(names) or _as_months(names) or _as_numbers(names))
        steps = np.arange(1.0, len(names) + 1)
        times, unit, places = told or (steps, "step", pd.Index(steps, name="occasion"))
        return cls(tuple(names), times, unit, places, session_of)

    @property
    def gaps(self) -> Floats:
        return np.diff(self.times)

    @property
    def is_nested(self) -> bool:
        return len(self.names) < len(self.session_of)


def _as_dates(names: pd.Index) -> tuple[Floats, str, pd.Index] | None:
    if not all(re.fullmatch(r"\D*\d{4}-\d\d(-\d\d)?", name) for name in names):
        return None
    dates = pd.to_datetime(
        [re.sub(r"^\D*", "", name) for name in names], format="ISO8601", errors="coerce"
    )
    if dates.hasnans:
        return None
    days = ((dates - dates[0]) / pd.Timedelta(days=1)).to_numpy()
    typical = np.median(abs(np.diff(days)))
    unit = next(unit for unit, (_, least) in _UNITS.items() if typical >= least)
    return days / _UNITS[unit][0], unit, dates.rename("date")


def _as_months(names: pd.Index) -> tuple[Floats, str, pd.Index] | None:
    if not all(months := [month_of(name) for name in names]):
        return None
    times = np.cumsum(np.r_[1.0, np.diff(np.array(months)) % 12])
    return times, "month", pd.Index(times, name=f"month, from {names[0]}")


def _as_numbers(names: pd.Index) -> tuple[Floats, str, pd.Index] | None:
    matches = [re.fullmatch(r"(\D*?)(\d+(\.\d+)?)\D*", name) for name in names]
    if len(found := [match for match in matches if match]) < len(names):
        return None
    times = np.array([float(match[2]) for match in found])
    word = re.search(r"year|month|week|day|night|session", fold(found[0][1]))
    unit = "year" if times.min() >= 1800 and times.max() < 2200 else word[0] if word else "step"
    return times, unit, pd.Index(times, name="occasion" if unit == "step" else unit)
