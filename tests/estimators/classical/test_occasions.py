import numpy as np
import pytest
from pytest import approx
from scipy import stats

import crclib as crc
from crclib.estimators.classical.frequencies import _weights
from crclib.simulation import IndependentCapture, Population
from tests.helpers import extra, has_note, three, two

ALL = [
    crc.Schnabel(),
    crc.Removal(),
    crc.Chao(),
    crc.Jackknife(2),
    crc.Jackknife(),
    crc.SampleCoverage(),
]


def alike(size, occasions, chance):
    return Population(size, IndependentCapture([f"t{n}" for n in range(occasions)], chance))


def test_hares_match_vegan():
    chao = crc.Chao().fit(extra("hare"))
    assert (chao.population, chao.standard_error) == approx((79.8371, 6.374), abs=5e-4)
    assert [crc.Jackknife(order).fit(extra("hare")).population for order in (1, 2)] == approx(
        [88.8333, 93.7667], abs=5e-5
    )


@pytest.mark.parametrize("k", [6, 18, 365])
def test_jackknife_weights_match_burnham_and_overtons_formulas(k):
    third = [
        (3 * k - 6) / k,
        -(3 * k**2 - 15 * k + 19) / (k * (k - 1)),
        (k - 3) ** 3 / (k * (k - 1) * (k - 2)),
    ]
    assert _weights(k)[0] == approx([(k - 1) / k, 0, 0, 0, 0, 0])
    assert _weights(k)[2] == approx([*third, 0, 0, 0])
    assert _weights(k)[4, [0, 4]] == approx(
        [(5 * k - 15) / k, (k - 5) ** 5 / np.prod(k - np.arange(5.0))]
    )


def test_the_jackknife_rule_stops_where_orders_agree():
    counts = {
        ("1" * times).ljust(18, "0"): number
        for times, number in enumerate([43, 16, 8, 6, 0, 2, 1], 1)
    }
    fit = crc.Jackknife().fit(crc.Captures.from_counts(counts))
    seen = np.array([43, 16, 8, 6, 0, 3])
    steps = np.diff(_weights(18), axis=0)
    statistics = steps @ seen / np.sqrt(76 / 75 * (steps**2 @ seen - (steps @ seen) ** 2 / 76))
    order = 1 + int(np.argmax(statistics < 1.96))
    assert 1 < order < 5
    assert (fit.model, fit.missing) == (
        f"jackknife of order {order}",
        approx(_weights(18)[order - 1] @ seen),
    )


def test_closed_forms_on_two_occasions():
    assert crc.Schnabel().fit(two(70, 50, 30)).population == approx(100 * 80 / 30)
    removal = crc.Removal().fit(two(100, 40, 0))
    assert (removal.population, removal.standard_error**2) == approx(
        (100**2 / 60, 100**2 * 40**2 * 140 / 60**4)
    )
    assert removal.interval().upper < 250


def test_chao_lee_jeng_by_hand():
    # 60 seen once, 15 twice and 5 three times, with 35 captures on each list.
    coverage = 1 - 60 / 105
    variation = 80 / coverage * (2 * 15 + 6 * 5) / (6 * 35**2) - 1
    fit = crc.SampleCoverage("heterogeneous").fit(three(20, 20, 20, 5, 5, 5, 5))
    assert fit.population == approx((80 + 60 * variation) / coverage)


@pytest.mark.parametrize("estimator", ALL)
def test_the_standard_error_agrees_with_the_bootstrap_on_100_occasions(estimator):
    fit = estimator.fit(alike(5000, 100, 0.02).draw(0).data)
    settled = (
        crc.Jackknife(int(fit.model[-1])).fit(fit.data) if estimator == crc.Jackknife() else fit
    )
    assert crc.bootstrap(settled, 400).populations.std() == approx(fit.standard_error, rel=0.2)
    assert fit.observed <= fit.interval(replicates=40).lower < fit.population


@pytest.mark.parametrize("estimator", [crc.Schnabel(), crc.Removal(), crc.Chao()])
@pytest.mark.slow
def test_intervals_cover_when_units_are_alike(estimator):
    intervals = [
        estimator.fit(alike(1000, 6, 0.2).draw(seed).data).interval() for seed in range(300)
    ]
    assert np.mean([lower <= 1000 <= upper for lower, upper in intervals]) == approx(
        0.95, abs=0.038
    )


def test_awkward_tables():
    assert has_note(crc.Chao().fit(three(4, 3, 2, 0, 0, 0, 5)), "exactly twice")
    with pytest.raises(crc.NotEstimable, match="do not fall"):
        crc.Removal().fit(two(10, 40, 5))
    with pytest.raises(crc.NotEstimable, match="do not overlap"):
        crc.Jackknife().fit(two(10, 40, 0))
    with pytest.raises(crc.DataError, match="under the number of lists"):
        crc.Jackknife(3).fit(crc.load("wtc"))


@pytest.mark.parametrize(("once", "order"), [(55, 1), (59, 2)])
def test_the_jackknifes_order_is_tested_at_five_percent(once, order):
    data = crc.Captures.from_counts({"100": once, "110": 81, "111": 100})
    # With three lists, the second order adds 1/3 for each seen once and −1/6 for each seen twice.
    steps = np.repeat([1 / 3, -1 / 6, 0], [once, 81, 100])
    assert (stats.ttest_1samp(steps, 0).pvalue < 0.05) == (order == 2)
    assert stats.ttest_1samp(steps, 0).pvalue < 0.1
    assert crc.Jackknife().fit(data).model == f"jackknife of order {order}"
