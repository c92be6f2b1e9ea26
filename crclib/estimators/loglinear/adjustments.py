"""Small-sample adjustments, which change the table that is fitted (Kurtz 2014, §3.5)."""

import numpy as np

from ...core.patterns import Floats, is_odd, list_count
from .families import equal_catchability
from .poisson import fit_model


def _evans_bonett(tables: Floats) -> Floats:
    return tables + 0.5 ** (list_count(tables) - 1)


def _hook_regal(tables: Floats) -> Floats:
    return tables + ~is_odd(list_count(tables))


def _kurtz(tables: Floats) -> Floats:
    return towards_equal_catchability(tables, 1 / (1 + tables.mean(axis=1)))


def towards_equal_catchability(tables: Floats, shares: Floats) -> Floats:
    """Mix each table with its fit under equal catchability, which gets the given share."""
    fitted = fit_model(equal_catchability(list_count(tables)), tables).fitted
    return tables + shares[:, np.newaxis] * (fitted - tables)


ADJUSTMENTS = {"eb": _evans_bonett, "hr": _hook_regal, "zk": _kurtz}
