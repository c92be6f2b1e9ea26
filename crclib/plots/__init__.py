"""The figures that reports share. Each function returns a Matplotlib figure with alt text."""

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
