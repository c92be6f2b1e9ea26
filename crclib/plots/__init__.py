"""The figures that reports share. Each function returns a Matplotlib figure with alt text."""

from .estimates import bootstrap, intervals, models, profile, sensitivity
from .lists import overlap

__all__ = ["bootstrap", "intervals", "models", "overlap", "profile", "sensitivity"]
