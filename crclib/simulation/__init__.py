"""Simulated populations of known size, built from parts."""

from .capture import LogLinearCapture
from .population import Population, Sample

__all__ = ["LogLinearCapture", "Population", "Sample"]
