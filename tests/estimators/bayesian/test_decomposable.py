import numpy as np
import pytest
from pytest import approx
from scipy.special import betaln, gammaln, softmax

import crclib as crc
from crclib.estimators.bayesian.decomposable import _graphs
from tests.helpers import (
    extra,
    has_note,
    quantiles,
    three,
)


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


def test_a_tail_that_never_dies_away_sets_no_upper_limit():
    fit = crc.Decomposable().fit(three(10_000, 10_000, 10_000, 1, 0, 0, 0))
    assert fit.interval().upper == np.inf
    assert has_note(fit, "tail is so long")
