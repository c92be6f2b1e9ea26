"""Lists read as occasions in time."""

from dataclasses import dataclass

import numpy as np

from ...core.captures import Captures, require_captures, tally
from ...core.patterns import Bools, Floats
from ...core.schedule import Schedule
from ...support.errors import DataError
from ...support.wording import listing

# Calendar months differ in length by about this much.
_SLACK = 0.15


@dataclass(frozen=True)
class Tallies:
    """For each animal and occasion: whether it was caught, and how often before and after."""

    now: Bools
    before: np.ndarray
    after: np.ndarray

    @classmethod
    def of(cls, histories: Bools) -> "Tallies":
        through = histories.cumsum(axis=1, dtype=np.int16)
        return cls(histories, through - histories, through[:, -1:] - through)

    def jolly_seber(self) -> list[Bools]:
        """Caught; caught and marked; caught and seen again; missed between two captures."""
        marked, later = self.before > 0, self.after > 0
        return [self.now, self.now & marked, self.now & later, ~self.now & marked & later]


def totals(counts: Floats, flags: Bools) -> Floats:
    """Column totals, without a float copy of a matrix that may have millions of cells."""
    return np.einsum("i,ij->j", counts, flags, dtype=float)


def by_session(data: Captures) -> Captures:
    """With the occasions of each session taken as one."""
    schedule = Schedule.of(data.lists)
    if not schedule.is_nested:
        return data
    caught = data.histories @ np.eye(len(schedule.names), dtype=bool)[schedule.session_of]
    return tally(schedule.names, caught, data.counts, data.covariates, data.origin)


def require_occasions(data: Captures) -> None:
    require_captures(data)
    require_order(data)
    if len(data.lists) < 3:
        raise DataError(
            f"An open population needs three or more occasions; got {listing(data.lists)}."
        )


def require_order(data: Captures) -> None:
    if data.origin.disorder:
        raise DataError(data.origin.disorder)


def require_spacing(schedule: Schedule, even: bool) -> None:
    gaps, names = schedule.gaps, schedule.names
    if (np.diff(schedule.session_of) < 0).any():
        raise DataError("The occasions of a session must stand together. Order them with --lists.")
    odd = (gaps <= 0) | (even & (np.abs(gaps - np.median(gaps)) > _SLACK * np.median(gaps)))
    if odd.any():
        at = int(odd.argmax())
        fault, fix = "in order", "Put them in order with --lists"
        if gaps[at] > 0:
            fault, fix = "evenly spaced", "Use the default method, which takes any spacing"
        raise DataError(
            f"The occasions are not {fault}: from {names[at]} to {names[at + 1]} is a step of "
            f"{gaps[at]:.3g}, where the usual step is {np.median(gaps):.3g}. {fix}. If the names "
            "mislead, rename them, or pass check_spacing=False to OpenPopulation."
        )
