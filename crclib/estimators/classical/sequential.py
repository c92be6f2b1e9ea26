"""Two estimators that read the lists as occasions, in order."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.special import gammaincinv

from ...core.captures import Captures, Totals
from ...core.estimate import Estimate, IntervalMethods
from ...core.intervals import Formula
from ...core.overlap import recaptured, require_overlap
from ...core.patterns import Bools, Floats
from ...support.errors import NotEstimable
from ...support.notes import cited, coded
from .base import FormulaEstimator


@dataclass(frozen=True)
class Schnabel(FormulaEstimator):
    """N = Σ caught × already marked / Σ recaptured, summed over the occasions.

    References
    ----------
    Schnabel, Z. E. (1938). The estimation of the total fish population of a lake. American
    Mathematical Monthly 45, 348–352.

    Examples
    --------
    >>> import crclib as crc
    >>> round(crc.Schnabel().fit(crc.load("prinia")).population)
    242
    """

    description = cited("Schnabel's estimator", "Schnabel 1938")

    def fit(self, data: Captures) -> Estimate:
        """Estimate the number of units that were never caught.

        Parameters
        ----------
        data : Captures
            Capture histories with the lists in time order, or each occasion's totals from `read`.

        Returns
        -------
        Estimate
            With `population`, `missing`, `assumption`, `notes` and `interval()`. Totals get the
            exact Poisson interval, and no `standard_error`.

        Raises
        ------
        NotEstimable
            If nobody was recaptured, or the estimate is under the number seen.
        DataError
            If the data are repeat counts.
        """
        if not isinstance(data, Totals):
            return super().fit(data)
        require_overlap(data)
        pairs = float((data.counts + data.recaptures) @ (data.counts.cumsum() - data.counts))
        if (size := pairs / (again := data.recaptures.sum())) < data.observed:
            raise NotEstimable(
                "Schnabel's estimate is under the number marked, so marked animals seem easier to "
                "catch. No method for totals allows for that."
            )
        return _TotalsEstimate(
            estimator=self,
            data=data,
            missing=size - data.observed,
            model="Schnabel",
            assumption=self.assumption(data.lists),
            notes=coded(
                {"corrected": f"With Chapman's correction it is {pairs / (again + 1):,.1f}."}
            ),
        )

    def _features(self, histories: Bools) -> np.ndarray:
        return np.hstack([histories, histories & (histories.cumsum(axis=1) == 1)])

    def _missing(self, totals: Floats, k: int) -> tuple[Floats, str]:
        caught, new = totals[:, :k], totals[:, k:]
        marked = new.cumsum(axis=1) - new
        return (caught * marked).sum(axis=1) / (caught - new).sum(axis=1) - new.sum(
            axis=1
        ), "Schnabel"

    def assumption(self, lists: tuple[str, ...]) -> str:
        return "Assumes that on each occasion every unit, marked or not, is equally easy to catch."


class _TotalsEstimate(Estimate):
    """Totals cannot be resampled, so the limits are the exact Poisson ones for the recaptures."""

    def interval_methods(self) -> IntervalMethods:
        return {"poisson": Formula(self._limits)}

    def _limits(self, level: float) -> tuple[float, float]:
        again = recaptured(self.data)
        means = gammaincinv([again + 1, again], [(1 + level) / 2, (1 - level) / 2])
        lower, upper = self.population * again / means - self.observed
        return lower, upper


@dataclass(frozen=True)
class Removal(FormulaEstimator):
    """Moran's estimator: the numbers of new units fall away geometrically. Recaptures are ignored.

    References
    ----------
    Moran, P. A. P. (1951). A mathematical theory of animal trapping. Biometrika 38, 307–311.

    Examples
    --------
    >>> import crclib as crc
    >>> data = crc.Captures.from_counts({"100": 400, "010": 200, "001": 100})
    >>> round(crc.Removal().fit(data).population)
    800
    """

    description = cited("the removal estimator", "Moran 1951")
    allows_for = ("trap-response",)
    _needs_overlap: ClassVar[bool] = False

    def fit(self, data: Captures) -> Estimate:
        """Estimate the number of units that were never caught. Only first captures are used.

        Parameters
        ----------
        data : Captures
            Capture histories with the lists in time order, or each occasion's totals from `read`.

        Returns
        -------
        Estimate
            With `population`, `missing`, `standard_error`, `assumption`, `notes` and `interval()`.

        Raises
        ------
        NotEstimable
            If the numbers of new units do not fall.
        DataError
            If the data are repeat counts.
        """
        if not isinstance(data, Totals):
            return super().fit(data)
        firsts = Captures(data.lists, data.histories, data.counts, data.covariates, data.origin)
        return replace(super().fit(firsts), data=data)

    def _features(self, histories: Bools) -> np.ndarray:
        return np.column_stack([np.ones(len(histories)), histories.argmax(axis=1)])

    def _missing(self, totals: Floats, k: int) -> tuple[Floats, str]:
        # The likelihood equation matches the mean wait to that of a truncated geometric law.
        wait, occasions = totals[:, 1] / totals[:, 0], np.arange(k)
        low, high = np.zeros(len(wait)), np.ones(len(wait))
        for _ in range(55):
            escape = (low + high) / 2
            shares = escape[:, np.newaxis] ** occasions
            short = shares @ occasions < wait * shares.sum(axis=1)
            low, high = np.where(short, escape, low), np.where(short, high, escape)
        missing = totals[:, 0] * low**k / (1 - low**k)
        return np.where(wait > (k - 1) / 2 - 1e-9, np.inf, missing), "removal"

    def assumption(self, lists: tuple[str, ...]) -> str:
        return "Assumes the same chance of first capture for every unit and every occasion."

    def why_not(self, data: Captures) -> str:
        return (
            "The numbers of new units do not fall from occasion to occasion, so removal sets no "
            "limit on the population. Check that the lists are in time order."
        )
