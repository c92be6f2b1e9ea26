import numpy as np
import pytest

import crclib as crc
from crclib.core.patterns import is_odd, membership
from crclib.core.stacks import Stack
from tests.helpers import glm, has_note, three

DATA = three(19, 2, 6, 1, 5, 2, 2)
TABLE = DATA.table().to_numpy()
EQUAL = glm(np.column_stack([np.ones(7), membership(3).sum(axis=1)]), TABLE).fittedvalues


def odd_over_even(table):
    return table[is_odd(3)].prod() / table[~is_odd(3)].prod()


@pytest.mark.parametrize(
    ("estimator", "missing"),
    [
        (crc.LogLinear("saturated", adjust="eb"), odd_over_even(TABLE + 0.25)),
        (crc.LogLinear("saturated", adjust="hr"), 19 * 2 * 6 * 2 / (2 * 6 * 3)),
        (crc.LogLinear("saturated", adjust="zk"), odd_over_even((37 * TABLE + 7 * EQUAL) / 44)),
        (crc.AdjustedSaturated(), odd_over_even((TABLE + EQUAL) / 2)),
    ],
)
def test_adjustments_follow_the_thesis_and_leave_the_observed_count(estimator, missing):
    fit = estimator.fit(DATA)
    assert (fit.observed, fit.missing) == (37, pytest.approx(missing))


def test_adjusted_saturated_with_an_empty_cell_is_equal_catchability():
    data = three(12, 9, 6, 4, 0, 2, 1)
    fit = crc.AdjustedSaturated().fit(data)
    assert fit.missing == pytest.approx(crc.LogLinear("equal").fit(data).missing)
    assert has_note(fit, "equal-catchability")


def test_an_adjustment_leaves_a_smoothed_tables_effective_size_alone():
    stack = Stack(TABLE[np.newaxis].astype(float), DATA.lists, smoothed=True)
    missing = crc.LogLinear("saturated", adjust="eb").fit_stack(stack).missing
    assert missing == pytest.approx(odd_over_even(TABLE + 0.25) * 37 / (37 + 7 * 0.25))
