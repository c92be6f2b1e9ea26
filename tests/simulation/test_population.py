import numpy as np
import pandas as pd
import pytest

import crclib as crc
from crclib.simulation import LogLinearCapture, Population
from tests.helpers import aged_population


def test_log_linear_coefficients_are_recovered():
    truth = {"A": -1, "B": 0.5, "C": 0, "A:B": 0.8}
    sample = Population(200_000, LogLinearCapture(list("ABC"), truth)).draw(0)
    fit = crc.LogLinear("A:B").fit(sample.data)
    assert fit.coefficients.estimate.iloc[1:].to_dict() == pytest.approx(truth, abs=0.03)
    assert fit.missing == pytest.approx(sample.missing, rel=0.02)
    assert sample.data.simulated


def test_a_stand_in_has_the_published_counts_and_follows_its_covariate():
    birds = crc.load("birds")
    capture = LogLinearCapture(birds.lists, dict.fromkeys(birds.lists, lambda units: units.x / 20))
    population = Population(pd.DataFrame({"x": np.arange(664)}), capture)
    data = population.stand_in(birds, seed=3)
    assert data.table().equals(birds.table())
    assert data.simulated
    assert data == population.stand_in(birds, seed=3) != population.stand_in(birds, seed=4)
    assert data.covariates.x[~data.histories.all(axis=1)].median() < 80


@pytest.mark.parametrize(
    ("coefficients", "message"),
    [
        ({"A:Z": 1}, "no list 'Z'"),
        ({"A": [1, 2]}, "one number for each unit"),
        ({"A": np.nan}, "finite"),
    ],
)
def test_impossible_coefficients_are_refused_by_name(coefficients, message):
    with pytest.raises(crc.DataError, match=message):
        Population(5, LogLinearCapture(["A", "B"], coefficients)).draw()


def test_a_stand_in_knows_the_truth_of_a_table_that_its_own_model_made():
    population = aged_population(30_000)
    sample = population.draw(0)
    seen = Population(sample.units[sample.seen], population.capture)
    assert seen.stand_in_rates(sample.data).sum() == pytest.approx(sample.missing, rel=0.06)
    alike = Population(sample.data.observed, LogLinearCapture(list("ABC"), dict.fromkeys("ABC", 0)))
    saturated = crc.LogLinear("saturated").fit(sample.data)
    assert alike.stand_in_rates(sample.data).sum() == pytest.approx(saturated.missing)
