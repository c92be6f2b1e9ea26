"""The Jolly–Seber estimator: each occasion by itself, with no smoothing."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core.captures import NOT_RELEASED, Captures
from ...core.intervals import normal_quantile
from ...core.patterns import Floats
from ...support.notes import cited
from ...support.options import require_level
from .occasions import Tallies, by_session, require_occasions, totals


@dataclass(frozen=True)
class JollySeber:
    """N = caught × marked / recaught, with marked = recaught + released × skipped / seen again.

    The occasions must be in time order, but may be unevenly spaced. A covariate named
    "not released", as a MARK file's losses on capture give, marks those that were not.

    References
    ----------
    Jolly, G. M. (1965). Explicit estimates from capture-recapture data with both death and
    immigration: stochastic model. Biometrika 52, 225–247.

    Pollock, K. H., Nichols, J. D., Brownie, C. and Hines, J. E. (1990). Statistical inference for
    capture-recapture experiments. Wildlife Monographs 107, 3–97.

    Seber, G. A. F. (1965). A note on the multiple-recapture census. Biometrika 52, 249–259.

    Examples
    --------
    >>> import crclib as crc
    >>> table = crc.JollySeber().fit(crc.load("prinia")).summary()
    >>> table.population.dropna().head(3).round().to_dict()
    {3: 40.0, 4: 42.0, 5: 252.0}
    >>> table.problem[1]
    'not estimable: the first and last occasions never are'
    """

    description = cited("the Jolly–Seber method", "Jolly 1965", "Seber 1965", "Pollock et al. 1990")
    over_time = True

    def fit(self, data: Captures) -> "JollySeberEstimate":
        """Estimate the number present at each occasion but the first and last.

        Parameters
        ----------
        data : Captures
            The lists are three or more occasions, in time order.

        Returns
        -------
        JollySeberEstimate
            With `summary()`, `assumption` and `notes`, and no one total. An occasion with no
            estimate holds NaN in `summary()`, and its `problem` says why.

        Raises
        ------
        DataError
            If the data are not capture histories, there are too few occasions, or their order is
            not known.
        """
        require_occasions(data)
        return JollySeberEstimate.of(data)


@dataclass(frozen=True, eq=False, repr=False)
class JollySeberEstimate:
    """Each occasion's size, survival and arrivals. `summary` gives them."""

    estimator: JollySeber
    data: Captures
    notes: tuple[str, ...]
    assumption = (
        "Assumes that all animals present are equally easy to catch and equally likely to stay."
    )

    @classmethod
    def of(cls, data: Captures) -> "JollySeberEstimate":
        """The estimate for these data, with the occasions of a session taken as one."""
        return cls(JollySeber(), by_session(data), data.notes)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row per occasion, with Jolly's standard error. `problem` says why a size is NaN.

        The size's interval is normal on the log of the number present but not caught. `survival`
        is the share that stay until the next occasion, and `arrivals` the newcomers by then. Each
        has `_lower` and `_upper` limits, which are normal; all are kept to what is possible.
        """
        require_level(level)
        counts, z = _Counts.of(self.data), normal_quantile(level)
        time = np.arange(1, len(counts.caught) + 1)
        reasons = {
            "not estimable: the first and last occasions never are": (time == 1)
            | (time == time[-1]),
            "not estimable: no marked animal was caught": counts.recaught == 0,
            "not estimable: nobody released here was seen again": counts.again == 0,
            "no interval: no marked animal is known to have been missed": counts.skipped == 0,
        }
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            size, error = counts.size()
            uncaught = size - counts.caught
            spread = np.exp(z * np.sqrt(np.log1p((error / uncaught) ** 2)))
            columns: dict[str, Any] = {
                "population": size,
                "lower": counts.caught + uncaught / spread,
                "upper": counts.caught + uncaught * spread,
                "standard_error": error,
                "problem": np.select(list(reasons.values()), list(reasons), ""),
            }
            flows = {"survival": (*counts.survival(), 1), "arrivals": (*counts.arrivals(), np.inf)}
        for name, (value, error, most) in flows.items():
            # Limits about an impossible value could both be cut to the same point.
            kept, error = value.clip(0, most), np.where(error > 0, error, np.nan)
            columns[name] = kept
            columns[f"{name}_lower"] = (kept - z * error).clip(0, most)
            columns[f"{name}_upper"] = (kept + z * error).clip(0, most)
        table = pd.DataFrame(columns, pd.Index(time, name="time"))
        table.attrs["simulated"] = self.data.simulated
        return table

    def sizes(self, level: float, seed: int) -> pd.DataFrame:
        """`summary`, as `analyse` asks for it. The seed is not used."""
        return self.summary(level)

    def __repr__(self) -> str:
        return "\n".join([self.summary().round(2).to_string(), self.assumption, *self.notes])


@dataclass(frozen=True)
class _Counts:
    """Each estimate comes with its standard error, from Pollock et al. (1990, chapter 4)."""

    caught: Floats
    recaught: Floats
    again: Floats
    skipped: Floats
    released: Floats

    @classmethod
    def of(cls, data: Captures) -> "_Counts":
        flags = Tallies.of(data.histories).jolly_seber()
        caught, recaught, again, skipped = (
            totals(data.counts.astype(float), each) for each in flags
        )
        lost = np.asarray(data.counts * (data.covariates.get(NOT_RELEASED, 0) == 1), float)
        return cls(caught, recaught, again, skipped, caught - totals(lost, flags[0] & ~flags[2]))

    @property
    def missed(self) -> Floats:
        """The marked animals present but not caught."""
        return np.where(self.again > 0, self.released * self.skipped / self.again, np.nan)

    @property
    def marked(self) -> Floats:
        return self.recaught + self.missed

    @property
    def at_large(self) -> Floats:
        """The marked animals just after the occasion."""
        return self.missed + self.released

    @property
    def noise(self) -> Floats:
        """The relative variance of the share of releases that are seen again."""
        return 1 / self.again - 1 / self.released

    @property
    def marked_noise(self) -> Floats:
        """The relative variance of `marked`."""
        return self.missed * self.at_large / self.marked**2 * self.noise

    def size(self) -> tuple[Floats, Floats]:
        size = np.where(self.recaught > 0, self.caught * self.marked / self.recaught, np.nan)
        relative = self.at_large / self.marked * self.noise + 1 / self.recaught - 1 / self.caught
        # With nobody skipped the formula gives zero, which is no measure of uncertainty.
        return size, np.where(
            self.skipped > 0, np.sqrt(size * (size - self.caught) * relative), np.nan
        )

    def survival(self) -> tuple[Floats, Floats]:
        share = _next(self.marked) / self.at_large
        relative = (
            _next(self.marked_noise)
            + self.missed / self.at_large * self.noise
            + np.maximum(1 - share, 0) / _next(self.marked)
        )
        return share, share * np.sqrt(relative)

    def arrivals(self) -> tuple[Floats, Floats]:
        size, share = self.size()[0], self.survival()[0]
        stayed, unmarked = share * (size - self.caught + self.released), size - self.marked
        new, from_marks = _next(size) - stayed, (size - self.caught) * unmarked / self.recaught
        variance = (
            new**2 * _next(self.marked_noise)
            + self.missed
            / self.at_large
            * (share * self.released * unmarked / self.marked) ** 2
            * self.noise
            + (size - self.caught)
            * stayed
            * unmarked
            * np.maximum(1 - share, 0)
            / (size * self.at_large)
            + _next(from_marks)
            + share**2 * from_marks
        )
        return new, np.sqrt(variance)


def _next(values: Floats) -> Floats:
    return np.append(values[1:], np.nan)
