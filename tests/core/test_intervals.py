import numpy as np
import pytest

import crclib as crc
from tests.helpers import (
    draw_table,
    from_table,
    has_note,
    independent_shares,
    small_and_long,
    three,
    two,
)


@pytest.mark.parametrize("method", ["profile", "wald", "fienberg", "bootstrap"])
@pytest.mark.parametrize(("size", "rate"), [(3000, 0.15), (1000, 0.7)])
@small_and_long("runs", 30, 400)
@pytest.mark.slow
def test_intervals_cover_when_the_model_is_true(method, size, rate, runs):
    rng, shares = np.random.default_rng(1), independent_shares([rate] * 3)
    covered = 0
    for run in range(runs):
        fit = crc.LogLinear("independence").fit(from_table(draw_table(rng, size, shares)))
        lower, upper = fit.interval(method=method, replicates=399, seed=run)
        covered += lower <= size <= upper
    assert covered / runs == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / runs))


def test_fienberg_matches_the_saturated_formula():
    fit = crc.LogLinear("saturated").fit(crc.load("ipd"))
    variance = fit.missing**2 * (1 / fit.missing + (1 / fit.data.table()).sum())
    assert fit.standard_error**2 == pytest.approx(variance)
    assert fit.interval(method="fienberg").upper == pytest.approx(
        fit.population + 1.959964 * variance**0.5
    )


@pytest.mark.parametrize("method", ["profile", "wald", "fienberg"])
def test_a_small_overlap_never_puts_a_limit_under_the_number_seen(method):
    assert crc.LogLinear().fit(two(28, 23, 2)).interval(method=method).lower >= 53


def test_bad_level_and_method():
    fit = crc.LogLinear(average=True).fit(crc.load("wtc"))
    with pytest.raises(crc.DataError, match=r"such as 0\.95; got 95"):
        fit.interval(95)
    with pytest.raises(crc.DataError, match="must be 'bootstrap'; got 'profile'"):
        fit.interval(method="profile")


@pytest.mark.parametrize(
    ("estimator", "counts"),
    [
        (crc.LogLinear(), (50, 35, 25, 8, 0, 0, 0)),
        (crc.LogLinear(), (40, 0, 0, 0, 0, 30, 0)),
        (crc.LogLinear("A:B", adjust="eb"), (50, 35, 25, 8, 0, 0, 0)),
    ],
)
def test_empty_overlaps_set_no_upper_limit(estimator, counts):
    interval = estimator.fit(three(*counts)).interval()
    assert interval.upper == np.inf
    assert has_note(interval, "no upper limit")


def test_an_interval_with_no_width_says_so():
    assert has_note(crc.Chapman().fit(two(30, 0, 2)).interval(method="bootstrap"), "no width")


def test_an_astronomical_estimate_can_be_resampled():
    fit = crc.LogLinear("saturated").fit(three(10**6, 10**6, 10**6, 1, 1, 1, 100))
    assert fit.interval(method="bootstrap").lower < fit.population == pytest.approx(1e20)
