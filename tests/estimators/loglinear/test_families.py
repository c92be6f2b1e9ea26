import numpy as np
import pytest

import crclib as crc
from crclib.core.patterns import membership
from crclib.estimators.loglinear.families import tied_model
from crclib.estimators.loglinear.formula import parse_formula
from tests.helpers import from_table, glm, has_note, three


def test_partial_quasi_symmetry_ties_as_in_the_papers_five_list_example():
    formula = (
        "I(1:2 + 1:3 + 2:3) + 4:5 + I(1:4 + 1:5 + 2:4 + 2:5 + 3:4 + 3:5) + 1:2:3"
        " + I(1:2:4 + 1:2:5 + 1:3:4 + 1:3:5 + 2:3:4 + 2:3:5) + I(1:4:5 + 2:4:5 + 3:4:5)"
    )
    model = tied_model(crc.QuasiSymmetry([["1", "2", "3"], ["4", "5"]], order=3), "12345")
    assert model == parse_formula(formula, "12345")


def test_quasi_symmetry_is_the_rasch_model_with_a_squared_term():
    table, on = np.random.default_rng(0).integers(1, 50, 31), membership(5)
    oracle = glm(np.column_stack([np.ones(31), on, on.sum(axis=1) ** 2]), table)
    fit = crc.LogLinear("quasi-symmetry").fit(from_table(table))
    assert fit.missing == pytest.approx(np.exp(oracle.params[0]))


@pytest.mark.parametrize("everywhere", [0, 1])
def test_the_constraint_binds_under_negative_dependence(everywhere):
    data = three(100, 90, 80, 60, 50, 40, everywhere)
    fit = crc.LogLinear(crc.QuasiSymmetry(nonnegative=True)).fit(data)
    independent = crc.LogLinear("independence").fit(data)
    assert (fit.missing, fit.standard_error) == pytest.approx(
        (independent.missing, independent.standard_error)
    )
    assert fit.coefficients.estimate.iloc[-1] == 0
    assert has_note(fit, "held at zero")


def test_the_constraint_is_idle_under_positive_dependence():
    fit = crc.LogLinear(crc.QuasiSymmetry(nonnegative=True)).fit(crc.load("ipd"))
    assert fit.population == pytest.approx(3520.13, abs=0.005)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": [["E", "P"]]}, "each of E, P and A appears once"),
        ({"groups": [["E", "P"], ["X"]]}, "no list 'X'"),
        ({"order": 3}, "at least 4 lists"),
        ({"groups": [["E", "P"], ["A"]], "nonnegative": True}, "several groups"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(crc.DataError, match=message):
        crc.LogLinear(crc.QuasiSymmetry(**options)).fit(crc.load("census"))
