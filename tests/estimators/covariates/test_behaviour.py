"""A first capture changes the chance of the next."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import minimize
from scipy.special import expit

import crclib as crc
from crclib.simulation import LogisticCapture, Population
from crclib.simulation.designs import CLOSED
from tests.helpers import on_design, small_and_long

ODDS = {f"night {at}": lambda units, at=at: -1.5 + at % 2 + units.weight for at in range(6)}
MICE = Population(
    pd.DataFrame({"weight": np.linspace(-1, 1, 9).repeat(60)}), LogisticCapture(ODDS, fatigue=1)
)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["J+", "J-"])
@pytest.mark.parametrize("occasion_effects", [True, False])
@small_and_long("runs", 100, 1000)
def test_the_interval_covers(name, occasion_effects, runs):
    estimator = crc.Logistic(behaviour=True, occasion_effects=occasion_effects)
    assert on_design(name, estimator, runs).covered.mean() >= 0.9


def test_with_a_covariate_against_the_likelihood_written_out():
    sample = MICE.draw(0)
    caught, weight = sample.histories[sample.seen], sample.units.weight[sample.seen].to_numpy()
    marked = caught.cumsum(axis=1) > caught

    def seen(values):
        return 1 - expit(-values[:6] - values[6] * weight[:, np.newaxis]).prod(axis=1)

    def loss(values):
        chance = expit(values[:6] + values[6] * weight[:, np.newaxis] + values[7] * marked)
        return np.log(seen(values)).sum() - np.log(np.where(caught, chance, 1 - chance)).sum()

    best, fit = minimize(loss, np.zeros(8)), crc.Logistic("weight", behaviour=True).fit(sample.data)
    assert fit.coefficients.estimate.tolist() == approx(best.x, abs=1e-3)
    assert fit.population == approx((1 / seen(best.x)).sum(), rel=1e-3)
    assert fit.coefficients.index[-1] == "caught before"


@pytest.mark.parametrize(
    ("occasion_effects", "expected"), [(True, (556.505, 34.952)), (False, (603.589, 35.330))]
)
def test_against_vgams_posbernoulli(occasion_effects, expected):
    estimator = crc.Logistic("weight", behaviour=True, occasion_effects=occasion_effects)
    fit = estimator.fit(MICE.draw(0).data)
    assert (fit.population, fit.standard_error) == approx(expected, abs=0.005)


def test_with_equal_effort_only_first_captures_count():
    data = CLOSED["J-"].draw(0)[1]
    fit = crc.Logistic(behaviour=True, occasion_effects=False).fit(data)
    assert fit.population == approx(crc.Removal().fit(data).population, abs=2)


@pytest.mark.slow
def test_the_bootstrap_agrees_with_the_standard_error():
    fit = crc.Logistic("weight", behaviour=True).fit(
        Population(pd.concat([MICE.draw().units] * 8), MICE.capture).draw().data
    )
    assert crc.bootstrap(fit, 400).populations.std() == approx(fit.standard_error, rel=0.12)


def test_first_captures_that_do_not_tail_off_give_no_estimate():
    data = crc.Captures.from_counts({"100": 9, "110": 3, "010": 20, "011": 4, "001": 40})
    with pytest.raises(crc.NotEstimable, match="do not tail off"):
        crc.Logistic(behaviour=True, occasion_effects=False).fit(data)
