"""How many units a smaller or a larger effort would find (Colwell and others 2012)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln

from ..core.captures import Totals, require_data
from ..core.intervals import normal_quantile
from ..core.patterns import Floats
from ..support.options import refuse, require_level, require_number

_SHARES = [0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3]


def accumulation(
    data: Any, efforts: Sequence[float] | None = None, level: float = 0.95
) -> pd.DataFrame:
    """The number of units that each effort would find, with limits.

    Effort is the number of sightings for repeat counts, and otherwise the number of lists, which
    must be alike. Up to the real effort the curve is the mean over all subsamples. Beyond, it rises
    towards Chao's lower bound, so it tends to run low, and more so past double the effort.

    Parameters
    ----------
    data : Captures, Counts or Analysis
    efforts : list of float, optional
        By default, up to three times the real effort.
    level : float

    Returns
    -------
    DataFrame
        A row per effort: the number `found`, and its `lower` and `upper`.

    Examples
    --------
    >>> import crclib as crc
    >>> crc.checks.accumulation(crc.load("birds"), [1, 3, 6]).found.round().to_dict()
    {1: 620.0, 3: 664.0, 6: 683.0}
    """
    data = getattr(data, "data", data)
    require_data(data)
    require_level(level)
    if isinstance(data, Totals):
        refuse("data", "capture histories or repeat counts", "totals for each occasion")
    tally = pd.Series(data.counts).groupby(data.times).sum()
    tally = tally.reindex(tally.index.union([1, 2]), fill_value=0)
    times, numbers = tally.index.to_numpy(), tally.to_numpy(float)
    whole = len(data.lists) if data.has_lists else int(times @ numbers)
    if efforts is None:
        efforts = np.unique(np.ceil(np.multiply(_SHARES, whole)).astype(int)).tolist()
    for effort in efforts:
        require_number("efforts", effort, 1)
    effort = np.array(efforts, float)

    def curve(numbers: Floats) -> Floats:
        unseen, more = _unseen(numbers, whole), (effort - whole).clip(0)
        beyond = unseen * (1 - (1 - numbers[0] / (whole * unseen + numbers[0] + 1e-300)) ** more)
        return np.asarray(caught @ numbers + beyond)

    # The chance that a subsample holds a unit is hypergeometric.
    left = (whole - effort).clip(0)[:, np.newaxis]
    misses = gammaln(left + 1) - gammaln((left - times).clip(0) + 1)
    misses += gammaln(whole - times.clip(max=whole) + 1) - gammaln(whole + 1)
    caught = 1 - np.exp(np.where(left >= times, misses, -np.inf))
    # The delta method, with the frequencies multinomial among all the units that there are.
    found, steps = curve(numbers), 1e-6 * np.diag(numbers > 0)
    slopes = np.array([curve(numbers + step) - found for step in steps]) / 1e-6
    variance = numbers @ slopes**2 - (numbers @ slopes) ** 2 / (
        data.observed + _unseen(numbers, whole)
    )
    # Chao's bound is a floor, so the upper limit starts from a curve that never levels off.
    endless = caught @ numbers + numbers[0] * np.log(np.maximum(effort / whole, 1))
    reach = normal_quantile(level) * np.sqrt(variance.clip(0))
    table = pd.DataFrame(
        {
            "found": found,
            "lower": (found - reach).clip(0),
            "upper": np.maximum(found, endless) + reach,
        },
        pd.Index(efforts, name="lists" if data.has_lists else "sightings"),
    )
    table.attrs = {"simulated": data.simulated, "effort": whole, "level": level}
    return table


def _unseen(numbers: Floats, effort: int) -> float:
    once, twice = numbers[:2]
    return float(
        (effort - 1) / effort * (once**2 / (2 * twice) if twice else once * max(once - 1, 0) / 2)
    )
