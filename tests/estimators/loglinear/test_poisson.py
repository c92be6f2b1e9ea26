import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crclib as crc
from crclib.core.patterns import is_odd
from crclib.estimators.loglinear.hierarchy import hierarchical_tree
from crclib.estimators.loglinear.model import Model
from crclib.estimators.loglinear.pairs import fit_pairs
from crclib.estimators.loglinear.poisson import fit_model
from tests.helpers import from_table, glm, tables

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels")


@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_a_stack_of_random_tables_matches_statsmodels(k):
    rng = np.random.default_rng(k)
    stack = np.exp(rng.normal(3, 1.5, (60, 2**k - 1)))
    models = hierarchical_tree(k, True).models
    # One model meets every table and the others one each, to take both routes through the fitter.
    which_model = np.r_[np.full(60, len(models) - 1), rng.integers(len(models), size=60)]
    which_table = np.tile(np.arange(60), 2)
    missing, deviance, df = fit_pairs(models, which_model, stack, which_table)
    for pair, (model, table) in enumerate(zip(which_model, which_table, strict=True)):
        oracle = glm(models[model].design().T, stack[table])
        assert missing[pair] == pytest.approx(np.exp(oracle.params[0]), rel=1e-7)
        assert (deviance[pair], df[pair]) == pytest.approx(
            (oracle.deviance, oracle.df_resid), abs=1e-6
        )


@pytest.mark.parametrize("k", [8, 9])
def test_many_lists_match_statsmodels(k):
    rng = np.random.default_rng(k)
    stack = rng.poisson(np.exp(rng.normal(0, 1, (2, 2**k - 1)))) * 1.0
    mains = [(1 << position,) for position in range(k)]
    extras = [[(3,), (6,)], [(129,), (7,)], [(5,)], [(3, 12), (6,), (9,)]]
    models = [Model.of(k, mains + each) for each in extras]
    missing, deviance, _ = fit_pairs(models, np.arange(4), stack, np.arange(4) % 2)
    oracles = [glm(model.design().T, stack[at % 2]) for at, model in enumerate(models)]
    assert missing == pytest.approx([np.exp(each.params[0]) for each in oracles], rel=1e-7)
    assert deviance == pytest.approx([each.deviance for each in oracles], abs=1e-6)


@given(tables(4, least=1))
def test_diagnostics_match_statsmodels(table):
    fit = crc.LogLinear("A:B + I(A:C + C:D) + B:C:D").fit(from_table(table))
    a, b, c, d = np.array([list(pattern) for pattern in fit.cells.index], dtype=float).T
    oracle = glm(np.column_stack([a * 0 + 1, a, b, c, d, a * b, a * c + c * d, b * c * d]), table)
    for ours, theirs in [
        (fit.coefficients.estimate, oracle.params),
        (fit.coefficients.standard_error, oracle.bse),
        (fit.coefficients.p_value, oracle.pvalues),
        (fit.cells.fitted, oracle.fittedvalues),
        (fit.cells.pearson_residual, oracle.resid_pearson),
        (fit.cells.deviance_residual, oracle.resid_deviance),
    ]:
        assert ours.to_numpy() == pytest.approx(theirs, abs=1e-5)


@given(st.integers(2, 5).flatmap(lambda k: tables(k, least=1, most=10**6)))
def test_the_saturated_model_is_the_odd_even_formula(table):
    odd = is_odd(len(table).bit_length())
    expected = np.exp(np.log(table[odd]).sum() - np.log(table[~odd]).sum())
    assert crc.LogLinear("saturated").fit(from_table(table)).missing == pytest.approx(expected)


def test_very_uneven_tables_satisfy_the_likelihood_equations():
    stack = np.exp(np.random.default_rng(0).uniform(0, 18, (200, 15))).round()
    for model in hierarchical_tree(4, True).models[::8]:
        design = model.design().T
        assert fit_model(model, stack).fitted @ design == pytest.approx(stack @ design, rel=1e-6)
