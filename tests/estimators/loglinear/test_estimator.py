import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crclib as crc
from crclib.core.captures import table_of
from crclib.core.stacks import Stack
from tests.helpers import from_table, has_note, tables, three

RIVALS = three(200, 150, 100, 12, 9, 6, 4)


@pytest.mark.parametrize(
    ("criterion", "penalty"),
    [
        ("aic", 8),
        ("aicc", 8 + 40 / 476),
        ("bic", 4 * np.log(481)),
        ("bicpi", 4 * np.log(481 / 2 / np.pi)),
    ],
)
def test_penalties_leave_out_the_intercept_and_use_the_observed_count(criterion, penalty):
    row = crc.LogLinear(criterion=criterion, adjust="eb").fit(RIVALS).models.loc["A:B"]
    assert row.score - row.deviance == pytest.approx(penalty)


@pytest.mark.parametrize(("criterion", "population"), [("bic", 2401), ("aic", 19000)])
def test_rival_models_are_not_hidden(criterion, population):
    fit = crc.LogLinear(criterion=criterion).fit(RIVALS)
    assert round(fit.population) == population
    assert fit.models[["score", "population"]].notna().all(axis=None)
    assert has_note(fit, "disagree")
    interval = fit.interval()
    assert interval.method == "bootstrap"
    assert interval.lower < 2401 < 19000 < interval.upper


def test_a_tie_goes_to_the_simpler_model():
    """With these prior weights the two models score alike on an exactly independent table."""
    data = three(80, 80, 80, 40, 40, 40, 20)
    for candidates in (["A:B", "independence"], ["independence", "A:B"]):
        fit = crc.LogLinear(candidates, criterion="aic", prior_weights={"A:B": np.e}).fit(data)
        assert fit.models.weight.tolist() == pytest.approx([0.5, 0.5])
        assert fit.model == "independence"


def test_averaging_follows_the_weights_and_priors():
    models = crc.LogLinear().fit(RIVALS).models
    odds = np.exp(-models.score / 2) * np.where(models.index == "A:B", 5, 1)
    fit = crc.LogLinear(average=True, prior_weights={"B:A": 5}).fit(RIVALS)
    assert fit.missing == pytest.approx(np.average(models.missing, weights=odds))
    assert fit.model == "AICc average"
    with pytest.raises(crc.DataError, match="no coefficients of its own"):
        fit.coefficients  # noqa: B018


@given(tables(4), st.permutations("ABCD"), st.booleans())
@pytest.mark.slow
def test_list_order_changes_nothing(table, order, average):
    data = from_table(table)
    reordered = crc.Captures.from_frame(data.to_frame(), order, "count")
    estimator = crc.LogLinear(average=average)
    first, second = (
        estimator.fit_stack(Stack(table_of(each)[None], each.lists)) for each in (data, reordered)
    )
    assert first.missing == pytest.approx(second.missing, nan_ok=True)


def test_an_estimator_is_a_frozen_value():
    first, second = (crc.LogLinear(["A:B", "equal"], prior_weights={"A:B": 2}) for _ in range(2))
    assert len({first, second}) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criterion": "dic"}, "criterion must be 'aic', 'aicc', 'bic' or 'bicpi'; got 'dic'"),
        ({"adjust": "x"}, "adjust must be"),
        ({"average": "no"}, "average must be True or False"),
        ({"model": []}, "model must be"),
        ({"highest_order": float("nan")}, "highest_order must be"),
        ({"prior_weights": {"A:B": -1}}, "above 0"),
        ({"prior_weights": {"equal": 2}}, "not among"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(crc.DataError, match=message):
        crc.LogLinear(**options).fit(RIVALS)


@pytest.mark.parametrize("model", ["independence", "N:S + S:H", "saturated", "quasi-symmetry"])
def test_a_fit_gives_its_statsmodels_results(model):
    fit = crc.LogLinear(model).fit(crc.load("ipd"))
    results = fit.glm()
    assert results.params.to_dict() == pytest.approx(fit.coefficients.estimate.to_dict(), abs=1e-6)
    assert results.bse.to_numpy() == pytest.approx(fit.coefficients.standard_error, rel=1e-5)
    assert (results.deviance, results.df_resid) == pytest.approx((fit.deviance, fit.df), abs=1e-6)


def test_statsmodels_results_leave_out_cells_fitted_as_zero():
    fit = crc.LogLinear("A:B").fit(three(50, 35, 25, 0, 6, 5, 0))
    results = fit.glm()
    assert (results.nobs, np.exp(results.params["intercept"])) == pytest.approx((5, fit.missing))
    with pytest.raises(crc.DataError, match="no GLM of its own"):
        crc.LogLinear(average=True).fit(crc.load("ipd")).glm()
