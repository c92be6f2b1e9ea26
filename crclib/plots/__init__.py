"""The figures that reports share. Each function returns a Matplotlib figure with alt text."""

from .covariates import along, effective_sizes, shares, smoothing
from .estimates import bootstrap, intervals, models, profile, sensitivity
from .lists import overlap

__all__ = [
    "along",
    "bootstrap",
    "effective_sizes",
    "intervals",
    "models",
    "overlap",
    "profile",
    "sensitivity",
    "shares",
    "smoothing",
]
