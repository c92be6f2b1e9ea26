"""The Jolly–Seber estimator: each occasion by itself, with no smoothing."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.captures import NOT_RELEASED, Captures
from ...core.intervals import normal_quantile
from ...support.options import require_level
from .occasions import Tallies, require_occasions, totals


@dataclass(frozen=True)
class JollySeber:
    """N = caught × marked / recaught, with marked = recaught + released × skipped / seen again.

    The occasions must be in time order, but may be unevenly spaced. A covariate named
    "not released", as a MARK file's losses on capture give, marks those that were not.

    >>> import crclib as crc
    >>> crc.JollySeber().fit(crc.load("prinia")).summary().problem[1]
    'not estimable: the first and last occasions never are'
    """

    def fit(self, data: Captures) -> "JollySeberEstimate":
        require_occasions(data)
        return JollySeberEstimate(self, data, data.notes)


@dataclass(frozen=True, eq=False, repr=False)
class JollySeberEstimate:
    estimator: JollySeber
    data: Captures
    notes: tuple[str, ...]
    assumption = (
        "Assumes that all animals present are equally easy to catch and equally likely to stay."
    )

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row per occasion, with Jolly's standard error. `problem` says why a row is NaN.

        The interval is normal on the log of the number present but not caught.
        """
        require_level(level)
        flags = Tallies.of(self.data.histories).jolly_seber()
        caught, recaught, again, skipped = (
            totals(self.data.counts.astype(float), each) for each in flags
        )
        time = np.arange(1, len(caught) + 1)
        lost = self.data.counts * self.data.covariates.get(NOT_RELEASED, 0)
        released = caught - totals(np.asarray(lost, float), flags[0] & ~flags[2])
        reasons = {
            "the first and last occasions never are": (time == 1) | (time == time[-1]),
            "no marked animal was caught": recaught == 0,
            "nobody released here was seen again": again == 0,
        }
        problem = np.select(
            list(reasons.values()), [f"not estimable: {why}" for why in reasons], ""
        )
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            marked = np.where(problem == "", recaught + released * skipped / again, np.nan)
            size = caught * marked / recaught
            relative = (
                (marked - recaught + released) / marked * (1 / again - 1 / released)
                + 1 / recaught
                - 1 / caught
            )
            # With nobody skipped the formula gives zero, which is no measure of uncertainty.
            error = np.where(skipped > 0, np.sqrt(size * (size - caught) * relative), np.nan)
            spread = np.exp(
                normal_quantile(level) * np.sqrt(np.log1p((error / (size - caught)) ** 2))
            )
        problem = np.where(
            (problem == "") & (skipped == 0),
            "no interval: no marked animal is known to have been missed",
            problem,
        )
        columns = {
            "population": size,
            "lower": caught + (size - caught) / spread,
            "upper": caught + (size - caught) * spread,
        }
        table = pd.DataFrame(
            columns | {"standard_error": error, "problem": problem}, pd.Index(time, name="time")
        )
        table.attrs["simulated"] = self.data.simulated
        return table

    def __repr__(self) -> str:
        return "\n".join([self.summary().round().to_string(), self.assumption, *self.notes])
