import numpy as np
import pandas as pd
import pytest

import crclib as crc
from crclib.estimators.covariates.bandwidth import _CATEGORY_WEIGHTS, _candidates, _Validation
from crclib.estimators.covariates.points import Points
from crclib.estimators.covariates.smoothing import Space, kernel_weights
from tests.helpers import aged_population, edited, has_note


def test_the_score_is_the_likelihood_of_each_unit_left_out():
    data = aged_population(200).draw(0).data
    units = data.to_frame().pipe(lambda rows: rows.loc[rows.index.repeat(rows["count"])])
    age, male = units.age.to_numpy(), (units.sex == "m").to_numpy()
    pattern = units[list("ABC")].to_numpy() @ [4, 2, 1]
    weights = np.maximum(1 - ((age[:, None] - age) / 20) ** 2 - (male[:, None] != male) / 4, 0)
    np.fill_diagonal(weights, 0)
    same = pattern[:, None] == pattern
    expected = np.log(
        ((weights * same).sum(axis=1) + same.mean(axis=1)) / (weights.sum(axis=1) + 1)
    ).sum()
    points = Points.of(data, ["age", "sex"])
    validation = _Validation(Space.of(points.values), points.tables, "epanechnikov")
    assert validation.score((20, 2)) == pytest.approx(expected)


def test_the_default_drops_noise_and_undersmooths_the_rest():
    data = aged_population(20_000, slope=0.05).draw(0).data
    units = data.to_frame().pipe(
        lambda rows: rows.loc[rows.index.repeat(rows["count"])].assign(count=1)
    )
    noisy = crc.Captures.from_frame(
        units.assign(noise=np.random.default_rng(0).integers(4, size=len(units))),
        data.lists,
        "count",
    )
    default = crc.Local(covariates=["age", "noise"]).fit(noisy)
    likelihood = crc.Local(covariates="age", bandwidth="likelihood").fit(noisy)
    assert default.bandwidth["noise"] == np.inf
    assert has_note(default, "no effect of noise")
    assert 0.5 <= default.bandwidth["age"] / likelihood.bandwidth["age"] < 1


def test_with_no_effect_the_default_is_the_global_fit():
    data = edited(aged_population(slope=0).draw(0).data)
    fit = crc.Local(crc.LogLinear(), "age").fit(data)
    assert fit.missing == pytest.approx(crc.LogLinear().fit(data).missing)


def test_an_outlying_unit_still_gets_a_window():
    data = edited(
        aged_population(slope=0.05).draw(0).data,
        age=lambda rows: rows.age.mask(rows.index == rows["count"].idxmin(), 300),
    )
    fit = crc.Local(covariates="age").fit(data)
    assert fit.bandwidth["age"] < 100
    assert fit.units.effective_size[300] >= 35


@pytest.mark.parametrize("kernel", ["gaussian", "epanechnikov"])
def test_every_kernel_tries_the_same_weights_for_another_category(kernel):
    widths = np.array(_candidates(Space.of(pd.DataFrame({"sex": ["f", "m"]})), 0, kernel))
    assert kernel_weights(kernel, widths**-2.0) == pytest.approx([1, *_CATEGORY_WEIGHTS[::-1]])
