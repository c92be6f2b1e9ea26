import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.special import expit

import crclib as crc
from tests.helpers import aged_population, edited, from_histories, has_note, quantiles


def regions(**chances):
    """20,000 units in each region, with these chances on each list."""
    rates = np.repeat(list(chances.values()), 20_000, axis=0)
    caught = np.random.default_rng(0).random(rates.shape) < rates
    return from_histories(caught, region=np.repeat(list(chances), 20_000))


def with_rows(data, rows):
    frame = pd.concat([data.to_frame(), pd.DataFrame(rows, columns=data.to_frame().columns)])
    return crc.Captures.from_frame(frame, data.lists, "count")


def test_with_plenty_of_data_and_no_doubt_each_stratum_gets_its_own_estimate():
    data = regions(north=[0.5, 0.4, 0.3], south=[0.2, 0.3, 0.5])
    data = edited(data, count=lambda rows: rows["count"] * 1000)
    ours = crc.Recommended(strata="region", doubt=0).fit(data).groups("region")
    apart = crc.Stratified(crc.LogLinear("saturated"), "region").fit(data).groups("region")
    assert ours.missing.to_numpy() == approx(apart.missing.to_numpy(), rel=0.05)


def test_a_curve_follows_a_rate_that_is_not_monotone():
    rng = np.random.default_rng(0)
    days = rng.integers(1000, size=200_000)
    chance = 0.4 + 0.2 * np.sin(days / 160)
    caught = rng.random((len(days), 3)) < chance[:, np.newaxis]
    start = pd.Timestamp("2020-01-01")
    data = from_histories(caught, date=start + pd.to_timedelta(days, "D"))
    curve = crc.Recommended(covariates="date", doubt=0).fit(data).curve("date")
    escape = (0.6 - 0.2 * np.sin((curve.index - start).days.to_numpy() / 160)) ** 3
    truth = escape / (1 - escape)
    assert curve.missing_rate.to_numpy() == approx(truth, rel=0.15)
    assert np.mean((curve.rate_lower <= truth) & (truth <= curve.rate_upper)) > 0.85
    assert "date" in crc.plots.along({"ours": curve}).alt


def test_most_of_a_difference_stays_and_each_group_has_its_own_doubt():
    data = regions(north=[0.5] * 3, south=[0.4] * 3)
    ours, given, chance = (
        crc.Recommended(strata="region", doubt=d).fit(data) for d in (None, 0.3, 0)
    )
    assert np.diff(np.log(ours.rates)) / np.diff(np.log(chance.rates)) == approx(0.8)
    assert given.rates == approx(chance.rates)
    # The total's doubt, and half the difference between the two groups' own factors.
    north = given.groups("region").loc["north"]
    assert np.log(north.rate_upper / north.rate_lower) > 3.92 * np.hypot(0.3, 0.3 / 2**0.5)


def test_one_groups_many_missing_are_not_handed_to_the_others():
    singles = [(*pattern, "isle", 900) for pattern in np.eye(3, dtype=int)]
    data = with_rows(regions(north=[0.5] * 3, south=[0.5] * 3), [*singles, (1, 1, 0, "isle", 30)])
    groups = crc.Recommended(strata="region").fit(data).groups("region")
    assert groups.population["north"] == approx(20_000, rel=0.1)


def test_a_group_with_no_overlap_borrows_and_gets_a_wide_interval():
    data = with_rows(regions(north=[0.4] * 3, south=[0.4] * 3), [(1, 0, 0, "isle", 4)])
    groups = crc.Stratified(crc.Recommended(), "region").fit(data).groups("region")
    assert groups.missing_rate["isle"] == approx(groups.missing_rate["north"], rel=0.5)
    ratios = groups.upper / groups.lower
    assert ratios["north"] < ratios["isle"] < 20


