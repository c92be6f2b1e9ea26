"""The default curve: the likelihood, fitted in windows that slide along the study."""

import math
from typing import Any

import numpy as np

from ...core.captures import NOT_RELEASED, Captures
from ...core.intervals import log_normal_limits
from ...core.patterns import Bools, Floats
from ...core.shuffling import shuffle_scores
from ...support.notes import coded
from .likelihood import Sizes, Window

# Half-widths: where animals come back, as a rule, and at most.
_NARROW, _USUAL, _WIDEST = 4, 10, 30
_ENOUGH_RECAPTURES, _MOST_TESTED = 100, 5
# A one-sided test at 0.1%, since a false alarm costs much precision.
_ABSENCES = 3.1
# The standard deviation, for each animal not known to be present and each unit of the coefficient
# of variation, that allows for catchability not following a bell curve.
_SHAPE_DOUBT = 0.25
_EDGE = 2


class LikelihoodCurve:
    def __init__(self, data: Captures, bandwidth: float | None) -> None:
        self.data, self.occasions = data, len(data.lists)
        self.come_back = self._come_back()
        self.bandwidth = bandwidth or (_NARROW if self.come_back else self._wide_enough())
        self.span = min(2 * math.ceil(self.bandwidth) + 1, self.occasions)
        self.fits: dict[int, Sizes | None] = {}

    @property
    def notes(self) -> tuple[str, ...]:
        notes = {"edges": f"The first and last {_EDGE} occasions rest mostly on the model."}
        if self.come_back:
            notes["absences"] = (
                "Captures come in runs, as when animals leave and come back, or grow fond of the "
                "traps. Animals that are away for a short while count as present, so a dip in "
                "numbers is understated and the band may miss it."
            )
        return coded(notes)

    def row(self, time: float, level: float, replicates: int) -> dict[str, Any]:
        start = self._start(time)
        histories = self.data.histories[:, start : start + self.span]
        recaptured = (histories.sum(axis=1) > 1).any()
        sizes = self._fit(start) if recaptured else None
        row: dict[str, Any] = dict.fromkeys(
            ["population", "lower", "upper", "standard_error"], np.nan
        )
        row |= {"failures": 0} | dict.fromkeys(
            ["slope", "capture_probability", "variation"], np.nan
        )
        why = (
            "too few recaptures to fit the model" if recaptured else "no recaptures near this time"
        )
        row |= {
            "bandwidth": float(self.bandwidth),
            "edge": not _EDGE + 1 <= time <= self.occasions - _EDGE,
            "problem": "" if sizes else f"not estimable: {why}",
        }
        if not sizes:
            return row

        def at(values: Floats) -> float:
            return float(np.interp(time - 1 - start, np.arange(self.span), values))

        size, known, variation = at(sizes.population), at(sizes.known), at(sizes.variation)
        row |= {
            "population": size,
            "slope": at(np.gradient(sizes.population)),
            "capture_probability": at(sizes.caught) / size,
            "variation": variation,
        }
        if replicates:
            unknown = max(size - known, 1e-9)
            error = math.hypot(at(sizes.standard_error), _SHAPE_DOUBT * unknown * variation**0.5)
            # Under one animal, the error would be a large multiple of almost nothing.
            lower, upper = log_normal_limits(unknown + 1, error, level)
            row |= {
                "lower": float(math.floor(known + max(lower - 1, 0))),
                "upper": float(np.ceil(known + upper - 1)),
                "standard_error": error,
            }
        return row

    def _start(self, time: float) -> int:
        """Windows move in strides, so that nearby times share a fit."""
        stride = max(self.span // 4, 1)
        start = stride * round((time - (self.span + 1) / 2) / stride)
        return min(max(start, 0), self.occasions - self.span)

    def _fit(self, start: int) -> Sizes | None:
        if start not in self.fits:
            data, end = self.data, start + self.span
            lost = np.asarray(data.covariates.get(NOT_RELEASED, 0)) == 1
            released = ~lost | data.histories[:, end:].any(axis=1)
            with np.errstate(all="ignore"):
                self.fits[start] = Window.of(
                    data.histories[:, start:end], data.counts, released
                ).fit()
        return self.fits[start]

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


def _gaps(histories: Bools) -> Floats:
    animals, times = np.nonzero(histories)
    return np.array([(np.diff(times)[np.diff(animals) == 0] ** 2).sum()], float)
