import numpy as np
import pytest
from scipy.optimize import linprog

import crclib as crc
from crclib.estimators.loglinear.families import QuasiSymmetry, resolve, tied_model
from crclib.estimators.loglinear.hierarchy import hierarchical_tree
from crclib.estimators.loglinear.poisson import fit_model
from tests.helpers import has_note, three


def by_linear_programs(design, occupied):
    """The cells that can vanish, and whether the intercept can fall and can rise."""
    x, empty = design.T, int((~occupied).sum())
    terms = x.shape[1]
    slack = linprog(
        np.r_[np.zeros(terms), -np.ones(empty)],
        np.c_[x[~occupied], np.eye(empty)],
        np.zeros(empty),
        np.c_[x[occupied], np.zeros((occupied.sum(), empty))],
        np.zeros(occupied.sum()),
        [(None, None)] * terms + [(0, 1)] * empty,
    ).x[terms:]
    cone = (x[~occupied], np.zeros(empty), x[occupied], np.zeros(occupied.sum()))
    bounds = [(-1, 1)] + [(None, None)] * (terms - 1)
    falls, rises = (linprog(sign * np.eye(terms)[0], *cone, bounds).fun < -0.5 for sign in (1, -1))
    return np.flatnonzero(~occupied)[slack > 0.5].tolist(), falls, rises


@pytest.mark.parametrize("k", [3, 4, 5])
@pytest.mark.slow
def test_verdicts_match_linear_programming(k):
    rng = np.random.default_rng(k)
    tied = tied_model(QuasiSymmetry(order=k - 1), "ABCDE"[:k])
    models = hierarchical_tree(k, True).models
    seen = set()
    for run in range(300):
        model = models[rng.integers(len(models))] if run % 5 else tied
        table = rng.integers(1, 30, 2**k - 1) * (rng.random(2**k - 1) < rng.uniform(0.2, 0.9))
        if table.all() or not table.any():
            continue
        vanishing, falls, rises = by_linear_programs(model.design(), table > 0)
        fits = fit_model(model, table[None].astype(float))
        assert np.flatnonzero(fits.fitted[0] == 0).tolist() == vanishing
        missing = fits.missing[0]
        assert (falls, rises) == (not missing > 0, not missing < np.inf)
        assert fits.fitted[0] @ model.design().T == pytest.approx(table @ model.design().T)
        seen.add((falls, rises))
    assert len(seen) == 4


def test_a_face_on_which_least_squares_stops_short():
    seen = [
        "00001",
        "00010",
        "00011",
        "00100",
        "01000",
        "01100",
        "01110",
        "10000",
        "10001",
        "10010",
        "10100",
        "10101",
    ]
    data = crc.Captures.from_counts(dict.fromkeys(seen, 5))
    fitted = crc.LogLinear("B:D + C:D + A*B*E").fit(data).cells.fitted
    design = resolve("B:D + C:D + A*B*E", data.lists, True).design()
    vanishing = by_linear_programs(design, data.table().to_numpy() > 0)[0]
    assert np.flatnonzero(fitted == 0).tolist() == vanishing


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_a_model_with_no_estimate_never_wins(criterion):
    without_zero_rows = crc.Captures.from_counts({"100": 50, "010": 35, "001": 25, "110": 8})
    assert without_zero_rows == three(50, 35, 25, 8, 0, 0, 0)
    fit = crc.LogLinear(criterion=criterion).fit(without_zero_rows)
    ranked = fit.models[fit.models.ruled_out == ""].population
    expected = {"independence": 614.696, "A:C": 446.125, "B:C": 493, "A:C + B:C": 336.75}
    assert ranked.to_dict() == pytest.approx(expected, abs=0.0005)
    assert "infinity" in fit.models.ruled_out["A:B"]
    assert has_note(fit, "A:B scores better than any that was ranked")


def test_an_infinite_coefficient_is_a_valid_fit():
    fit = crc.LogLinear("A:C").fit(three(50, 35, 25, 8, 0, 0, 0))
    assert fit.coefficients.estimate["A:C"] == -np.inf
    assert fit.df == 1
    assert fit.profile(list(fit.interval())).tolist() == pytest.approx([3.841459] * 2)


@pytest.mark.parametrize(
    ("model", "data", "reason"),
    [
        ("saturated", three(9, 9, 9, 0, 5, 5, 3), "to infinity"),
        ("saturated", three(0, 9, 9, 5, 5, 5, 3), "to zero"),
        ("A*B*C", three(9, 9, 9, 5, 5, 5, 3), "do not determine"),
        ("hierarchical", three(1, 1, 1, 1, 0, 0, 0), "AICc"),
    ],
)
def test_refusals_give_the_reason(model, data, reason):
    with pytest.raises(crc.NotEstimable, match=reason):
        crc.LogLinear(model).fit(data)
