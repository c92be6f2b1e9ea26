"""Simulated populations of known size, built from parts, and studies of estimators on them.

A `Population` joins units to a way of capture. Draw from it once, or many times with `study`.

>>> import crclib as crc
>>> lists = crc.simulation.IndependentCapture(["A", "B"], 0.5)
>>> sample = crc.simulation.Population(1000, lists).draw(seed=0)
>>> sample.population, round(crc.Petersen().fit(sample.data).population)
(1000, 1069)
"""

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
