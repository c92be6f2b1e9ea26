import numpy as np
import pandas as pd
import pytest
from pytest import approx

import crclib as crc
from tests.helpers import aged_population, edited, two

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
        ({"method": "chao", "doubt": 0}, "cannot use --doubt"),
        ({"bands": {"age": [30, 15]}}, "rising limits"),
        ({"bands": {"sex": [1]}}, "holds text"),
        ({"bands": {"age": ["old"]}}, "must be a number"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(crc.DataError, match=message):
        crc.analyse(DATA, **options)


class OneMoreOverlap:
    description, references = "our own rule", ["Our handbook (2020)."]

    def fit(self, data):
        second, first, both = data.table()
        return crc.Estimate(estimator=self, data=data, missing=first * second / (both + 1))


def test_any_estimator_gets_a_verdict_and_its_groups():
    pair = DATA.regroup(["A", "B"])
    ours = crc.analyse(pair, strata="sex", method=OneMoreOverlap(), replicates=20)
    chapman = crc.Stratified(crc.Chapman(), "sex").fit(pair).groups("sex")
    assert list(ours.groups["sex"].population) == approx(list(chapman.population))
    assert (
        crc.analyse(two(30, 20, 2), method=OneMoreOverlap(), replicates=9).verdict == "unreliable"
    )


def test_an_estimator_and_the_arguments_add_up():
    named = crc.analyse(DATA, "age", "sex", factor=2, doubt=0.3)
    given = crc.analyse(
        DATA, strata="sex", method=crc.Recommended(covariates="age"), factor=2, doubt=0.3
    )
    pd.testing.assert_frame_equal(named.summary(), given.summary())
    plain = crc.analyse(DATA, "age", "sex", doubt=0.3)
    assert named.estimate.missing == approx(2 * plain.estimate.missing)


def test_the_summary_has_the_total_and_then_groups_that_add_up_to_it():
    result = crc.analyse(DATA, "age", "sex", level=0.8)
    table = result.summary()
    assert list(table.iloc[0]) == [
        "total",
        "total",
        DATA.observed,
        approx(result.estimate.missing),
        result.estimate.population,
        *result.estimate.interval(0.8),
    ]
    assert list(table.groupby("by").population.sum()) == approx([result.estimate.population] * 3)


def test_every_view_follows_the_level():
    result = crc.analyse(DATA, strata="sex", level=0.8)
    legends = (
        figure.legends[0].texts[-1].get_text() for figure in (result.plot(), result.plot("sex"))
    )
    for view in (repr(result), result._repr_html_(), *legends):
        assert ("80% interval" in view, "95% interval" in view) == (True, False)
    assert str(result.estimate.interval(0.8, "sampling")) in repr(result)


def test_the_box_gives_the_total_and_the_missed_and_keeps_text_as_text():
    data = two(600, 400, 200).regroup({"<b>x": "A", "y": "B"})
    page = crc.analyse(data, method="petersen")._repr_html_()
    assert "About 2,400 units in all, of which the lists missed about 1,200" in page
    assert "<b>x" not in page + data._repr_html_()
    assert "rows read" in data._repr_html_()


@pytest.mark.parametrize(
    ("method", "function"),
    [
        *(("loglinear", getattr(crc.plots, name)) for name in ["models", "profile", "sensitivity"]),
        *(("loglinear", getattr(crc.plots, name)) for name in ["unseen", "dependence"]),
        ("local", crc.plots.shares),
        ("local", crc.plots.smoothing),
        ("local", lambda fit: crc.plots.effective_sizes({"a": fit})),
        ("chao", crc.sensitivity),
        ("chao", lambda fit: crc.simulation.Population.from_estimate(fit).draw(0).data),
        ("chao", lambda fit: crc.compare({"a": fit})),
        ("chao", lambda fit: crc.bootstrap(fit, 20).populations),
        ("chao", crc.Report().interval),
        ("chao", lambda fit: crc.Report().estimates({"a": fit}, "")),
        ("chao", lambda fit: crc.Report().beside_recommended({"a": fit})),
    ],
)
def test_what_takes_an_estimate_takes_an_analysis(method, function):
    local = method == "local"
    result = crc.analyse(DATA, ["age"] * local, method=method, replicates=5 if local else 1000)
    first, second = function(result), function(result.estimate)
    assert getattr(first, "alt", str(first)) == getattr(second, "alt", str(second))
