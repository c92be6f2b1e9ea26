import pytest

import crclib as crc
from tests.helpers import extra, from_table, has_note, independent_shares, three, two

KINDS = ["independent", "dependent", "one-step"]


def populations(data):
    return [crc.SampleCoverage(kind).fit(data).population for kind in KINDS]


def test_ipd_matches_care1():
    assert populations(crc.load("ipd")) == pytest.approx([3352.25, 4248.27, 3700.43], abs=0.005)


def test_hepatitis_matches_care1():
    data = extra("hepatitis_a_taiwan")
    assert populations(data) == pytest.approx([407.004, 970.805, 507.772], abs=0.0005)
    assert has_note(crc.SampleCoverage().fit(data), "only 51%")


def test_exact_independence_gives_the_truth():
    data = from_table((1000 * independent_shares([0.5, 0.2, 0.4])).round())
    assert populations(data) == pytest.approx([1000] * 3)


def test_refusals():
    with pytest.raises(crc.DataError, match="three lists"):
        crc.SampleCoverage("dependent").fit(two(5, 5, 5))
    with pytest.raises(crc.NotEstimable, match="nobody is on C"):
        crc.SampleCoverage().fit(three(40, 30, 0, 20, 0, 0, 0))
    with pytest.raises(crc.NotEstimable, match="infinite"):
        crc.SampleCoverage().fit(three(50, 50, 50, 0, 0, 0, 20))
    with pytest.raises(crc.NotEstimable, match="infinite"):
        crc.SampleCoverage().fit(three(50, 35, 25, 8, 0, 0, 0))
