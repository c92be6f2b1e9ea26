import numpy as np
import pandas as pd
import pytest
from pytest import approx

import crclib as crc
from tests.helpers import aged_population, edited

DATA = aged_population().draw(0).data


@pytest.mark.parametrize(
    ("method", "estimator"),
    [
        ("recommended", crc.Recommended()),
        ("conventional", crc.LogLinear()),
        ("loglinear", crc.LogLinear()),
        ("average", crc.LogLinear(average=True)),
        ("decomposable", crc.Decomposable()),
        ("chao", crc.Chao()),
        ("jackknife", crc.Jackknife()),
        ("removal", crc.Removal()),
        ("A:B + C", crc.LogLinear("A:B")),
    ],
)
def test_a_method_is_its_estimator_within_the_strata(method, estimator):
    result = crc.analyse(DATA, strata="sex", method=method, replicates=40)
    assert result.estimate.population == crc.Stratified(estimator, "sex").fit(DATA).population
    assert result.groups["sex"].population.sum() == approx(result.estimate.population)
    sizes = result.completeness.observed / result.completeness.completeness
    assert sizes.to_numpy() == approx(result.estimate.population)


@pytest.mark.parametrize(
    "options", [{}, {"strata": "age"}, {"method": "chao"}, {"method": "local", "replicates": 20}]
)
def test_bands_are_labelled_by_their_limits_and_stand_in_order(options):
    table = crc.analyse(DATA, bands={"age": [8, 30, 45.5]}, **options).groups["age"]
    assert list(table.index) == ["under 8", "8 to under 30", "30 to under 45.5", "45.5 and over"]
    assert table.observed["8 to under 30"] == DATA.where("8<=age<30").observed


def test_covariates_within_strata_are_reported_by_stratum():
    result = crc.analyse(DATA, "age", "sex", "logistic", replicates=10)
    assert list(result.groups) == ["sex"]
    assert (
        result.estimate.population
        == crc.Stratified(crc.Logistic("age"), "sex").fit(DATA).population
    )


def test_a_number_with_many_values_is_shown_in_quarters_and_a_date_too():
    dated = edited(
        DATA, day=lambda rows: pd.Timestamp("2020-01-01") + pd.to_timedelta(rows.age, "D")
    )
    ages, days = (crc.analyse(dated, name).groups[name] for name in ("age", "day"))
    assert ages.observed.to_numpy() / DATA.observed == approx(np.full(4, 0.25), abs=0.04)
    assert ages.index[0].startswith("under 2")
    assert days.index[0].startswith("before 2020-01-2")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "recomended"}, "Did you mean 'recommended'"),
        ({"method": "chao", "covariates": "age"}, "Give them as strata"),
        ({"method": "local"}, "needs covariates"),
        ({"method": "chao", "doubt": 0}, "doubt belongs to"),
        ({"bands": {"age": [30, 15]}}, "rising limits"),
        ({"bands": {"sex": [1]}}, "holds text"),
        ({"bands": {"age": ["old"]}}, "must be a number"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(crc.DataError, match=message):
        crc.analyse(DATA, **options)