def test_stratified_is_the_pooled_fit_and_keeps_its_members():
    data = edited(aged_population().draw(0).data, code=lambda rows: rows.age // 20)
    estimator = crc.Stratified(crc.Recommended(), "code")
    fit, pooled = estimator.fit(data), crc.Recommended(strata="code").fit(data)
    assert (quantiles(fit), fit.estimator) == (quantiles(pooled), estimator)
    assert fit.population != crc.Recommended(covariates="code").fit(data).population
    groups = fit.groups("code", crc.bootstrap(fit, 50))
    for code, part in fit.strata.items():
        assert part.observed == groups.observed[code]
        expected = groups.loc[code, ["lower", "population", "upper"]]
        assert quantiles(part) == approx(tuple(expected), rel=0.03)
    assert fit.interval(method="bootstrap").method == "posterior"


def test_fits_that_are_added_up_share_one_draw_of_the_assumption():
    class Separately:
        def fit(self, data):
            return crc.Recommended(doubt=0.5).fit(data)

    fit = crc.Stratified(Separately(), "region").fit(regions(north=[0.3] * 3, south=[0.3] * 3))
    missing = crc.bootstrap(fit, 4000).populations - fit.observed
    assert np.log(missing).std() == approx(0.5, rel=0.05)


def test_a_list_that_did_not_operate_in_a_stratum():
    data = regions(north=[0.4, 0.3, 0.3], south=[0.4, 0.3, 0])
    fit = crc.Recommended(strata="region").fit(data)
    assert has_note(fit, "list 3 saw nobody where region is south")
    assert fit.groups("region").population.to_numpy() == approx(20_000, rel=0.06)


def test_a_list_that_did_not_operate_in_a_period():
    rng = np.random.default_rng(0)
    year = rng.integers(2000, 2020, 60_000)
    caught = rng.random((len(year), 3)) < 0.3
    caught[year < 2008, 0] = False
    fit = crc.Recommended(covariates="year").fit(from_histories(caught, year=year))
    assert has_note(fit, "list 1 saw nobody where year is 2000 to 2007")
    assert fit.groups("year").population.to_numpy() == approx(np.bincount(year - 2000), rel=0.1)


def test_units_of_unknown_group_are_shared_out_by_their_lists():
    rng = np.random.default_rng(0)
    female = rng.random(40_000) < 0.3
    caught = rng.random((40_000, 3)) < np.where(female[:, None], [0.7, 0.3, 0.3], [0.2, 0.3, 0.3])
    sex = pd.Series(np.where(female, "f", "m"))
    gaps = from_histories(caught, sex=sex.mask(~caught[:, 0] & (rng.random(40_000) < 0.9)))
    fit, whole = (
        crc.Recommended(covariates="sex", doubt=0).fit(data)
        for data in (gaps, from_histories(caught, sex=sex))
    )
    ours, known = fit.groups("sex"), whole.groups("sex")
    assert ours.observed.to_numpy() == approx(known.observed.to_numpy(), rel=0.03)
    assert (ours.upper - ours.lower)["f"] > 1.2 * (known.upper - known.lower)["f"]
    assert has_note(fit, "sex is unknown for")


def test_not_knowing_the_groups_widens_their_intervals_even_where_none_is_missing():
    rng = np.random.default_rng(0)
    sex = pd.Series(rng.choice(["f", "m"], 4000)).where(rng.random(4000) < 0.5)
    fit = crc.Recommended(covariates="sex", doubt=0).fit(
        from_histories(rng.random((4000, 3)) < 0.97, sex=sex)
    )
    women = fit.groups("sex").loc["f"]
    # The 2,000 of unknown sex are binomial, with a share that the other 2,000 estimate.
    assert women.upper - women.population == approx(1.96 * np.sqrt(2 * 2000 / 4), rel=0.1)


@pytest.mark.slow
@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 4), st.integers(15, 200), st.sampled_from([0, 0.4]))
def test_groups_add_up_and_lie_in_their_intervals_whatever_the_order(seed, lists, size, gaps):
    rng = np.random.default_rng(seed)
    x, kind = rng.normal(size=size), pd.Series(rng.choice(list("abcd"), size))
    caught = rng.random((size, lists)) < expit(rng.normal(0, 1, lists) + x[:, np.newaxis])
    caught[:2], known = True, rng.random((2, size)) >= gaps
    known[:, :2], kind[:2] = True, ["a", "b"]
    data = from_histories(caught, x=np.where(known[0], x, np.nan), kind=kind.where(known[1]))
    fit = crc.Recommended(covariates=["x", "kind"]).fit(data)
    for table in (fit.groups("kind"), fit.curve("x")):
        assert (table.observed.sum(), table.population.sum()) == approx(
            (data.observed, fit.population)
        )
        assert table.eval("observed <= lower <= population <= upper < inf").all()
    other = crc.Recommended(covariates=["kind", "x"]).fit(data.regroup(data.lists[::-1]))
    pd.testing.assert_frame_equal(other.groups("kind"), fit.groups("kind"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda data: crc.Recommended(covariates="agee").fit(data), "Did you mean 'age'"),
        (lambda data: crc.Recommended().fit(data).groups("sex"), "Add it to the estimator"),
        (lambda data: crc.Recommended(strata="age").fit(data).curve("age"), "a number or date"),
        (lambda data: crc.Recommended(strata="serial").fit(data), "may be an identifier"),
    ],
)
def test_refusals(call, message):
    caught = np.random.default_rng(0).random((2000, 2)) < 0.5
    serial = np.arange(2000)
    with pytest.raises(crc.DataError, match=message):
        call(from_histories(caught, age=serial % 9, sex=serial % 2, serial=serial))
