"""The two classical estimators for two lists."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

from ...core.captures import Captures, require_captures, table_of
from ...core.estimate import Estimate
from ...core.stacks import Stack, TableEstimator, TableFits
from ...support.errors import DataError
from ...support.notes import cited
from ...support.wording import listing
from ..loglinear.estimator import LogLinear


class _TwoLists(TableEstimator):
    """Two-list independence under its classical name."""

    _loglinear: ClassVar[LogLinear]

    def fit(self, data: Captures) -> Estimate:
        """Estimate the number of units on neither list.

        Parameters
        ----------
        data : Captures
            With two lists. Any covariates are ignored.

        Returns
        -------
        Estimate
            With `population`, `missing`, `standard_error`, `notes` and a profile `interval()`.

        Raises
        ------
        NotEstimable
            If the lists do not overlap.
        DataError
            If the data are not capture histories on two lists.
        """
        require_captures(data)
        self._require_two(data.lists)
        return replace(self._loglinear.fit(data), estimator=self, model=type(self).__name__)

    def fit_stack(self, stack: Stack) -> TableFits:
        self._require_two(stack.lists)
        fits = self._loglinear.fit_stack(stack)
        fits.models[:] = type(self).__name__
        return fits

    def assumption(self, lists: tuple[str, ...]) -> str:
        return self._loglinear.assumption(lists)

    def _require_two(self, lists: tuple[str, ...]) -> None:
        if len(lists) != 2:
            raise DataError(
                f"{type(self).__name__} takes two lists; got {listing(lists)}. "
                "Keep two of them, or use LogLinear."
            )


@dataclass(frozen=True)
class Petersen(_TwoLists):
    """Missing = first only × second only / both.

    References
    ----------
    Petersen, C. G. J. (1895). The yearly immigration of young plaice into the Limfjord from the
    German Sea. Report of the Danish Biological Station.

    Examples
    --------
    >>> import crclib as crc
    >>> round(crc.Petersen().fit(crc.Captures.from_counts({"10": 28, "01": 23, "11": 2})).missing)
    322
    """

    description = cited("Petersen's estimator", "Petersen 1895")
    _loglinear: ClassVar[LogLinear] = LogLinear("independence")


@dataclass(frozen=True)
class Chapman(_TwoLists):
    """Missing = first only × second only / (both + 1), which is less biased in small overlaps.

    References
    ----------
    Chapman, D. G. (1951). Some Properties of the Hypergeometric Distribution with Applications to
    Zoological Sample Censuses. University of California Press.

    Examples
    --------
    >>> import crclib as crc
    >>> round(crc.Chapman().fit(crc.Captures.from_counts({"10": 40, "01": 30})).missing)
    1200
    """

    description = cited("Chapman's estimator", "Chapman 1951")
    _loglinear: ClassVar[LogLinear] = LogLinear("independence", adjust="hr")

    def fit(self, data: Captures) -> Estimate:
        """Estimate the number of units on neither list, with Seber's standard error.

        Parameters
        ----------
        data : Captures
            With two lists. Any covariates are ignored.

        Returns
        -------
        Estimate
            With `population`, `missing`, `standard_error`, `notes` and a profile `interval()`,
            which has no upper limit if the lists do not overlap.

        Raises
        ------
        DataError
            If the data are not capture histories on two lists.
        """
        fit = super().fit(data)
        second, first, both = table_of(data)
        variance = (first + both + 1) * (second + both + 1) * fit.missing / (both + 1) / (both + 2)
        return replace(fit, standard_error=math.sqrt(variance))
