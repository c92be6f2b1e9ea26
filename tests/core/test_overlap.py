import math

import pytest

import crclib as crc
from tests.helpers import has_note, three, two


@pytest.mark.parametrize("estimator", [crc.LogLinear(), crc.Petersen(), crc.LogLinear("equal")])
def test_no_overlap_has_no_estimate(estimator):
    with pytest.raises(crc.NotEstimable, match="A and B do not overlap"):
        estimator.fit(two(40, 30, 0))


@pytest.mark.parametrize("method", ["profile", "bootstrap", "wald"])
def test_chapman_answers_without_overlap_but_sets_no_upper_limit(method):
    fit = crc.Chapman().fit(two(40, 30, 0))
    assert fit.population == pytest.approx(41 * 31 - 1)
    assert has_note(fit, "do not overlap")
    assert fit.interval(method=method).upper == math.inf


def test_groups_that_share_nobody():
    counts = dict.fromkeys(["1000", "0100", "0010", "0001"], 30) | {"1100": 12, "0011": 9}
    fit = crc.LogLinear().fit(crc.Captures.from_counts(counts))
    assert has_note(fit, "2 groups that share nobody (A and B; C and D)")


@pytest.mark.parametrize(
    ("data", "note", "missing"),
    [
        (three(40, 30, 0, 20, 0, 0, 0), "Nobody is on C", 60),
        (three(0, 0, 30, 40, 0, 0, 20), "A and B hold exactly the same units", 60),
        (two(0, 30, 20), "Every unit on A is also on B", 0),
        (three(0, 0, 0, 0, 0, 0, 30), "Every unit is on all of A, B and C", 0),
    ],
)
def test_degenerate_lists_are_named(data, note, missing):
    fit = crc.LogLinear().fit(data)
    assert has_note(fit, note)
    assert fit.missing == pytest.approx(missing)


def test_zero_missing_has_a_note_and_a_real_interval():
    fit = crc.LogLinear().fit(two(0, 30, 5))
    assert has_note(fit, "zero missing is the only answer")
    assert fit.interval().lower == 35 < fit.interval().upper
