"""Simulated populations of known size, in which the lists are independent given the unit."""

import numpy as np
import pandas as pd
import pytest

import crclib as crc
from crclib.simulation import IndependentCapture, Population
from crclib.simulation.designs import CLOSED
from tests.helpers import on_design, small_and_long

pytestmark = pytest.mark.slow


BY_DISTRICT, ALONG_X = (
    crc.Stratified(crc.Recommended(), "district"),
    crc.Recommended(covariates="x"),
)


@pytest.mark.parametrize(
    ("name", "estimator", "error", "coverage"),
    [
        *((name, BY_DISTRICT, 0.1, 0.9) for name in "AB"),
        *((name, ALONG_X, 0.1, 0.9) for name in ["C", "C2", "D", "E"]),
        ("G", crc.Recommended(), 0.1, 0.8),
        ("H", crc.Recommended(), 0.3, 0.8),
        ("I", crc.Recommended(), 0.2, 0.8),
    ],
)
@small_and_long("runs", 10, 200)
def test_totals(name, estimator, error, coverage, runs):
    found = on_design(name, estimator, runs)
    assert abs(np.median(found.estimate) - 1) < error
    assert found.covered.mean() >= coverage


@small_and_long("runs", 150, 1000)
def test_independent_lists_pay_in_width_and_not_in_error(runs):
    population = Population(2000, IndependentCapture(list("ABC"), 0.2063))
    fits = (crc.Recommended().fit(population.draw(run).data) for run in range(runs))
    assert abs(np.median([fit.population for fit in fits]) / 2000 - 1) < 0.05


@small_and_long("runs", 8, 100)
def test_a_strong_effect_shows_in_the_groups(runs):
    def quarter(x):
        return np.searchsorted([-0.6745, 0, 0.6745], x)

    tables = []
    for run in range(runs):
        sample, data = CLOSED["C"].draw(run)
        groups = ALONG_X.fit(data).groups(lambda units: quarter(units.x))
        tables.append(groups.assign(truth=np.bincount(quarter(sample.units.x))))
    ours, alike = (
        np.mean([np.log(table[name] / table.truth).var() for table in tables]) ** 0.5
        for name in ("population", "observed")
    )
    assert ours < 0.6 * alike
    assert pd.concat(tables).eval("lower <= truth <= upper").mean() >= 0.9
