"""Ratios, trends and rates."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import crclib as crc
from crclib.simulation.designs import TRENDS
from tests.helpers import (
    aged_population,
    command,
    edited,
    extra_path,
    from_histories,
    small_and_long,
)

RISING, AGED = TRENDS["T"].draw(0)[1], aged_population().draw(0).data


def sample(sizes, chances, seed=0, **levels):
    """A group for each size, with its own chances and its own value of each column."""
    rows = np.repeat(np.broadcast_to(chances, (len(sizes), np.shape(chances)[-1])), sizes, axis=0)
    caught = np.random.default_rng(seed).random(rows.shape) < rows
    return from_histories(caught, **{name: np.repeat(each, sizes) for name, each in levels.items()})


CROSSED = sample(
    [600, 1200] * 2,
    [[0.6, 0.4, 0.3], [0.3, 0.3, 0.3]] * 2,
    year=[2019, 2019, 2020, 2020],
    sex=list("fmfm"),
)


@pytest.mark.slow
@small_and_long("runs", 8, 200)
def test_changing_lists_make_no_trend_and_a_doubling_does(runs):
    found = {
        name: pd.DataFrame(
            crc.Recommended(strata="year").fit(design.draw(run)[1]).ratios("year", 2010).iloc[-1]
            for run in range(runs)
        )
        for name, design in TRENDS.items()
    }
    for name, power in [("T", 1), ("T-", -1)]:
        assert found[name].seen.median() ** power > 2.2
        assert found[name].ratio.median() ** power <= 1.4
        assert found[name].eval("lower <= 1 <= upper").mean() >= 0.9
    assert (found["U"].lower > 1).mean() >= 0.8


def test_shared_doubt_cancels_in_a_ratio():
    result = crc.analyse(sample([4000, 8000], [0.5, 0.4, 0.3], sex=["f", "m"]), strata="sex")
    women, men = (result.groups["sex"].loc[sex] for sex in "fm")
    ratios = result.ratios("sex", reference="F")
    assert women.upper > men.lower
    assert 1 < ratios.lower["m"] < ratios.ratio["m"] == approx(2, rel=0.05)
    assert ratios.seen["m"] == men.observed / women.observed
    assert list(ratios.loc["f"]) == [1] * 4
    pd.testing.assert_frame_equal(result.estimate.ratios("sex", "f"), ratios)
    assert result.ratios("sex").upper["f"] == approx(1 / ratios.lower["m"])


@pytest.mark.parametrize("options", [{"method": "chapman"}, {"doubt": 0}])
def test_with_chance_alone_a_ratio_has_the_delta_methods_interval(options):
    data = sample([8000, 8000], [[0.3, 0.3], [0.5, 0.4]], sex=["f", "m"])
    parts = [crc.Chapman().fit(data.where({"sex": sex})) for sex in "fm"]
    error = np.hypot(*(part.standard_error / part.population for part in parts))
    row = crc.analyse(data, strata="sex", **options).ratios("sex", "f").loc["m"]
    assert row.ratio == approx(parts[1].population / parts[0].population, abs=error)
    assert np.log(row.upper / row.lower) == approx(2 * 1.96 * error, rel=0.15)


@pytest.mark.parametrize("method", ["recommended", "independence"])
def test_a_trend_is_a_poisson_regression_of_the_sizes(method):
    result = crc.analyse(RISING.where("year!=2012"), strata="year", method=method, replicates=200)
    table, trend = result.groups["year"], result.trend("year")
    years = sm.add_constant(table.index.astype(int) - 2010)
    for ours, column in [(trend.seen, table.observed), (trend.ratio, table.population)]:
        slope = sm.GLM(column.to_numpy(), years, sm.families.Poisson()).fit().params[1]
        assert ours == approx(np.exp(slope), rel=1e-5)
    assert trend.lower < 1 < trend.upper


def test_many_years_do_not_average_a_drift_away():
    def width(years):
        data = sample([20_000 // years] * years, [0.3] * 3, year=np.arange(2000, 2000 + years))
        trend = crc.analyse(data, strata="year").trend("year")
        return (years - 1) * np.log(trend.upper / trend.lower)

    # With independent years alone, it would fall as the root of their number.
    assert width(40) > 0.6 * width(5)


def test_dates_have_a_trend_for_each_year_and_equal_periods():
    rng = np.random.default_rng(0)
    weights = 1.2 ** (np.arange(1461) / 365.25)
    days = pd.to_timedelta(rng.choice(1461, 30_000, p=weights / weights.sum()), "D")
    data = from_histories(rng.random((30_000, 3)) < 0.5, onset=pd.Timestamp("2016-01-01") + days)
    result = crc.analyse(data, "onset")
    assert result.trend("onset").ratio == approx(1.2, abs=0.02)
    assert len(result.plot("onset").axes[0].lines[0].get_xdata()) == 48
    assert "along their trend" in repr(result)


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ("T", ("the records rise by", "do not show a rise")),
        ("T-", ("the records fall by", "do not show a fall")),
        ("U", ("the records rise by", "the data show a rise")),
    ],
)
def test_the_sentence_says_what_the_interval_settles(design, words):
    result = crc.analyse(TRENDS[design].draw(1)[1], strata="year")
    (part,), last = result.breakdowns(), result.ratios("year").iloc[-1]
    assert f"{words[0]} {abs(last.seen - 1):.0%}." in part.sentence
    assert part.sentence.endswith(f"{words[1]}.")


def test_codes_have_no_trend_unless_it_is_asked_for():
    result = crc.analyse(edited(RISING, district=lambda rows: rows.year - 2000), strata="district")
    assert result.breakdowns()[0].trend is None
    assert result.trend("district").seen > 1
    with pytest.raises(crc.DataError, match="needs a number or a date"):
        crc.analyse(AGED, strata="sex").trend("sex")


def test_a_stray_year_makes_no_trend():
    data = sample([400, 400, 400, 30], [0.5] * 3, year=[2018, 2019, 2020, 9999])
    result = crc.analyse(data, strata="year")
    assert "such as 9999" in result.warnings[0].text
    assert (result.breakdowns()[0].trend, result.breakdowns()[0].sentence) == (None, "")


def test_months_written_as_numbers_are_one_step_apart():
    data = sample([1000, 1100, 1210, 1331], [0.9] * 3, month=[201911, 201912, 202001, 202002])
    assert crc.analyse(data, strata="month").trend("month").ratio == approx(1.1, abs=0.005)


def test_the_fit_and_the_analysis_share_a_default_reference():
    result = crc.analyse(RISING, strata="year")
    assert list(result.estimate.ratios("year").ratio) == list(result.ratios("year").ratio)


def test_crossed_cells_may_each_differ_in_capture():
    chances = np.outer([0.15, 0.6, 0.6, 0.15], [1] * 3)
    data = sample([4000] * 4, chances, year=[2019, 2019, 2020, 2020], sex=list("fmfm"))
    ratios = crc.analyse(data, cross="year,sex").ratios("year,sex", "f").iloc[[1, 3]]
    assert (np.log(ratios.seen).abs() > 0.8).all() and (np.log(ratios.ratio).abs() < 0.4).all()
    assert ratios.eval("lower < 1 < upper").all()


@pytest.mark.parametrize(
    ("ages", "message"),
    [
        (["0-14", "15-29", "45+"], "follows a gap"),
        (["0-14", "0-4", "15-29", "30+"], "overlaps"),
        ([*range(20), *range(21, 80)], "age = 21 follows a gap"),
    ],
)
def test_denominators_must_count_each_age_once(ages, message):
    with pytest.raises(crc.DataError, match=message):
        crc.analyse(
            AGED, bands={"age": [30]}, denominators=pd.DataFrame({"age": ages, "population": 9})
        )


def test_a_row_that_sums_the_others_is_left_out_whatever_its_name():
    people = pd.concat([PEOPLE, PEOPLE.groupby("Year").sum().reset_index().assign(SEX="Persons")])
    result = crc.analyse(CROSSED, strata="year", denominators=people)
    assert list(result.rates("year").denominator) == [30_000] * 2


def test_a_crossed_table_adds_up_to_its_margins_and_compares_within_years():
    result = crc.analyse(CROSSED, cross="year,sex", reference={"sex": "f"})
    cells, ratios = result.groups["year,sex"], result.ratios("year,sex")
    assert list(cells.index) == ["2019, f", "2019, m", "2020, f", "2020, m"]
    assert cells.population.iloc[:2].sum() == approx(result.groups["year"].population["2019"])
    assert list(ratios.ratio) == approx([1, 2, 1, 2], rel=0.15)
    assert result.ratios("year,sex", "2020, m").ratio["2020, m"] == 1
    shares = result.completeness_by("sex").completeness["list 1"]
    assert list(shares) == approx([0.6, 0.3], abs=0.05)


@pytest.mark.parametrize("method", ["recommended", "independence"])
def test_completeness_counts_only_where_a_list_operated(method):
    data = sample([3000] * 4, [[0.5, 0.4, 0]] * 2 + [[0.5, 0.4, 0.5]] * 2, year=range(2015, 2019))
    result = crc.analyse(data, strata="year", method=method, replicates=50)
    assert list(result.completeness.completeness) == approx([0.5, 0.4, 0.5], abs=0.04)
    assert list(result.completeness_by("year").loc["list 3"].index) == ["2017", "2018"]
    assert "list 3 counts only where it operated" in repr(result)


PEOPLE = pd.DataFrame(
    [(year, sex, 10_000 * (1 + (sex == "M"))) for year in (2018, 2019, 2020) for sex in "FM"],
    columns=["Year", "SEX", "Population"],
)


def test_denominators_are_summed_over_what_the_data_cover():
    totals = pd.DataFrame([(2019, "Total", 30_000)], columns=PEOPLE.columns)
    result = crc.analyse(CROSSED, cross=["year", "sex"], denominators=pd.concat([PEOPLE, totals]))
    assert list(result.rates("year").denominator) == [30_000] * 2
    assert list(result.rates("sex").denominator) == [20_000, 40_000]
    cells = result.groups["year,sex"][["observed", "population", "lower", "upper"]]
    expected = cells.to_numpy() * np.array([[10], [5], [10], [5]])
    assert result.rates("year,sex").iloc[:, 1:].to_numpy() == approx(expected)
    women = crc.analyse(CROSSED.where("sex=f"), strata="year").rates("year", PEOPLE)
    assert list(women.denominator) == [10_000] * 2


@pytest.mark.parametrize(
    "ages",
    [
        pd.Series(1000, range(80)),
        pd.Series([15_000, 15_000, 50_000], ["<15", "15-29", "30+"]),
        pd.Series([30_000, 50_000], ["under 30", "30 and over"]),
    ],
)
@pytest.mark.parametrize("role", ["covariates", "strata"])
def test_denominators_follow_the_bands(ages, role):
    result = crc.analyse(AGED, **{role: "age"}, bands={"age": [30]})
    assert list(result.rates("age", ages.rename_axis("age")).denominator) == [30_000, 50_000]
    with pytest.raises(crc.DataError, match="age = 25-34 lies across"):
        result.rates("age", pd.DataFrame({"age": ["0-24", "25-34"], "population": 9}))


def test_a_group_with_no_denominator_or_too_small_a_one_is_named():
    people = pd.DataFrame({"year": [2019], "population": [100]})
    result = crc.analyse(CROSSED, strata="year", denominators=people)
    assert "above its denominator for year = 2019." in result.warnings[0].text
    assert "for year = 2020." in result.notes[-1]
    assert result.rates("year").rate.isna().tolist() == [False, True]
    with pytest.warns(UserWarning, match="only part of one, for sex = m"):
        crc.analyse(CROSSED, strata=["year", "sex"]).rates("sex", PEOPLE.iloc[:-1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": {"sex": "x"}}, "no group 'x'"),
        ({"cross": "sex"}, "two or more"),
        ({"denominators": PEOPLE}, "none is among the groups"),
        ({"strata": "sex", "denominators": PEOPLE.iloc[[0, 0]]}, "same group"),
        ({"strata": "sex", "denominators": PEOPLE.assign(Population=-1)}, "0 or more"),
        ({"strata": "sex", "denominators": PEOPLE.iloc[:, :2]}, "no column 'population'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(crc.DataError, match=message):
        crc.analyse(CROSSED, **options)


def test_versions_of_a_table_pool_their_ratios():
    versions = [sample([2000, size], [0.6] * 3, size, sex=["f", "m"]) for size in (2000, 3000)]
    row = crc.analyse(versions, strata="sex", doubt=0).ratios("sex", "f").loc["m"]
    assert row.lower < 1.02 < row.ratio == approx(1.25, abs=0.03) and row.upper > 1.48


def test_nothing_new_shows_a_hidden_group():
    sizes, years = [300, 300, 4, 300, 300], range(2016, 2021)
    sample(sizes, [0.9] * 3, year=years, sex=list("fmfmf")).to_frame().to_csv("a.csv", index=False)
    pd.DataFrame({"year": years, "population": 10**5}).to_csv("people.csv", index=False)
    options = ["a.csv", "--cross", "year,sex", "--denominators", "people.csv", "--json"]
    full, hidden = (
        json.loads(command("estimate", *options, "--hide-below", n).stdout) for n in "05"
    )
    assert (list(full["trends"]), len(full["rates"]["year"]), len(full["ratios"]["year,sex"])) == (
        ["year"],
        5,
        5,
    )
    assert (hidden["trends"], hidden["completeness_by_group"]) == ({}, {})
    assert hidden["groups"]["year,sex"] == hidden["ratios"]["year,sex"] == []
    shown = {row["group"] for row in hidden["groups"]["year"]}
    assert len(shown) == 3 and "2018" not in shown
    assert {row["group"] for key in ("rates", "ratios") for row in hidden[key]["year"]} <= shown


@settings(max_examples=5)
@given(st.permutations(CROSSED.lists))
def test_the_order_of_lists_changes_no_ratio(lists):
    first, second = (
        crc.Recommended(strata="sex").fit(data).ratios("sex")
        for data in (CROSSED, CROSSED.regroup(lists))
    )
    pd.testing.assert_frame_equal(first, second)


def test_the_field_cases():
    def analysed(name, times=1, **options):
        data = edited(
            crc.read(extra_path(f"field/{name}.csv")), count=lambda rows: rows["count"] * times
        )
        return crc.analyse(data, **options)

    flat = analysed("flat_trend", strata="year")
    last = flat.ratios("year").iloc[-1]
    assert last.lower < 1 < last.upper and last.ratio < 1.4
    first = flat.rates("year", extra_path("field/flat_trend_denominators.csv")).iloc[0]
    assert first.seen == approx(16.8) and first.lower < 50 < first.upper
    for times in (1, 100):
        assert (
            0.8
            < analysed("improving_register", times, strata="year").ratios("year").ratio.iloc[-1]
            < 1.25
        )
    assert analysed("year_by_sex", strata=["year", "sex"]).ratios("sex", "f").ratio["m"] == approx(
        2, rel=0.05
    )
