"""Simulated populations of known size, in which the lists are independent given the unit."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import crclib as crc
from tests.helpers import from_histories, quantiles, small_and_long

pytestmark = pytest.mark.slow


def districts(rng, size, chances):
    caught = rng.random((50 * size, 3)) < chances
    data = from_histories(caught, district=np.arange(50).repeat(size))
    return crc.Stratified(crc.Recommended(), "district").fit(data), len(caught)


def along_x(rng, lists=3, recorded=lambda caught, rng: True):
    x = rng.normal(size=2000)
    caught = rng.random((2000, lists)) < expit(x[:, np.newaxis] + [-0.5, -0.8, -1][:lists])
    data = from_histories(caught, x=np.where(recorded(caught, rng), x, np.nan))
    return crc.Recommended(covariates="x").fit(data), x


def classes(rng, sizes, chances):
    caught = rng.random((sum(sizes), 3)) < np.repeat(chances, sizes, axis=0)
    return crc.Recommended().fit(from_histories(caught)), len(caught)


def on_one_list_mostly_not(caught, rng):
    return (caught.sum(axis=1) > 1) | (rng.random(len(caught)) > 0.85)


# Each has the largest median error and the least coverage that are allowed.
DESIGNS = {
    "nearly complete districts": (lambda rng: districts(rng, 40, [0.95, 0.9, 0.8]), 0.1, 0.9),
    "sparse districts": (lambda rng: districts(rng, 70, [0.3, 0.25, 0.2]), 0.1, 0.9),
    "a number": (lambda rng: (along_x(rng)[0], 2000), 0.1, 0.9),
    "a number and two lists": (lambda rng: (along_x(rng, 2)[0], 2000), 0.1, 0.9),
    "one list records it": (
        lambda rng: (along_x(rng, 3, lambda on, _: on[:, 0])[0], 2000),
        0.1,
        0.9,
    ),
    "single records lack it": (
        lambda rng: (along_x(rng, 3, on_one_list_mostly_not)[0], 2000),
        0.1,
        0.9,
    ),
    "a hard tenth": (
        lambda rng: classes(rng, [4500, 500], [[0.9, 0.8, 0.5], [0.35, 0.25, 0.15]]),
        0.1,
        0.8,
    ),
    "a hard half": (lambda rng: classes(rng, [1000, 1000], [[0.5], [0.1]]), 0.3, 0.8),
    "an easy fifth": (lambda rng: classes(rng, [1000, 4000], [[0.9], [0.3]]), 0.2, 0.8),
}


@pytest.mark.parametrize("name", DESIGNS)
@small_and_long("runs", 10, 200)
def test_totals(name, runs):
    design, error, coverage = DESIGNS[name]
    fits = (design(np.random.default_rng(run)) for run in range(runs))
    lower, estimate, upper = np.array([np.divide(quantiles(fit), size) for fit, size in fits]).T
    assert abs(np.median(estimate) - 1) < error
    assert np.mean((lower <= 1) & (upper >= 1)) >= coverage


@small_and_long("runs", 150, 1000)
def test_independent_lists_pay_in_width_and_not_in_error(runs):
    fits = (classes(np.random.default_rng(run), [2000], [[0.2063]])[0] for run in range(runs))
    assert abs(np.median([fit.population for fit in fits]) / 2000 - 1) < 0.05


@small_and_long("runs", 8, 100)
def test_a_strong_effect_shows_in_the_groups(runs):
    def quarter(x):
        return np.searchsorted([-0.6745, 0, 0.6745], x)

    tables = []
    for run in range(runs):
        fit, x = along_x(np.random.default_rng(run))
        groups = fit.groups(lambda units: quarter(units.x))
        tables.append(groups.assign(truth=np.bincount(quarter(x))))
    ours, alike = (
        np.mean([np.log(table[name] / table.truth).var() for table in tables]) ** 0.5
        for name in ("population", "observed")
    )
    assert ours < 0.6 * alike
    assert pd.concat(tables).eval("lower <= truth <= upper").mean() >= 0.9
