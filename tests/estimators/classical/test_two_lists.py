import pytest

import crclib as crc
from tests.helpers import two


def test_petersen_matches_the_textbook():
    fit = crc.Petersen().fit(two(70, 50, 30))
    assert fit.population == pytest.approx(100 * 80 / 30)
    assert fit.standard_error**2 == pytest.approx(100 * 80 * 70 * 50 / 30**3)


def test_chapman_matches_the_textbook():
    fit = crc.Chapman().fit(two(70, 50, 30))
    assert fit.population == pytest.approx(101 * 81 / 31 - 1)
    assert fit.standard_error**2 == pytest.approx(101 * 81 * 70 * 50 / (31**2 * 32))
    assert set(crc.bootstrap(fit, 20).models) == {"Chapman"}


def test_three_lists_are_refused():
    with pytest.raises(crc.DataError, match="takes two lists; got E, P and A"):
        crc.Petersen().fit(crc.load("census"))
