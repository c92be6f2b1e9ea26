import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crclib as crc
from crclib.core.resampling import percentile_limits
from tests.helpers import from_table, has_note, tables, three, two


@pytest.mark.slow
def test_workers_do_not_change_the_draws():
    serial, parallel = (
        crc.bootstrap(crc.LogLinear().fit(crc.load("census")), 1200, seed=5, n_jobs=jobs)
        for jobs in (1, 2)
    )
    assert np.array_equal(serial.populations, parallel.populations)
    other = crc.bootstrap(crc.LogLinear().fit(crc.load("census")), 1200, seed=6)
    assert not np.array_equal(serial.populations, other.populations)


@given(tables(3, least=2), st.permutations("ABC"))
@pytest.mark.slow
def test_list_order_does_not_change_a_seeded_interval(table, order):
    data = from_table(table)
    reordered = crc.Captures.from_frame(data.to_frame(), order, "count")
    first, second = (
        crc.LogLinear().fit(each).interval(replicates=40) for each in (data, reordered)
    )
    assert tuple(first) == pytest.approx(tuple(second))


def test_failed_replicates_widen_the_interval():
    draws = crc.bootstrap(crc.LogLinear().fit(two(28, 23, 2)), 2000)
    # The overlap is about Poisson with mean 2, and there is no estimate when it is 0.
    assert draws.failures / 2000 == pytest.approx(math.exp(-2), abs=0.02)
    assert draws.model_shares()["no estimate"] == draws.failures / 2000
    interval = draws.interval()
    assert interval.upper == math.inf
    assert 53 < interval.lower < 375
    assert has_note(interval, f"{draws.failures} of 2,000")


def test_a_failure_of_unknown_direction_counts_against_both_limits():
    draws = np.arange(1.0, 200)
    assert percentile_limits(draws, 0.9) == (10, 190)
    draws[100:103] = np.nan
    assert percentile_limits(draws, 0.9) == (7, 193)


def test_few_replicates_are_flagged():
    fit = crc.LogLinear().fit(crc.load("wtc"))
    assert has_note(fit.interval(replicates=50), "only 50 replicates")
    assert not fit.interval(replicates=200).notes


@given(tables(3), st.sampled_from(["bootstrap", "profile"]))
@pytest.mark.slow
def test_no_interval_starts_under_the_number_observed(table, method):
    try:
        fit = crc.LogLinear().fit(from_table(table))
    except crc.NotEstimable:
        return
    interval = fit.interval(method=method, replicates=40)
    assert fit.observed <= interval.lower <= interval.upper


@dataclass(frozen=True)
class OwnPetersen:
    def fit(self, data):
        second, first, both = data.table()
        if not both:
            raise crc.NotEstimable("no overlap")
        return crc.Estimate(estimator=self, data=data, missing=first * second / both)


def test_an_estimator_of_your_own():
    data = two(300, 200, 100)
    table = crc.compare({"own": OwnPetersen().fit(data), "ours": crc.Petersen().fit(data)})
    assert table.method.tolist() == ["bootstrap", "profile"]
    assert table.loc["own", ["lower", "upper"]].tolist() == pytest.approx(
        table.loc["ours", ["lower", "upper"]].tolist(), rel=0.03
    )
    assert crc.bootstrap(OwnPetersen().fit(two(9, 9, 1)), 100).failures > 15


@pytest.mark.parametrize("options", [{"replicates": 0}, {"seed": -1}, {"n_jobs": 0}, {"seed": 1.5}])
def test_bad_options(options):
    with pytest.raises(crc.DataError, match=next(iter(options))):
        crc.bootstrap(crc.LogLinear().fit(three(9, 9, 9, 5, 5, 5, 3)), **options)
