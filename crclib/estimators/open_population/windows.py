"""The default curve: the likelihood, fitted in windows that slide along the study."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit

from ...core.captures import NOT_RELEASED, Captures
from ...core.intervals import log_normal_limits, normal_quantile
from ...core.patterns import Bools, Floats
from ...core.schedule import Schedule
from ...core.shuffling import shuffle_scores
from ...support.notes import coded
from .likelihood import Sizes, Window
from .occasions import by_session
from .transients import transience

# Half-widths: where animals come back, as a rule, and at most.
_NARROW, _USUAL, _WIDEST = 4, 10, 30
_ENOUGH_RECAPTURES, _MOST_TESTED = 100, 5
# A one-sided test at 0.1%, since a false alarm costs much precision.
_ABSENCES = 3.1
# The standard deviation, for each animal not known to be present and each unit of the coefficient
# of variation, that allows for catchability not following a bell curve.
_SHAPE_DOUBT = 0.25
_EDGE = 2
_FLOWS = [f"{name}{end}" for name in ("survival", "arrivals") for end in ("", "_lower", "_upper")]
_DETAILS = ["slope", "capture_probability", "variation", "residents", *_FLOWS]
# Transients are tried on a hint from their test, or if animals would otherwise seem this unequal,
# since one looks like the other. Unless the test is beyond doubt they must lead in log evidence,
# and the band takes in a model that is not far behind.
_HINT, _UNEQUAL, _CERTAIN, _LEAD = 0.5, 0.8, 3.3, 2
# A wider spread than this is believed only if it raises the size by less than this factor.
_MODERATE, _DRIVEN = 1, 1.5


class LikelihoodCurve:
    """`data` has a list for each session, and `nights` one for each occasion."""

    def __init__(self, data: Captures, bandwidth: float | None, schedule: Schedule) -> None:
        self.nights, self.data, self.schedule = data, by_session(data), schedule
        self.occasions = len(schedule.names)
        self.step = float(np.median(schedule.gaps))
        self.come_back, self.transience = self._come_back(), transience(self.data)
        narrow = self.come_back or schedule.is_nested
        self.bandwidth = bandwidth or (_NARROW if narrow else self._wide_enough())
        self.span = min(2 * math.ceil(self.bandwidth) + 1, self.occasions)
        self.fits: dict[int, Sizes | None] = {}

    @property
    def notes(self) -> tuple[str, ...]:
        notes = {"edges": f"The first and last {_EDGE} occasions rest mostly on the model."}
        if self.schedule.is_nested:
            notes = {"robust": "The population is taken as closed within each session."}
        if self.come_back:
            notes["absences"] = (
                "Captures come in runs, as when animals leave and come back, or grow fond of the "
                "traps. Animals that are away for a short while count as present, so a dip in "
                "numbers is understated and the band may miss it."
            )
        return coded(notes)

    def row(self, time: float, level: float, replicates: int) -> dict[str, Any]:
        start = self._start(time)
        sizes = self._fit(start)
        row: dict[str, Any] = dict.fromkeys(
            ["population", "lower", "upper", "standard_error"], np.nan
        )
        row |= {"failures": 0} | dict.fromkeys(_DETAILS, np.nan)
        row |= {
            "bandwidth": float(self.bandwidth),
            "edge": not (self.schedule.is_nested or _EDGE + 1 <= time <= self.occasions - _EDGE),
            "problem": "" if sizes else f"not estimable: {self._why_not(start)}",
        }
        if not sizes:
            return row

        def at(values: Floats) -> float:
            return float(np.interp(time - 1 - start, np.arange(self.span), values))

        size, known, variation = at(sizes.population), at(sizes.known), at(sizes.variation)
        row |= {
            "population": size,
            "slope": at(np.gradient(sizes.population)),
            "capture_probability": at(self.data.counts.astype(float) @ self._histories(start))
            / size,
            "variation": variation,
            "residents": at(sizes.residents),
        }
        if (move := int(time) - 1 - start) < self.span - 1:
            reach = np.array([[1, 1, 1], np.array([0, -1, 1]) * normal_quantile(level)])
            survival = expit(sizes.stays[move] @ reach) ** (1 / self.step)
            row |= dict(
                zip(_FLOWS, [*survival, *np.exp(sizes.births[move + 1] @ reach)], strict=True)
            )
        if replicates:
            row |= _band(size, known, at(sizes.standard_error), variation, level)
            if rival := sizes.rival:
                error, variation = at(rival.standard_error), at(rival.variation)
                other = _band(at(rival.population), known, error, variation, level)
                row["lower"], row["upper"] = (
                    min(row["lower"], other["lower"]),
                    max(row["upper"], other["upper"]),
                )
        return row

    def ever_present(self, level: float) -> dict[str, float]:
        """Those present at one or more occasions. The windows' errors are taken to go together."""
        starts = np.array([self._start(time + 1) for time in range(self.occasions)])
        size, error, variation = 0.0, 0.0, 0.0
        for start in np.unique(starts).tolist():
            if not (sizes := self._fit(start)):
                return dict.fromkeys(["population", "lower", "upper"], np.nan)
            own = np.flatnonzero(starts == start) - start
            size += sizes.entered[own].sum()
            error += float(np.linalg.norm(sizes.entered_errors[own].sum(axis=0)))
            variation += sizes.variation[own].sum() / self.occasions
        size = max(size, seen := self.data.observed)
        band = _band(size, seen, math.sqrt(error**2 + size - seen), variation, level)
        return {"population": float(size), "lower": band["lower"], "upper": band["upper"]}

    @property
    def at_limit(self) -> bool:
        """Whether, mid-study, animals seem as unequal as the model allows."""
        sizes = self._fit(self._start((self.occasions + 1) / 2))
        return bool(sizes and sizes.is_held)

    def _histories(self, start: int) -> Bools:
        return self.data.histories[:, start : start + self.span]

    def _why_not(self, start: int) -> str:
        some = (self._histories(start).sum(axis=1) > 1).any()
        return "too few recaptures to fit the model" if some else "no recaptures near this time"

    def _start(self, time: float) -> int:
        """Windows move in strides, so that nearby times share a fit."""
        stride = max(self.span // 4, 1)
        start = stride * round((time - (self.span + 1) / 2) / stride)
        return min(max(start, 0), self.occasions - self.span)

    def _fit(self, start: int) -> Sizes | None:
        if start not in self.fits:
            data, session_of, end = self.nights, self.schedule.session_of, start + self.span
            inside = (start <= session_of) & (session_of < end)
            lost = np.asarray(data.covariates.get(NOT_RELEASED, 0)) == 1
            released = ~lost | data.histories[:, session_of >= end].any(axis=1)
            gaps = np.diff(self.schedule.times[session_of[inside]]) / self.step
            histories, sizes = data.histories[:, inside], None
            if (histories.sum(axis=1) > 1).any():
                window = Window.of(histories, data.counts, released, gaps)
                with np.errstate(all="ignore"):
                    sizes = self._best(window)
                    if not sizes or sizes.spread > _MODERATE:
                        held = self._best(replace(window, most_spread=_MODERATE))
                        if not sizes or (
                            held and sizes.population.sum() > _DRIVEN * held.population.sum()
                        ):
                            sizes = held
            self.fits[start] = sizes
        return self.fits[start]

    def _best(self, window: Window) -> Sizes | None:
        plain = window.fit()
        if plain and self.transience <= _HINT and plain.spread <= _UNEQUAL:
            return plain
        if not (passing := replace(window, transients=True).fit()) or not plain:
            return passing or plain
        lead = passing.evidence - plain.evidence
        best, other = (
            (passing, plain) if lead > _LEAD * (self.transience < _CERTAIN) else (plain, passing)
        )
        return replace(best, rival=other) if abs(lead) <= _LEAD else best

    def _pieces(self, reach: int) -> list[Bools]:
        """The study cut into stretches of about a window's length."""
        return np.array_split(
            self.data.histories, max(self.occasions // (2 * reach + 1), 1), axis=1
        )

    def _wide_enough(self) -> int:
        for reach in range(_USUAL, _WIDEST, 5):
            again = [
                self.data.counts
                @ np.maximum(piece.sum(axis=1) - 1, 0)
                * min((2 * reach + 1) / piece.shape[1], 1)
                for piece in self._pieces(reach)
            ]
            if 2 * reach + 1 >= self.occasions or np.median(again) >= _ENOUGH_RECAPTURES:
                return reach
        return _WIDEST

    def _come_back(self) -> bool:
        """Whether the gaps between an animal's captures are more uneven than chance makes them."""
        pieces, scores = self._pieces(_USUAL), []
        for piece in pieces[:: math.ceil(len(pieces) / _MOST_TESTED)]:
            if (twice := piece.sum(axis=1) > 1).any():
                scores.append(shuffle_scores(piece[twice], self.data.counts[twice], _gaps, True)[0])
        return bool(sum(scores) > _ABSENCES * len(scores) ** 0.5)


def _band(
    size: float, known: float, error: float, variation: float, level: float
) -> dict[str, float]:
    unknown = max(size - known, 1e-9)
    error = math.hypot(error, _SHAPE_DOUBT * unknown * max(variation, 0) ** 0.5)
    # Under one animal, the error would be a large multiple of almost nothing.
    lower, upper = log_normal_limits(unknown + 1, error, level)
    return {
        "lower": float(math.floor(known + max(lower - 1, 0))),
        "upper": float(np.ceil(known + upper - 1)),
        "standard_error": error,
    }


def _gaps(histories: Bools) -> Floats:
    animals, times = np.nonzero(histories)
    return np.array([(np.diff(times)[np.diff(animals) == 0] ** 2).sum()], float)
