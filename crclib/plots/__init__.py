"""The figures that reports share. Each function returns a Matplotlib figure with alt text.

A figure shows itself in a notebook. Elsewhere, write it to a file with `figure.savefig(path)`.

>>> import crclib as crc
>>> figure = crc.plots.overlap(crc.load("wtc"))
>>> print(figure.alt)
Bar chart of the units with each capture pattern. The largest, 4,323, is on exactly passes.
"""

from .covariates import along, effective_sizes, shares, smoothing
from .estimates import bootstrap, intervals, models, profile, sensitivity
from .findings import accumulation, dependence, detection, groups, ratios, trend, unseen
from .lists import overlap
from .open_population import over_time
from .simulations import distributions, spreads

__all__ = [
    "accumulation",
    "along",
    "bootstrap",
    "dependence",
    "detection",
    "distributions",
    "effective_sizes",
    "groups",
    "intervals",
    "models",
    "over_time",
    "overlap",
    "profile",
    "ratios",
    "sensitivity",
    "shares",
    "smoothing",
    "spreads",
    "trend",
    "unseen",
]
