import numpy as np
import pandas as pd
from pytest import approx

import crclib as crc
from tests.helpers import (
    extra,
    three,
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
