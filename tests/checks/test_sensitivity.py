import math

import pytest

import crclib as crc
from tests.helpers import from_table, has_note, three, two


@pytest.mark.parametrize("data", [two(40, 30, 20), crc.load("wtc"), from_table(range(20, 35))])
def test_the_factor_matches_refitting_the_saturated_model(data):
    curve = crc.sensitivity(crc.LogLinear("saturated").fit(data), [0.4])
    refit = crc.LogLinear("saturated", highest_order=0.4).fit(data)
    assert curve.missing.iloc[0] == pytest.approx(refit.missing)


def test_it_works_when_nobody_is_on_every_list():
    data = three(50, 35, 25, 8, 6, 5, 0)
    fit = crc.LogLinear("independence").fit(data)
    shifted = crc.LogLinear("independence", highest_order=1).fit(data)
    assert shifted.missing == fit.missing
    assert has_note(shifted, "highest_order does nothing")
    assert crc.sensitivity(fit, [1]).missing.iloc[0] == pytest.approx(fit.missing / math.e)


def test_a_prior_widens_the_interval_when_nobody_is_on_every_list():
    data = three(500, 350, 250, 80, 60, 50, 0)
    plain, doubting = (
        crc.LogLinear("independence", highest_order_sd=sd).fit(data).interval(method="bootstrap")
        for sd in (0, 0.5)
    )
    assert doubting.upper - doubting.lower > 3 * (plain.upper - plain.lower)


def test_a_perfect_fit_is_no_proof():
    """Half the units are caught at 0.5 and half at 0.1; the truth is 2000."""
    fit = crc.LogLinear().fit(three(206, 206, 206, 134, 134, 134, 126))
    assert fit.deviance == pytest.approx(0, abs=1e-8)
    assert fit.interval().upper < 2000
    assert "No test of fit can check this" in fit.assumption
    curve = crc.sensitivity(fit)
    assert curve.population.min() < 2000 < curve.population.max()


def test_a_prior_has_its_full_effect_on_an_unsaturated_model():
    fit = crc.LogLinear("independence", highest_order=0.1, highest_order_sd=1).fit(crc.load("wtc"))
    assert has_note(fit, "not saturated")
    missing = [limit - fit.observed for limit in fit.interval(replicates=4000)]
    assert missing == pytest.approx([fit.missing * math.exp(z) for z in (-1.96, 1.96)], rel=0.15)
