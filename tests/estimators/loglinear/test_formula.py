import pytest
from hypothesis import given
from hypothesis import strategies as st

import crclib as crc
from crclib.estimators.loglinear.families import label, resolve
from crclib.estimators.loglinear.formula import parse_formula
from crclib.estimators.loglinear.hierarchy import hierarchical_tree
from tests.helpers import three

LISTS = ("A", "B", "C", "D")


@pytest.mark.parametrize(
    ("formula", "same"),
    [
        ("A*B*C", "A:B + A:C + B:C + A:B:C"),
        ("B:A + A + A:B", "A:B"),
        ("A:B*C", "A:B + A:B:C"),
        ("I ( C:A+`B`:C )", "I(B:C + A:C)"),
    ],
)
def test_equivalent_formulas(formula, same):
    assert parse_formula(formula, LISTS) == parse_formula(same, LISTS)


def test_main_effects_are_implied_unless_tied_or_dropped():
    assert parse_formula("A:B:C", LISTS).terms == ((8,), (4,), (2,), (1,), (14,))
    assert parse_formula("A:B:C", LISTS, main_effects=False).terms == ((14,),)
    assert parse_formula("I(A + B)", LISTS).terms == ((8, 4), (2,), (1,))


@pytest.mark.parametrize(
    "lists", [LISTS, ("2009", "A&E visits", "Hôpital", "<b>`=1+1`</b>"), ("I", "1", "equal", "a.b")]
)
def test_every_label_reads_back_as_its_model(lists):
    for model in hierarchical_tree(4, True).models:
        assert resolve(label(model, lists), lists, True) == model


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("A:X", "no list 'X'"),
        ("indepedence", "named models are independence"),
        ("A:", "found the end"),
        ("A B", "found 'B'"),
        ("I(A:B", r"inside I\("),
        ("A:A", "same list twice"),
        ("", "found the end"),
        ("A:B + A:C + I(A:B + A:C)", "only repeats"),
        ("I(__import__('os'))", "no list '__import__'"),
        ("A+" * 6000, "12,000 characters, and the limit is 10,000"),
    ],
)
def test_refusals(formula, message):
    with pytest.raises(crc.DataError, match=message):
        parse_formula(formula, LISTS)


@given(st.text("ABCI()+:*` 1\n-", max_size=20))
def test_damaged_formulas_raise_only_data_errors(formula):
    try:
        assert parse_formula(formula, LISTS).k == 4
    except crc.DataError as error:
        assert str(error).startswith("Formula")


def test_a_non_hierarchical_model_recovers_the_thesis_example():
    """Thesis §4.6: 200 units always caught, and 8000 caught at 0.2."""
    fit = crc.LogLinear("A:B:C").fit(three(1024, 1024, 1024, 256, 256, 256, 264))
    assert fit.population == pytest.approx(8200)
    assert "left out of the model" in fit.assumption
