"""The saturated model, steadied for small cells (Kurtz 2014, equation 3.10)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...core.captures import Captures, table_of
from ...core.stacks import Stack, TableEstimator, TableFits
from ...support.notes import cited, coded
from .adjustments import towards_equal_catchability
from .estimator import LogLinear

_SATURATED = LogLinear("saturated")


@dataclass(frozen=True)
class AdjustedSaturated(TableEstimator):
    """The odd/even formula on a mix of the table and its equal-catchability fit.

    The table gets the weight v / (1 + v), where v is its smallest cell. With an empty cell
    the estimate is therefore that of equal catchability.

    References
    ----------
    Fienberg, S. E. (1972). The multiple recapture census for closed populations and incomplete 2^k
    contingency tables. Biometrika 59, 591–603.

    Kurtz, Z. T. (2014). Local Log-linear Models for Capture-Recapture. PhD thesis, Carnegie Mellon
    University.

    Examples
    --------
    >>> import crclib as crc
    >>> round(crc.AdjustedSaturated().fit(crc.load("census")).population)
    726
    """

    description = cited("the adjusted saturated log-linear model", "Fienberg 1972", "Kurtz 2014")

    def fit_stack(self, stack: Stack) -> TableFits:
        mixed = towards_equal_catchability(stack.tables, 1 / (1 + stack.tables.min(axis=1)))
        fits = _SATURATED.fit_stack(replace(stack, tables=mixed))
        fits.models[:] = "adjusted saturated"
        return fits

    def assumption(self, lists: tuple[str, ...]) -> str:
        return _SATURATED.assumption(lists)

    def notes(self, data: Captures) -> Sequence[str]:
        text = (
            "A cell is empty, so this is the equal-catchability estimate. It treats the lists "
            "as independent and equal in size."
        )
        return coded({"empty-cell": text * (0 in table_of(data))})
