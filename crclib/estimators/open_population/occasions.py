"""Lists read as occasions in time."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.captures import Captures, require_captures
from ...core.patterns import Bools, Floats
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


def require_occasions(data: Captures) -> None:
    require_captures(data)
    if len(data.lists) < 3:
        raise DataError(
            f"An open population needs three or more occasions; got {listing(data.lists)}."
        )


def occasion_gaps(lists: tuple[str, ...]) -> Floats:
    """The steps between occasions named by numbers or dates. Otherwise each step is 1."""
    if all(re.fullmatch(r"\D*\d{4}-\d\d(-\d\d)?", name) for name in lists):
        dates = pd.to_datetime(
            [re.sub(r"^\D*", "", name) for name in lists], format="ISO8601", errors="coerce"
        )
        times = ((dates - dates[0]) / pd.Timedelta(days=1)).to_numpy()
    elif all(numbers := [re.fullmatch(r"\D*?(\d+(\.\d+)?)\D*", name) for name in lists]):
        times = np.array([float(match[1]) for match in numbers if match])
    else:
        times = np.arange(len(lists), dtype=float)
    return np.diff(times)


def is_uneven(gaps: Floats) -> Bools:
    return (gaps <= 0) | (np.abs(gaps - np.median(gaps)) > _SLACK * np.median(gaps))


def require_even_spacing(lists: tuple[str, ...]) -> None:
    gaps = occasion_gaps(lists)
    if (odd := is_uneven(gaps)).any():
        at, usual = int(odd.argmax()), np.median(gaps)
        raise DataError(
            f"The occasions are not in order and evenly spaced: from {lists[at]} to "
            f"{lists[at + 1]} is a step of {gaps[at]:g}, where the usual step is {usual:g}. Pool "
            "occasions into even periods with regroup, or use JollySeber, which takes any "
            "spacing. If the names mislead, pass check_spacing=False."
        )
