"""Simulated populations of known size, built from parts, and studies of estimators on them."""

from .capture import IndependentCapture, LatentClasses, LogisticCapture, LogLinearCapture, Turnover
from .lab import study
from .measures import with_errors
from .population import Population, Sample

__all__ = [
    "IndependentCapture",
    "LatentClasses",
    "LogLinearCapture",
    "LogisticCapture",
    "Population",
    "Sample",
    "Turnover",
    "study",
    "with_errors",
]
