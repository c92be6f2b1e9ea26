"""The default curve, on simulated populations whose size is known."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from scipy.special import expit

import crclib as crc
from crclib.estimators.open_population.likelihood import _CLASSES, _SHARES, Window
from crclib.simulation import Population, Turnover, study
from crclib.simulation.designs import OPEN, replacing, weekly
from tests.helpers import has_note, small_and_long


def measures(population, runs, times):
    estimators = {"default": crc.OpenPopulation(), "Jolly–Seber": crc.JollySeber()}
    table = study(population, estimators, runs, times=times)
    return table.groupby(["measure", "estimator"]).value.mean()


@pytest.mark.slow
@pytest.mark.parametrize("name", OPEN)
@small_and_long("runs", 7, 200)
def test_the_band_holds_a_steady_size(name, runs):
    found = measures(OPEN[name].population, runs, [9, 10, 11])
    assert found.coverage["default"] >= 0.85
    assert found.rmse["default"] <= found.rmse["Jolly–Seber"]


@pytest.mark.slow
@small_and_long("runs", 7, 200)
def test_the_band_follows_a_growing_size(runs):
    sizes = np.linspace(200, 400, 20).astype(int).tolist()
    found = measures(Population(400, Turnover(weekly(20, 0.3), sizes)), runs, [6, 10, 15])
    assert found.coverage["default"] >= 0.85


@pytest.mark.parametrize("transients", [False, True])
@pytest.mark.parametrize("gaps", [[1, 1, 1], [0.5, 3, 1], [0, 2, 0]])
def test_the_likelihood_and_the_sizes_against_a_sum_over_every_stay(gaps, transients):
    rng, gaps = np.random.default_rng(0), np.array(gaps, float)
    patterns, session_of = (
        np.array(list(product([False, True], repeat=4))),
        np.cumsum([0, *(gaps > 0)]),
    )
    span, counts = session_of[-1] + 1, rng.integers(1, 9, 15)
    births, stays, passing, efforts, spread = (
        rng.normal(0, 0.7, n) for n in (span, span - 1, span * transients, 4, 1)
    )
    stay = np.r_[expit(stays) ** gaps[gaps > 0], 0]
    catch = expit(efforts[:, np.newaxis] + np.sqrt(expit(2 * spread)) * _CLASSES)
    visits = [
        (a, b, np.exp(births[a]) * stay[a:b].prod() * (1 - stay[b]))
        for a in range(span)
        for b in range(a, span)
    ] + [(at, at, np.exp(each)) for at, each in enumerate(passing)]
    means, (present, entered) = np.zeros(16), np.zeros((2, 16, span))
    for first, last, number in visits:
        there = (first <= np.arange(span)) & (np.arange(span) <= last)
        chances = catch * there[session_of, np.newaxis]
        each = (
            np.where(patterns[..., np.newaxis], chances, 1 - chances).prod(axis=1)
            @ _SHARES
            * number
        )
        means += each
        present += np.outer(each, there)
        entered[:, first] += each

    values = np.r_[births, stays, passing, efforts, spread]
    window = replace(
        Window.of(patterns[1:], counts, np.ones(15, bool), gaps),
        transients=transients,
        most_spread=1,
    )
    found, (mean, precision) = window._expected(values[np.newaxis]), window._prior
    prior = (values - mean) @ precision @ (values - mean) / 2
    assert found.log_posterior[0] + prior == approx(counts @ np.log(means[1:]) - means[1:].sum())
    for ours, each in [(found.present, present), (found.entered, entered)]:
        assert ours[:, 0] == approx(each[0] + counts / means[1:] @ each[1:])
    nudged = window._expected(values + 1e-6 * np.eye(len(values))).log_posterior
    assert found.score[0] == approx((nudged - found.log_posterior) / 1e-6, abs=1e-3)


def test_animals_that_were_not_released_are_not_counted_as_present():
    rng = np.random.default_rng(0)
    caught = rng.random((2000, 9)) < 0.3
    killed = caught[:, 2] & (rng.random(2000) < 0.8)
    caught[killed, 3:] = False
    frame = pd.DataFrame(caught).assign(**{"not released": killed * 1})
    sizes = crc.OpenPopulation().fit(crc.Captures.from_frame(frame, range(9))).summary().population
    assert sizes[[3, 4]].tolist() == approx([2000, 2000 - killed.sum()], rel=0.03)


def test_animals_that_come_back_get_a_narrow_window_and_a_note():
    sizes = [400] * 5 + [200] * 8 + [400] * 8
    away = crc.OpenPopulation().fit(Population(400, Turnover(weekly(21, 0.4), sizes)).draw().data)
    steady = crc.OpenPopulation().fit(replacing(0.1).draw().data)
    assert has_note(away, "come back") and not has_note(steady, "come back")
    assert away.summary([9]).bandwidth[9] < steady.summary([9]).bandwidth[9]


def test_too_few_recaptures():
    data = crc.Captures.from_counts({"1110" + "0" * 20: 9, "0110" + "0" * 20: 5, "0" * 23 + "1": 9})
    curve = crc.OpenPopulation(2).fit(data).summary([14, 24])
    assert curve.population.isna().all()
    assert set(curve.problem) == {"not estimable: no recaptures near this time"}


def test_an_option_of_the_papers_asks_for_its_method():
    assert crc.OpenPopulation(degree=1) == crc.OpenPopulation(method="polynomial")
    with pytest.raises(crc.DataError, match="no use for degree"):
        crc.OpenPopulation(method="likelihood", degree=2)


@pytest.mark.slow
def test_wide_differences_that_the_data_bound_are_believed():
    data = replacing(0.05, stats.beta(1, 1), occasions=12).draw().data
    middle = crc.OpenPopulation().fit(data).summary([6]).iloc[0]
    assert middle.lower < 300 < middle.upper and middle.variation > 0.25
