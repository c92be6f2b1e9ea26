"""The analysis of an open population: the size over time, and the comings and goings."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..estimators.open_population.jolly_seber import JollySeber
from ..estimators.open_population.occasions import is_uneven, occasion_gaps
from ..support.options import require_choice
from .box import Box
from .prose import Voice
from .result import SIZES, Analysis, tidy
from .small_cells import has_small_pattern
from .verdict import Caution, little_overlap

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Ratios to Jolly–Seber's sizes. Unequal animals seldom explain more than the first.
_FAR, _VERY_FAR = 2, 5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OpenAnalysis(Analysis):
    """It has a `curve` in place of a total, and its `interval` is that of mid-study."""

    curve: pd.DataFrame
    over_time = True

    @cached_property
    def jolly_seber(self) -> pd.DataFrame:
        return JollySeber().fit(self.data).summary(self.level)

    @property
    def occasions(self) -> pd.DataFrame:
        """Each occasion's catch and size, with Jolly–Seber's survival and arrivals."""
        table = self.curve.assign(observed=self.data.counts @ self.data.histories)[SIZES]
        table = table.join(self.jolly_seber.filter(regex="survival|arrivals"))
        return table.set_axis(pd.Index(self.data.lists, name="occasion"))

    def summary(self) -> pd.DataFrame:
        return tidy([("occasion", self.occasions)], self.data)

    def plot(self, by: str | None = None) -> "Figure":
        from .. import plots

        require_choice("by, for an open population,", by, [None])
        return plots.over_time({"estimate": self.curve, "Jolly–Seber": self.jolly_seber})

    def _parts(self, hide_below: int = 0) -> Iterator[tuple[str, pd.DataFrame]]:
        if not has_small_pattern(self.data, hide_below):
            yield "The number present", self.occasions[SIZES]
            yield "Survival and arrivals, by Jolly–Seber", self.occasions.drop(columns=SIZES)

    def _answer(self, units: str) -> Box:
        return Box.of_curve(self.estimate, self.curve, self.level, units)

    def _opening(self, voice: Voice) -> list[str]:
        notes = (f"Note: {voice(note)}" for note in self.notes)
        return [self._answer(voice.units).text, voice(self.estimate.assumption), *notes]


def open_cautions(fit: Any, curve: pd.DataFrame) -> Iterator[Caution]:
    yield from little_overlap(fit.data)
    if is_uneven(occasion_gaps(fit.data.lists)).any() and "bandwidth" in curve:
        yield Caution(
            "uneven-occasions",
            "The occasions are unevenly spaced, and the curve takes each gap as one step, so it "
            "may be off either way. Where a gap is long, prefer the Jolly–Seber estimates.",
        )
    ratios = (curve.population / JollySeber().fit(fit.data).summary().population).dropna()
    if (factor := np.exp(abs(np.log(ratio := ratios.median() if len(ratios) else 1)))) > _FAR:
        yield Caution(
            "far-from-jolly-seber",
            f"The estimate is typically {ratio:.2g} times Jolly–Seber's, which takes all units as "
            "equally easy to catch. It is too high if many only pass through, and Jolly–Seber's is "
            "too low if recaptures are few. Quote both.",
            bool(factor > _VERY_FAR),
        )
