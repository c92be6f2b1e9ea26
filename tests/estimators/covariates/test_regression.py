import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy.interpolate import make_smoothing_spline
from scipy.optimize import brentq

import crclib as crc
from crclib.estimators.covariates.points import Points
from crclib.estimators.covariates.splines import Basis
from tests.helpers import aged_population, edited, extra, has_note

DATA = aged_population().draw(0).data


@pytest.mark.parametrize(
    ("slopes", "expected"), [("shared", (4219.301, 22.626)), ("per-list", (4176.967, 20.229))]
)
def test_logistic_matches_vgam_on_registry3(slopes, expected):
    fit = crc.Logistic("age + sex", slopes=slopes).fit(extra("registry3"))
    assert (fit.population, fit.standard_error) == approx(expected, abs=0.0006)


def test_logistic_matches_vgam_on_19_weeks():
    fit = crc.Logistic("length + fat").fit(crc.load("prinia"))
    assert (fit.population, fit.standard_error) == approx((404.644, 90.988), abs=0.0006)


def test_logistic_without_covariates_is_independence():
    fit, independent = crc.Logistic().fit(DATA), crc.LogLinear("independence").fit(DATA)
    assert (fit.missing, fit.standard_error) == approx(
        (independent.missing, independent.standard_error)
    )
    assert fit.coefficients.estimate.tolist() == approx(
        independent.coefficients.estimate.tolist()[1:], abs=1e-6
    )


@pytest.mark.parametrize("slopes", ["shared", "per-list"])
def test_logistic_recovers_the_truth_on_100_occasions(slopes):
    rng = np.random.default_rng(0)
    weight = rng.uniform(0, 20, 2000)
    caught = rng.random((2000, 100)) < 1 / (1 + np.exp(5 - 0.1 * weight[:, None]))
    data = crc.Captures.from_frame(pd.DataFrame(caught).assign(weight=weight), range(100))
    fit = crc.Logistic("weight", slopes=slopes).fit(data)
    assert fit.population == approx(2000, abs=3 * fit.standard_error)
    assert fit.coefficients.estimate.filter(like="weight").mean() == approx(0.1, abs=0.01)


@pytest.mark.slow
def test_the_logistic_bootstrap_agrees_with_its_standard_error():
    fit = crc.Logistic("age * sex").fit(DATA)
    assert crc.bootstrap(fit, 400).populations.std() == approx(fit.standard_error, rel=0.12)


@pytest.mark.parametrize("estimator", [crc.Logistic("x"), crc.AdditiveLogit("x")])
def test_a_group_that_is_never_recaptured_has_no_estimate(estimator):
    lonely = edited(
        DATA, x=lambda rows: np.where((rows.A + rows.B + rows.C == 1) & (rows.age < 9), "u", "v")
    )
    with pytest.raises(crc.NotEstimable, match="Merge"):
        estimator.fit(lonely)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("agee", "no covariate 'agee'"),
        ("age + twice", "'twice' only repeats"),
        ("I(age + twice)", "ties terms"),
        ("log(age)", "no covariate 'log'"),
    ],
)
def test_logistic_refusals(formula, message):
    with pytest.raises(crc.DataError, match=message):
        crc.Logistic(formula).fit(edited(DATA, twice=lambda rows: 2 * rows.age))


@pytest.mark.parametrize("model", ["independence", "A:B", "saturated", "quasi-symmetry"])
def test_additive_in_one_category_is_stratified(model):
    expected = crc.Stratified(crc.LogLinear(model), "sex").fit(DATA).missing
    assert crc.AdditiveLogit("sex", model).fit(DATA).missing == approx(expected)


def test_additive_with_straight_lines_is_logistic():
    expected = crc.Logistic("age + sex", slopes="per-list").fit(DATA).missing
    assert crc.AdditiveLogit(["age", "sex"], "independence", df=1).fit(DATA).missing == approx(
        expected
    )


def test_unpenalised_splines_match_statsmodels():
    data = edited(DATA, age=lambda rows: rows.age // 20)
    units = data.to_frame().pipe(lambda rows: rows.loc[rows.index.repeat(rows["count"])])
    design = pd.get_dummies(units.age, dtype=float).assign(male=1.0 * (units.sex == "m"))
    fit = sm.MNLogit(units[list("ABC")].to_numpy() @ [4, 2, 1], design.to_numpy()).fit(disp=0)
    p = fit.predict().T
    expected = (p[0] * p[1] * p[3] * p[6] / (p[2] * p[4] * p[5])).sum()
    assert crc.AdditiveLogit(["age", "sex"], "saturated").fit(data).missing == approx(
        expected, rel=1e-5
    )


@pytest.mark.parametrize("df", [3, 5])
def test_the_basis_smooths_as_scipys_smoothing_spline_does(df):
    points = Points.of(DATA, ["age"])
    ages, weights = points.values.age.to_numpy(float), points.sizes / points.sizes.sum()

    def scipys(log_penalty):
        return make_smoothing_spline(ages, np.eye(len(ages)), weights, np.exp(log_penalty))(ages)

    expected = scipys(brentq(lambda each: scipys(each).trace() - df - 1, -5, 15))
    basis = Basis.of(points, df)
    ours = basis.columns / (1 + basis.stiffness) @ basis.columns.T * weights
    assert ours @ np.sin(ages / 9) == approx(expected @ np.sin(ages / 9), abs=0.003)


def test_a_spline_costs_about_its_degrees_of_freedom():
    models = crc.AdditiveLogit("age", "independence", df=[1, 4]).fit(DATA).models
    assert sorted(models.parameters) == approx([3 * 2, 3 * 5], rel=0.07)


@pytest.mark.parametrize("lists", ["ABC", "ABCD"])
def test_additive_selects_the_true_model(lists):
    fit = crc.AdditiveLogit("age", df=[1, 3], criterion="bic").fit(
        aged_population(lists=lists).draw(0).data
    )
    assert (fit.model, fit.models.spline_df.iloc[0]) == ("additive independence", 1)


@pytest.mark.slow
def test_the_parametric_bootstrap_is_narrower_and_says_why():
    fit = crc.AdditiveLogit("age", df=1).fit(DATA)
    reselected, fixed = (
        fit.interval(method=method, replicates=200) for method in (None, "parametric")
    )
    assert reselected.upper - reselected.lower > 1.3 * (fixed.upper - fixed.lower)
    assert has_note(fixed, "treats the chosen model as known")
    assert crc.bootstrap(fit.parametric, 200).models.nunique() == 1


def test_choosing_only_the_smoothness_is_still_a_choice_to_repeat():
    fit = crc.AdditiveLogit("age", model="independence", df=(1, 3)).fit(
        aged_population().draw(0).data
    )
    assert fit.interval(replicates=5).method == "bootstrap"
