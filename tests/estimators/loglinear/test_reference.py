"""Values computed apart from crclib, with statsmodels, Rcapture and SparseMSE."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import gammaln

import crclib as crc
from tests.helpers import extra, has_note, three, two

MURPHY = "volunteers:employers + employers:passes"
RIVAL = "volunteers:employers + volunteers:passes"


@pytest.mark.parametrize(
    ("study", "model", "missing"),
    [
        ("birds", "quasi-symmetry", 1743.73),
        ("birds", "saturated", 1535.79),
        ("birds", "independence", 0.19),
    ],
)
def test_missing_counts(study, model, missing):
    assert crc.LogLinear(model).fit(crc.load(study)).missing == approx(missing, abs=0.005)


@pytest.mark.parametrize(
    ("study", "model", "population", "deviance", "profile"),
    [
        ("wtc", MURPHY, 13402.72, None, (13059.2, 13765.6)),
        ("ipd", "saturated", 6364.23, (0, 0), (5108.5, 8300.3)),
        ("ipd", "quasi-symmetry", 3520.13, (166.57, 2), None),
        ("ipd", "N:S + I(N:H + S:H)", 5042.32, (19.39, 1), (4371.1, 5953.4)),
        ("census", "saturated", 1239.97, (0, 0), (692.2, 2869.0)),
        ("census", "quasi-symmetry", 495.91, (73.01, 2), (449.9, 571.5)),
        ("census", "E:P + I(E:A + P:A)", 1181.81, (3.45, 1), (680.4, 2585.0)),
    ],
)
def test_fixed_models(study, model, population, deviance, profile):
    fit = crc.LogLinear(model).fit(crc.load(study))
    assert (fit.model, fit.population) == (model, approx(population, abs=0.005))
    assert deviance is None or (fit.deviance, fit.df) == approx(deviance, abs=0.005)
    assert profile is None or tuple(fit.interval()) == approx(profile, abs=0.05)


@pytest.mark.parametrize(
    ("criterion", "model", "missing"),
    [
        ("aic", "saturated", 404.68),
        ("aicc", "saturated", 404.68),
        ("bic", "RHIS:MRD", 205.08),
        ("bicpi", "RHIS:MRD", 205.08),
    ],
)
def test_multiple_sclerosis_by_criterion(criterion, model, missing):
    fit = crc.LogLinear(criterion=criterion).fit(crc.load("multiple_sclerosis"))
    assert (fit.model, fit.missing) == (model, approx(missing, abs=0.005))


def test_multiple_sclerosis_intervals():
    fit = crc.LogLinear(criterion="aic").fit(crc.load("multiple_sclerosis"))
    published = np.exp(fit.coefficients.loc["intercept", ["lower", "upper"]])
    assert published.tolist() == approx([260.5, 628.7], abs=0.05)
    limits = np.array([*fit.interval(replicates=10_000)]) - fit.observed
    assert limits == approx([200, 640], rel=0.025)


def test_wtc_selection_and_bootstraps():
    data = crc.load("wtc")
    eight = crc.LogLinear(criterion="aic").fit(data)
    assert (eight.model, eight.population) == ("saturated", approx(12123.85, abs=0.005))
    assert tuple(eight.interval(replicates=5000)) == approx((11300, 13600), rel=0.005)
    seven = crc.LogLinear(list(eight.models.index.drop("saturated")), criterion="aic").fit(data)
    draws = crc.bootstrap(seven, 5000)
    assert seven.model == MURPHY
    assert tuple(draws.interval()) == approx((10460, 13750), rel=0.005)
    assert draws.model_shares()[RIVAL] == approx(0.05, abs=0.01)


def test_wtc_highest_order():
    fit = crc.LogLinear(criterion="aic", highest_order=0.1, highest_order_sd=0.3).fit(
        crc.load("wtc")
    )
    assert (fit.observed, fit.population) == (8965, approx(11823.25, abs=0.005))
    interval = fit.interval(replicates=10_000)
    assert tuple(interval) == approx((10420, 14450), rel=0.01)
    assert interval.method == "confidible bootstrap"


@pytest.mark.parametrize("criterion", ["aic", "aicc", "bic", "bicpi"])
def test_thesis_table_3_1(criterion):
    fit = crc.LogLinear(criterion=criterion).fit(three(208, 215, 215, 5, 4, 55, 1))
    assert (fit.model, fit.missing) == ("B:C", approx(10088.00, abs=0.005))


@pytest.mark.parametrize(
    ("name", "estimator", "population"),
    [
        ("kosovo", crc.LogLinear("independence"), 7394.587),
        ("kosovo", crc.LogLinear(criterion="aic"), 12740.968),
        ("kosovo", crc.LogLinear(criterion="bic"), 10356.519),
        ("hiv_rome", crc.LogLinear(criterion="aic"), 12318.468),
        ("hiv_rome", crc.LogLinear(criterion="bic"), 11124.578),
        ("lesbian", crc.LogLinear(criterion="aic"), 9908.612),
        ("lesbian", crc.LogLinear(criterion="bic"), 6349.024),
        ("registry5", crc.LogLinear(criterion="bic"), 4323.617),
        ("hare", crc.LogLinear("equal"), 75.4336),
        ("hare", crc.LogLinear("independence"), 75.0662),
        ("hare", crc.LogLinear("quasi-symmetry"), 90.4641),
        ("new_orleans", crc.LogLinear("independence"), 996.664),
        ("new_orleans", crc.LogLinear("D:E"), 1183.692),
        ("western_us", crc.LogLinear("independence"), 2007.142),
        ("western_us", crc.LogLinear("A:E"), 2483.384),
    ],
)
def test_other_tools(name, estimator, population):
    assert estimator.fit(extra(name)).population == approx(population, abs=0.0006)


def test_hiv_rome_profile():
    interval = crc.LogLinear(criterion="aic").fit(extra("hiv_rome")).interval(method="profile")
    assert tuple(interval) == approx((10266.0, 14992.3), abs=0.05)
    assert has_note(interval, "treats the chosen model as known")


def test_two_lists_with_a_small_overlap():
    fit = crc.LogLinear().fit(two(28, 23, 2))
    assert fit.population == approx(375)

    def log_likelihood(size):
        lists = sum(n * np.log(n / size) + (size - n) * np.log(1 - n / size) for n in (30, 25))
        return gammaln(size + 1) - gammaln(size - 52) + lists

    peak = log_likelihood(np.arange(54, 999, 0.01)).max()
    limits = np.array([*fit.interval()])
    assert 2 * (peak - log_likelihood(limits)) == approx([3.841459] * 2)
    # The closed form puts the upper limit at 2039.08.
    assert (round(limits[0], 1), round(limits[1])) == (136.2, 2039)


def test_the_profile_search_has_no_cap():
    fit = crc.LogLinear("saturated").fit(three(120, 90, 60, 14, 9, 5, 3))
    assert (fit.population, *fit.interval()) == approx((3386.71, 762.2, 16756.1), abs=0.05)
    assert has_note(fit, "No degree of freedom")
