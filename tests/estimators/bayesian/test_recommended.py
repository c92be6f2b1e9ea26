import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import crclib as crc
from crclib.simulation import IndependentCapture, Population, study
from tests.helpers import (
    aged_population,
    from_table,
    quantiles,
    small_and_long,
    tables,
    three,
    two,
)


def test_with_two_lists_recommended_is_petersen_with_a_log_normal_factor():
    data = two(4000, 3000, 2000)
    fit, petersen = crc.Recommended(factor=2, doubt=0.4).fit(data), crc.Petersen().fit(data)
    spread = np.hypot(0.4, petersen.standard_error / petersen.missing)
    expected = 9000 + stats.lognorm(spread, scale=2 * petersen.missing).ppf([0.025, 0.5, 0.975])
    assert quantiles(fit) == approx(expected, rel=0.001)


def test_two_lists_are_doubted_by_a_factor_of_seven_either_way():
    fit = crc.Recommended().fit(two(40_000, 30_000, 20_000))
    reach = (np.array(list(fit.interval())) - fit.observed) / fit.missing
    assert reach == approx(np.exp([-1.96, 1.96]), rel=0.01)


def test_strata_share_one_draw_of_the_assumption():
    data = aged_population(100_000).draw(0).data
    fit = crc.Stratified(crc.Recommended(doubt=0.5), "sex").fit(data)
    missing = crc.bootstrap(fit, 4000).populations - fit.observed
    assert np.log(missing).std() == approx(0.5, rel=0.05)


def test_with_plenty_of_data_recommended_nears_the_model_with_every_pair():
    data = from_table(crc.load("census").table() * 1000)
    assert crc.Recommended().fit(data).missing == approx(
        crc.LogLinear("saturated").fit(data).missing, rel=0.01
    )


def test_recommended_does_not_explode_on_a_handful_of_overlaps():
    data = three(150, 120, 90, 1, 0, 1, 1)
    assert (
        0.5
        < crc.Recommended().fit(data).population
        / crc.LogLinear("independence").fit(data).population
        < 3
    )


@small_and_long("runs", 60, 200)
def test_recommended_under_true_independence(runs):
    population = Population(2000, IndependentCapture(list("ABC"), 0.21))
    found = study(population, {"r": crc.Recommended()}, runs).set_index("measure").value
    assert abs(found["median_error"]) < 0.05 * 2000
    assert found["coverage"] >= 0.95


@settings(max_examples=25)
@given(tables(4), st.permutations("ABCD"))
def test_recommended_is_ordered_and_blind_to_list_order(table, order):
    data = from_table(table)
    if not (data.histories.sum(axis=1) > 1).any():
        return
    first, second = (quantiles(crc.Recommended().fit(each)) for each in (data, data.regroup(order)))
    assert first == approx(second, rel=1e-4)
    assert data.observed <= first[0] <= first[1] <= first[2] < np.inf


@pytest.mark.parametrize(
    "data",
    [three(0, 0, 0, 0, 0, 0, 30), two(0, 30, 5), three(40, 30, 0, 20, 0, 0, 0), crc.load("prinia")],
)
def test_recommended_answers_awkward_tables_with_a_note(data):
    fit = crc.Recommended().fit(data)
    assert fit.notes
    assert (
        data.observed
        <= fit.interval().lower
        <= fit.population
        < fit.interval().upper
        < 20 * data.observed
    )


def test_a_copy_of_a_list_changes_nothing():
    copied = crc.Recommended().fit(three(0, 0, 50, 70, 0, 0, 34))
    assert quantiles(copied) == approx(quantiles(crc.Recommended().fit(two(70, 50, 34))))
    with pytest.raises(crc.NotEstimable, match="copies"):
        crc.Recommended().fit(three(0, 0, 50, 70, 0, 0, 0))
