"""An interval for a population, and the two that follow from a standard error."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist

import pandas as pd
from scipy.special import ndtr

from ..support.notes import coded
from ..support.wording import amount
from .captures import Captures
from .patterns import Floats


@dataclass(frozen=True)
class Interval:
    """Limits for the population. It unpacks as `lower, upper`.

    Attributes
    ----------
    lower : float
    upper : float
        Infinite where the data set no limit.
    level : float
    method : str
        How it was made, such as "profile", "bootstrap" or "posterior".
    notes : tuple of str
        What a reader should know about it.

    Examples
    --------
    >>> import crclib as crc
    >>> interval = crc.LogLinear("saturated").fit(crc.load("wtc")).interval()
    >>> print(interval, interval.level, interval.method)
    11,280 to 13,213 0.95 profile
    """

    lower: float
    upper: float
    level: float
    method: str
    notes: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[float]:
        return iter((self.lower, self.upper))

    def __str__(self) -> str:
        upper = "no upper limit" if math.isinf(self.upper) else amount(self.upper)
        return f"{amount(self.lower)} to {upper}"


@dataclass(frozen=True)
class Formula:
    """An interval that needs no resampling: `limits(level)` bounds the missing count."""

    limits: Callable[[float], tuple[float, float]]
    notes: tuple[str, ...] = ()
    quick: bool = True


def within_what_data_allow(interval: Interval, data: Captures, no_upper_limit: str) -> Interval:
    """No limit lies under the number observed. `no_upper_limit` is a reason to drop the upper."""
    lower, upper = (float(max(limit, data.observed)) for limit in interval)
    notes = {"no-upper-limit": no_upper_limit}
    if no_upper_limit:
        upper = math.inf
    elif upper - lower < 1e-6:
        notes["no-width"] = (
            "The interval has no width because the counts that would vary are zero. Do not read "
            "it as certainty."
        )
    return replace(interval, lower=lower, upper=upper, notes=interval.notes + coded(notes))


def normal_quantile(level: float) -> float:
    return NormalDist().inv_cdf((1 + level) / 2)


def coefficient_table(names: list[str], estimates: Floats, errors: Floats) -> pd.DataFrame:
    """Coefficients with their standard errors, 95% Wald limits and p-values."""
    spread = normal_quantile(0.95) * errors
    columns = {"estimate": estimates, "standard_error": errors}
    columns |= {"lower": estimates - spread, "upper": estimates + spread}
    columns["p_value"] = 2 * ndtr(-abs(estimates / errors))
    return pd.DataFrame(columns, pd.Index(names, name="term"))


def log_normal_limits(missing: float, standard_error: float, level: float) -> tuple[float, float]:
    """Wald limits on the log of the missing count, whose standard error is s.e. / missing."""
    spread = normal_quantile(level) * standard_error / missing
    upper = missing * math.exp(spread) if spread < 100 else math.inf
    return missing * math.exp(-spread), upper


def normal_limits(missing: float, standard_error: float, level: float) -> tuple[float, float]:
    spread = normal_quantile(level) * standard_error
    return missing - spread, missing + spread
