from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crclib as crc
from crclib.core.patterns import membership
from crclib.core.stacks import Stack
from crclib.estimators.loglinear import shortcut
from crclib.estimators.loglinear.hierarchy import hierarchical_tree, neighbours
from crclib.estimators.loglinear.shortcut import quick_search
from crclib.support.options import CRITERIA
from tests.helpers import draw_table, extra, from_table, independent_shares, small_and_long, tables


@pytest.mark.parametrize(("k", "number"), [(2, 1), (3, 8), (4, 113), (5, 6893)])
def test_the_number_of_hierarchical_models(k, number):
    models = hierarchical_tree(k, True).models
    assert len(models) == len(set(models)) == number


@pytest.mark.parametrize("main_effects", [True, False])
def test_neighbours_are_the_models_one_term_away(main_effects):
    models = hierarchical_tree(4, main_effects).models
    for model in models:
        near = {other for other in models if len(other.interactions ^ model.interactions) == 1}
        assert set(neighbours(model, main_effects)) == near


def assert_shortcuts_match_fitting_everything(estimator, stack):
    plain = estimator._verdicts(estimator._scoreboard(stack, every_model=True), stack.lists)
    if estimator.model == "hierarchical":
        listed = replace(estimator, model=["hierarchical", "independence"])
        plain, shared = listed._verdicts(listed._scoreboard(stack), stack.lists), plain
        assert shared.missing == pytest.approx(plain.missing, rel=1e-7, nan_ok=True)
    bounded = estimator._verdicts(estimator._scoreboard(stack), stack.lists)
    for quick in (bounded, estimator._by_shortcut(stack)):
        assert quick.missing == pytest.approx(plain.missing, rel=1e-7, nan_ok=True)
        assert quick.models.tolist() == plain.models.tolist()
        assert quick.failed.tolist() == plain.failed.tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("k", "number"),
    [
        (3, 3000),
        (4, 50),
        (5, 2),
        pytest.param(4, 300, marks=pytest.mark.study),
        pytest.param(5, 8, marks=pytest.mark.study),
    ],
)
@pytest.mark.parametrize(
    "options", [{}, {"criterion": "bic", "adjust": "eb"}, {"average": True}, {"model": "stepwise"}]
)
def test_shortcuts_on_tables_from_sparse_to_huge(k, number, options):
    rng = np.random.default_rng(k)
    means = np.exp(
        rng.normal(rng.permutation(np.geomspace(1, 13, number) - 2)[:, None], 1, (number, 2**k - 1))
    )
    stack = Stack(rng.poisson(means).astype(float), tuple("ABCDE"[:k]))
    assert_shortcuts_match_fitting_everything(crc.LogLinear(**options), stack)


@pytest.mark.slow
@given(
    st.integers(3, 4).flatmap(lambda k: st.lists(tables(k), min_size=1, max_size=6)),
    st.sampled_from(CRITERIA),
    st.sampled_from([1, 0.37]),
    st.sampled_from([{}, {"average": True}, {"model": "stepwise"}]),
)
def test_shortcuts_on_tied_and_fractional_tables(stack, criterion, scale, options):
    lists = tuple("ABCD"[: len(stack[0]).bit_length()])
    assert_shortcuts_match_fitting_everything(
        crc.LogLinear(criterion=criterion, **options),
        Stack(np.array(stack, dtype=float) * scale, lists),
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "model"), [("western_us", "hierarchical"), ("new_orleans", "stepwise")]
)
@small_and_long("number", 2, 40)
def test_shortcuts_on_real_sparse_tables_leave_little_undecided(name, model, number):
    data = extra(name)
    draws = np.random.default_rng(0).poisson(data.table(), (number, len(data.table()))) * 1.0
    assert_shortcuts_match_fitting_everything(crc.LogLinear(model), Stack(draws, data.lists))
    found = quick_search(draws, draws.sum(axis=1), "aicc", model == "stepwise", False)[2]
    assert np.isfinite(found).mean() > 0.8


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1, 30, 3000])
def test_averages_taken_abreast_match_fitting_everything(scale):
    rng = np.random.default_rng(scale)
    draws = rng.poisson(scale * np.exp(rng.normal(2, 0.7, 31)), (20, 31)) + 1.0
    draws[0, 3] = 0
    estimator, lists = crc.LogLinear(average=True), tuple("ABCDE")
    plain = estimator._verdicts(estimator._scoreboard(Stack(draws[:3], lists)), lists)
    quick = estimator._by_shortcut(Stack(draws, lists))
    assert quick.missing[:3] == pytest.approx(plain.missing, rel=1e-7)
    assert quick.models[:3].tolist() == plain.models.tolist()
    costs = np.tile(2.0 * np.arange(32), (19, 1))
    assert (shortcut._averages(draws[1:], costs, hierarchical_tree(5, True))[0] >= 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("k", [6, 8])
def test_stepwise_shortcuts_with_many_lists_some_of_them_tiny(k):
    rng, on = np.random.default_rng(k), membership(k)
    shares = independent_shares(np.geomspace(0.5, 0.004, k))
    shares *= np.exp(np.einsum("ca,ab,cb->c", on, np.triu(rng.normal(0, 0.8, (k, k)), 1), on))
    stack = Stack(rng.poisson(900 * shares, (12, len(shares))) * 1.0, tuple("ABCDEFGH"[:k]))
    assert_shortcuts_match_fitting_everything(crc.LogLinear("stepwise", criterion="bic"), stack)


@pytest.mark.slow
def test_stepwise_finds_the_true_model_of_seven_lists():
    on = membership(7)
    boost = np.exp(1.2 * on[:, 0] * on[:, 1] - on[:, 3] * on[:, 6])
    shares, unseen = independent_shares([0.2] * 7) * boost, 0.8**7
    table = draw_table(np.random.default_rng(0), 20_000, shares / (shares.sum() + unseen))
    fit = crc.LogLinear(criterion="bic").fit(from_table(table))
    assert fit.model == "A:B + D:G"
    lower, upper = fit.interval(replicates=60)
    assert lower < 20_000 < upper


def test_stepwise_may_go_down_to_the_intercept():
    fit = crc.LogLinear("stepwise", criterion="bic", main_effects=False).fit(from_table([5] * 7))
    assert (fit.model, fit.missing) == ("intercept only", pytest.approx(5))
