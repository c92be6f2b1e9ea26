"""The model's algebra, against brute force."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.special import expit, logsumexp
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from crclib.estimators.recommended.cells import Cells
from crclib.estimators.recommended.laplace import _Step
from crclib.estimators.recommended.model import Model
from tests.helpers import from_histories


def cells_of(data):
    return Cells.of(data, tuple((name,) for name in data.lists))


@pytest.mark.parametrize("idle", [(), (2, 9)])
def test_pooled_lists_weigh_what_their_patterns_add_up_to(idle):
    rng = np.random.default_rng(0)
    cells = cells_of(from_histories(rng.random((300, 11)) < np.linspace(0.6, 0.2, 11)))
    operating = ~np.isin(range(11), idle)
    patterns = np.array(list(product([0, 1], repeat=11)))[1:]
    weights = np.prod((cells.odds * operating) ** patterns, axis=1)
    marks = np.column_stack([patterns[:, :7], patterns[:, 7:].sum(axis=1)])
    sums = [weights[(marks == cell).all(axis=1)].sum() for cell in cells.marks]
    assert np.exp(cells.offsets(operating)) == approx(sums)
    assert (cells.marks[cells.of_row].sum(axis=1) == cells.histories.sum(axis=1)).all()


def test_shared_dependence_counts_pairs_at_first_and_then_bends_less():
    cells = cells_of(from_histories(np.random.default_rng(0).random((300, 8)) < 0.5))
    curve = dict(zip(cells.times, cells.shared_dependence()[:, 0], strict=True))
    assert [curve[times] for times in range(1, 7)] == approx([0, 1, 3, 6, 9.75, 14.1])


def test_the_missing_count_and_its_variance_match_numerical_derivatives():
    """With a category that many units lack, so that the gaps' lost information counts."""
    rng = np.random.default_rng(0)
    group = rng.integers(3, size=900)
    caught = rng.random((900, 3)) < expit(group[:, np.newaxis] - [1.0, 1.3, 1.6])
    known = (caught.sum(axis=1) > 1) | (rng.random(900) < 0.3)
    data = from_histories(caught, group=np.where(known, group, np.nan))
    model = Model(data, cells_of(data), ["group"], ["group"])
    design, fit, groups = model.design, model.posterior, data.covariates.group.to_numpy()
    precision = np.full(len(fit.coefficients), 2.0)

    def height(values):
        expected = np.exp(values[:3, np.newaxis]) * design.shares(values[3:])
        places = np.isnan(groups) | (groups == np.arange(3)[:, np.newaxis])
        chances = (expected[:, design.cells.of_row] * places).sum(axis=0)
        return data.counts @ np.log(chances) - expected.sum()

    def log_missing(values):
        return logsumexp(values[:3] - logsumexp(design.logs(values[3:]), axis=1))

    mode = np.r_[np.log(fit.expected.sum(axis=1)), fit.coefficients]
    assert approx_fprime(mode, height, centered=True)[:3] == approx(0, abs=0.02)
    assert fit.log_missing == approx(log_missing(mode))
    information = -approx_hess(mode, height, 1e-3)
    step = _Step(design, model.counts, fit.coefficients, np.exp(mode[:3]), precision)
    covariance = np.linalg.inv(information + np.diag(np.r_[0, 0, 0, precision]))
    assert step.covariance == approx(covariance[3:, 3:], abs=1e-3)
    gradient = approx_fprime(mode, log_missing, centered=True)
    assert fit.gradient @ step.covariance @ fit.gradient + fit.noise == approx(
        gradient @ covariance @ gradient, rel=0.005
    )
