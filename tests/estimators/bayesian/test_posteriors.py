import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from scipy.special import betaln, gammaln, softmax

import crclib as crc
from crclib.estimators.bayesian.decomposable import _graphs
from crclib.estimators.bayesian.latent_class import mixing
from crclib.simulation import IndependentCapture, Population, study
from tests.helpers import aged_population, extra, from_table, has_note, tables, three, two


def quantiles(fit):
    lower, upper = fit.interval()
    return lower, fit.population, upper


@pytest.mark.parametrize(("k", "number"), [(3, 8), (4, 61), (5, 822)])
def test_the_number_of_decomposable_graphs(k, number):
    assert len(_graphs(k)[0]) == number


def test_decomposable_matches_dga_on_kosovo():
    assert quantiles(crc.Decomposable().fit(extra("kosovo"))) == approx((9827, 12595, 16544), abs=2)


def test_the_independence_graph_matches_its_closed_form():
    data, missing = three(40, 30, 20, 9, 7, 5, 2), np.arange(20_000)
    size = data.observed + missing
    lists = sum(betaln(0.5 + n, 0.5 + size - n) for n in np.diag(data.overlap()))
    median = size[
        np.searchsorted(np.cumsum(softmax(gammaln(size) - gammaln(missing + 1) + lists)), 0.5)
    ]
    assert crc.Decomposable().fit(data).models.population["independence"] == approx(median, abs=0.5)


def test_the_grid_grows_with_the_posterior():
    assert crc.Decomposable().fit(three(200, 150, 100, 12, 9, 6, 4)).population == approx(
        2350, rel=0.005
    )
    assert crc.Decomposable().fit(three(20_000, 15_000, 10_000, 2, 1, 1, 0)).population > 1e8


def test_the_sampler_matches_a_posterior_computed_from_the_prior():
    """Weight two million draws from the prior by the likelihood of nine units."""
    rng, draws = np.random.default_rng(0), 2_000_000
    sticks = rng.beta(1, rng.gamma(2, 1 / 2, (draws, 1)), (draws, 2))
    shares = np.c_[sticks[:, 0], (1 - sticks[:, 0]) * sticks[:, 1], (1 - sticks).prod(axis=1)]
    a, b = rng.random((2, draws, 3))
    first, second, both = (
        (shares * chance).sum(axis=1) for chance in (a * (1 - b), b * (1 - a), a * b)
    )
    seen = first + second + both
    weights = first**4 * second**3 * both**2 / seen**9
    missing = rng.negative_binomial(9, seen)
    fit = crc.LatentClass(classes=3, concentration=(2, 2), iterations=40_000).fit(two(4, 3, 2))
    for limit in (0, 2, 5, 12, 30):
        assert (fit._posterior.values <= limit).mean() == approx(
            np.average(missing <= limit, weights=weights), abs=0.015
        )


def test_latent_classes_match_lcmcr_on_kosovo():
    fit = crc.LatentClass().fit(extra("kosovo"))
    assert quantiles(fit) == approx((8900, 10410, 13970), rel=0.03)
    assert fit.r_hat < 1.02
    assert not has_note(fit, "not mixed")


def test_latent_classes_match_the_published_run_on_manila():
    """That run had LCMCR's default of five classes, and its central figure is the mean."""
    fit = crc.Stratified(crc.LatentClass(classes=5, iterations=30_000), "perpetrator").fit(
        extra("manila")
    )
    police, unidentified = (
        (*each.interval(), crc.bootstrap(each, 8000).populations.mean())
        for each in fit.strata.values()
    )
    assert police == approx((534, 639, 575), rel=0.02)
    assert unidentified == approx((314, 635, 414), rel=0.06)


def test_short_chains_are_flagged_and_workers_change_nothing():
    first, second = (
        crc.LatentClass(iterations=100, n_jobs=jobs).fit(crc.load("wtc")) for jobs in (1, 2)
    )
    assert has_note(first, "not mixed")
    assert quantiles(first) == quantiles(second)


def test_the_effective_sample_size_of_an_autoregression():
    rng, chains = np.random.default_rng(0), np.zeros((4, 20_000))
    for step in range(1, 20_000):
        chains[:, step] = 0.8 * chains[:, step - 1] + rng.normal(size=4)
    assert mixing(chains) == approx((1, 80_000 * 0.2 / 1.8), rel=0.1)
    assert mixing(chains + np.arange(4)[:, None])[0] > 1.1


@pytest.mark.parametrize(
    "inner", [crc.Decomposable(), crc.LatentClass(iterations=1000), crc.Recommended(doubt=0)]
)
def test_strata_sum_their_draws(inner):
    fit = crc.Stratified(inner, "sex").fit(aged_population().draw(0).data)
    parts = [
        crc.bootstrap(each, 20_000, seed).populations
        for seed, each in enumerate(fit.strata.values())
    ]
    interval = fit.interval(method="posterior", replicates=20_000)
    assert tuple(interval) == approx(np.quantile(sum(parts), [0.025, 0.975]), rel=0.005)


def test_with_two_lists_recommended_is_petersen_with_a_log_normal_factor():
    data = two(4000, 3000, 2000)
    fit, petersen = crc.Recommended(factor=2, doubt=0.4).fit(data), crc.Petersen().fit(data)
    spread = np.hypot(0.4, petersen.standard_error / petersen.missing)
    expected = 9000 + stats.lognorm(spread, scale=2 * petersen.missing).ppf([0.025, 0.5, 0.975])
    assert quantiles(fit) == approx(expected, rel=0.001)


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


def test_recommended_under_true_independence():
    population = Population(2000, IndependentCapture(list("ABC"), 0.21))
    found = study(population, {"r": crc.Recommended()}, 200).set_index("measure").value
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


def real_cases(estimator):
    return pd.concat(
        crc.hide_lists(estimator, extra(name)) for name in ["kosovo", "hiv_rome", "lesbian"]
    )


def test_hiding_a_list_reproduces_the_reference_for_independence():
    cases = real_cases(crc.LogLinear("independence"))
    assert (cases.error.mean(), (cases.error**2).mean() ** 0.5) == approx((-0.51, 0.55), abs=0.005)
    assert cases.covered.sum() == 3


def test_recommended_on_the_twelve_real_cases():
    cases = real_cases(crc.Recommended())
    assert (cases.error**2).mean() ** 0.5 < 0.5
    assert cases.covered.sum() >= 11


def test_hiding_a_list_by_hand():
    row = crc.hide_lists(crc.Petersen(), three(50, 35, 25, 8, 6, 5, 4)).loc["A"]
    assert (row.truth, row.observed, row.population) == approx((68, 18, 12 * 10 / 4))
    assert row.score == approx(np.log(row.upper / row.lower) + 40 * max(np.log(68 / row.upper), 0))
    assert not crc.hide_lists(crc.Petersen(), three(50, 35, 25, 8, 6, 5, 0)).covered.any()


def test_a_copy_of_a_list_changes_nothing():
    copied = crc.Recommended().fit(three(0, 0, 50, 70, 0, 0, 34))
    assert quantiles(copied) == approx(quantiles(crc.Recommended().fit(two(70, 50, 34))))
    with pytest.raises(crc.NotEstimable, match="copies"):
        crc.Recommended().fit(three(0, 0, 50, 70, 0, 0, 0))


def test_a_tail_that_never_dies_away_sets_no_upper_limit():
    fit = crc.Decomposable().fit(three(10_000, 10_000, 10_000, 1, 0, 0, 0))
    assert fit.interval().upper == np.inf
    assert has_note(fit, "tail is so long")
