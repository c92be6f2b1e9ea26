import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from scipy.special import expit

import crclib as crc
from crclib.simulation import (
    IndependentCapture,
    LatentClasses,
    LogisticCapture,
    Population,
    Turnover,
    study,
)
from tests.helpers import aged_population, small_and_long

PAIR = IndependentCapture(["A", "B"], {"A": 0.5, "B": 0.4})


def measures(table, name):
    return table[(table.estimator == name) & table["at"].isna()].set_index("measure")


@pytest.mark.parametrize("level", [None, 0.95])
@small_and_long("runs", 50, 300)
@pytest.mark.slow
def test_petersens_errors_match_theory(level, runs):
    found = measures(study(Population(2000, PAIR), {"P": crc.Petersen()}, runs, level=level), "P")
    spread = np.sqrt(2000 * 0.5 * 0.6 / (0.5 * 0.4))
    expected = {"bias": 0, "rmse": spread, "sd": spread, "median_error": 0}
    expected |= {"coverage": 0.95, "width": 3.92 * spread} if level else {}
    for measure, value in expected.items():
        assert found.value[measure] == approx(value, abs=3 * found.monte_carlo_error[measure])
    errors = found.monte_carlo_error[["bias", "rmse", "median_error"]] / (spread / np.sqrt(runs))
    assert errors.tolist() == approx([1, 0.707, 1.253], rel=0.35)


@pytest.mark.parametrize("level", [None, 0.95])
@small_and_long("runs", 30, 300)
@pytest.mark.slow
def test_failures_are_counted_and_never_cover(level, runs):
    found = measures(
        study(Population(5, PAIR), {"P": crc.Petersen()}, runs, level=level), "P"
    ).value
    assert found["failures"] / runs == approx(0.8**5, abs=0.08 * np.sqrt(300 / runs))
    assert level is None or found["coverage"] <= 1 - found["failures"] / runs


@pytest.mark.slow
def test_workers_do_not_change_a_study():
    estimators = {"local": crc.Local(covariates="age", span=0.5), "global": crc.LogLinear()}
    first, second = (
        study(aged_population(600), estimators, 60, level=None, along="age", n_jobs=jobs, raw=True)
        for jobs in (1, 2)
    )
    pd.testing.assert_frame_equal(first, second)
    sums = first.groupby([first["at"].isna(), "estimator", "run"]).estimate.sum()
    assert sums[True].to_numpy() == approx(sums[False].to_numpy())


@pytest.mark.parametrize(
    ("beta", "bandwidth", "checked"),
    [
        ((5, 5), 4, [(-25.0, 28.6), (-12.2, 21.0), (-0.6, 14.8)]),
        ((3, 10), 3, [(-73.5, 77.8), (-38.8, 45.6), (-23.7, 32.3)]),
    ],
)
@small_and_long("size", 40, 500)
@pytest.mark.slow
def test_yang_and_hugginss_design_matches_the_checked_values(beta, bandwidth, checked, size):
    sizes = (
        np.interp(range(1, 52), [6, 16, 21, 31, 36, 46], [400, 200, 200, 400, 400, 200])
        .round()
        .astype(int)
    )
    population = Population(
        400, Turnover(IndependentCapture([f"t{n}" for n in range(51)], stats.beta(*beta)), sizes)
    )
    estimators = {
        method: crc.OpenPopulation(bandwidth, method=method)
        for method in ["homogeneous", "constant", "polynomial"]
    }
    times = bandwidth + 0.01 + 0.45 * np.arange(100)
    runs = study(population, estimators, size, level=None, times=times, raw=True)
    errors = (runs.estimate - runs.truth).groupby([runs.estimator, runs.run])
    for name, expected in zip(estimators, checked, strict=True):
        bias = errors.mean()[name].mean()
        assert (bias, np.hypot(bias, errors.std()[name].mean())) == approx(
            expected, abs=1.5 * np.sqrt(500 / size)
        )


def shares(capture):
    return Population(20_000, capture).tables(10).mean() / 20_000


def test_latent_classes_mix():
    classes = LatentClasses([(0.25, PAIR), (0.75, IndependentCapture(["A", "B"], 0.1))])
    assert shares(classes)["11"] == approx(0.25 * 0.2 + 0.75 * 0.01, abs=0.002)


def test_heterogeneity_links_only_the_lists_of_a_group():
    found = shares(LogisticCapture(dict.fromkeys("ABC", 0), {("A", "B"): 2}))
    both = stats.norm(0, 2).expect(lambda effect: expit(effect) ** 2)
    assert (found[["110", "111"]].sum(), found[["101", "111"]].sum()) == approx(
        (both, 0.25), abs=0.004
    )


@pytest.mark.parametrize(("after", "third"), [("any", expit(-1)), ("previous", 0.5)])
def test_fatigue(after, third):
    found = shares(LogisticCapture(dict.fromkeys("ABC", 0), fatigue=-1, fatigue_after=after))
    assert found["101"] == approx(0.5 * expit(1) * third, abs=0.004)


@pytest.mark.parametrize(
    "estimator",
    [
        crc.LogLinear("saturated"),
        crc.Chao(),
        crc.Local(covariates="age", span=0.5),
        crc.Stratified(by="sex"),
    ],
)
def test_an_estimate_as_the_truth(estimator):
    fit = estimator.fit(aged_population().draw(0).data)
    tables = Population.from_estimate(fit).tables(200)
    assert tables.sum(axis=1).to_numpy() == approx(fit.population, abs=0.5)
    assert tables["000"].mean() == approx(fit.missing, rel=0.02)
    assert tables["111"].mean() == approx(fit.data.table()["111"], rel=0.05)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: IndependentCapture(["A", "B"], {"A": 0.5, "B": 1.2}),
            r"chance\['B'\] must be a probability",
        ),
        (lambda: IndependentCapture(["A", "B"], {"A": 0.5}), "keyed by exactly"),
        (lambda: LatentClasses([(0.5, PAIR)]), "1 in total"),
        (lambda: LogisticCapture({"A": 0, "B": 0}, {("A", "Z"): 1}), "no list 'Z'"),
        (lambda: LogisticCapture({"A": 0, "B": 0}, -1), "heterogeneity"),
        (lambda: Turnover(PAIR, [5, 50]), "at most the 10 units"),
        (lambda: Turnover(PAIR, arrival=2, departure=1), "no earlier than arrival"),
    ],
)
def test_impossible_specifications_are_refused_by_name(make, message):
    with pytest.raises(crc.DataError, match=message):
        Population(10, make()).draw()
