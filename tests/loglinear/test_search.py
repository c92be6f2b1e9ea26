import numpy as np
import pytest

import crclib as crc
from crclib.cells import membership
from crclib.loglinear.hierarchy import hierarchical_tree, neighbours
from crclib.tables import Stack
from tests.support import draw_table, from_table, independent_shares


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


@pytest.mark.parametrize(("k", "number"), [(4, 80), (5, 3)])
@pytest.mark.parametrize("criterion", ["aicc", "bic"])
def test_branch_and_bound_picks_the_same_winner_as_fitting_everything(k, number, criterion):
    rng = np.random.default_rng(k)
    means = np.exp(rng.normal(np.linspace(-0.5, 3, number)[:, None], 1, (number, 2**k - 1)))
    stack = Stack(rng.poisson(means).astype(float), tuple("ABCDE"[:k]))
    estimator = crc.LogLinear(criterion=criterion)
    quick = estimator._fit_stack(stack)
    plain = estimator._verdicts(estimator._scoreboard(stack, every_model=True), stack.lists)
    assert quick.missing == pytest.approx(plain.missing, nan_ok=True)
    assert quick.models.tolist() == plain.models.tolist()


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
