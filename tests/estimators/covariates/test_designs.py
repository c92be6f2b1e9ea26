"""The papers' covariate methods on simulated populations of known size."""

import numpy as np
import pytest
from pytest import approx

import crclib as crc
from crclib.simulation.designs import CLOSED
from tests.helpers import has_note, on_design, small_and_long

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "inner"), [("B2", crc.Chapman()), ("B", crc.LogLinear("independence"))]
)
@small_and_long("runs", 3, 100)
def test_fifty_small_strata(name, inner, runs):
    found = on_design(name, crc.Stratified(inner, "district"), runs)
    assert found.covered.mean() >= 0.9
    assert found.dropna().eval("lower <= estimate <= upper").all()


@small_and_long("runs", 2, 200)
def test_windows_in_the_tails_do_not_explode(runs):
    # The first run is a bad one: windows that did not grow put it at about twice the truth.
    fits = [crc.Local(covariates="x").fit(CLOSED["F"].draw(run)[1]) for run in range(runs)]
    assert max(fit.population for fit in fits) < 1.5 * 20_000
    assert np.mean([has_note(fit, "unstable") for fit in fits[1:]]) < 0.05
    assert all(fit.population > 20_000 for fit in fits if has_note(fit, "unstable"))


@small_and_long("runs", 8, 100)
def test_two_lists_keep_their_windows_narrow(runs):
    # Grown as far as three lists' are, the windows hid the tail and covered 66% of 100 runs.
    assert on_design("C2", crc.Local(covariates="x", most_points=60), runs).covered.mean() >= 0.8


def test_the_warning_marks_a_run_that_does_explode():
    fit = crc.Local(covariates="x", span=0.02).fit(CLOSED["F"].draw(0)[1])
    assert fit.population > 1.5 * 20_000
    assert has_note(fit, "unstable")


@small_and_long("runs", 3, 300)
def test_the_interval_allows_for_filled_gaps(runs):
    assert on_design("E", crc.Logistic("x"), runs).covered.mean() >= 0.9


def test_filling_widens_the_formula_and_the_bootstrap_alike():
    fit = crc.Logistic("x").fit(CLOSED["E"].draw(0)[1])
    spread = np.hypot(fit.standard_error, fit.filling_variance() ** 0.5)
    assert spread > 1.15 * fit.standard_error
    assert crc.bootstrap(fit, 400).populations.std() == approx(spread, rel=0.12)
    lower, upper = np.subtract(list(fit.interval()), fit.observed)
    assert np.log(upper / lower) == approx(2 * 1.96 * spread / fit.missing, rel=1e-3)


def test_donors_from_other_lists_are_said_to_be_so():
    other, same = (crc.Logistic("x").fit(CLOSED[name].draw(0)[1]) for name in "DE")
    assert has_note(other, "on other lists") and not has_note(other, "same capture pattern")
    assert has_note(same, "same capture pattern") and not has_note(same, "on other lists")
    assert other.population == approx(2000, rel=0.08)
