import json
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from statsmodels.stats.contingency_tables import StratifiedTable

import crclib as crc
from crclib.analysis.open_verdict import open_cautions
from crclib.estimators.open_population.transients import transience
from crclib.simulation.designs import FIELD, OPEN
from tests.helpers import command, edited, extra_path, from_histories, small_and_long

DATA = OPEN["K10"].draw(0)[1]


@pytest.mark.slow
def test_the_warning_leads_to_one_curve_in_both_commands():
    DATA.to_frame().to_csv("voles.csv", index=False)
    assert "--method open" in command("estimate", "voles.csv").stdout
    printed = json.loads(command("estimate", "voles.csv", "--method", "open", "--json").stdout)
    middle = printed["occasions"][9]
    assert middle["lower"] < 300 < middle["upper"]
    assert middle["survival_lower"] < 0.9 < middle["survival_upper"]
    assert middle["arrivals_lower"] <= 30 < middle["arrivals_upper"]

    assert command("report", "voles.csv", "--method", "open", "--out", ".").returncode == 0
    with open("voles.json") as file:
        tables = {each["caption"]: each["rows"] for each in json.load(file)["tables"]}
    assert tables["The number present, with 95% intervals"][9][:2] == [
        "t10",
        approx(middle["population"]),
    ]
    assert tables["Survival, with 95% intervals"][9][1] == approx(middle["survival"])


def test_occasions_out_of_order_are_refused():
    with pytest.raises(crc.DataError, match="not in order"):
        crc.analyse(DATA.regroup(["t1", "t3", "t2", "t4"]), method="open")


@pytest.mark.parametrize("option", [{"covariates": ["sex"]}, {"doubt": 0}])
def test_an_option_that_would_be_ignored_is_refused(option):
    with pytest.raises(crc.DataError, match=f"cannot use --{next(iter(option))}"):
        crc.analyse(edited(DATA, sex=lambda rows: rows.index % 2), method="open", **option)


def test_an_open_population_gets_a_verdict_by_name_or_by_estimator():
    for method in ("open", crc.JollySeber()):
        result = crc.analyse(DATA, method=method, level=0.8)
        assert result.verdict == "clear"
        assert result.summary().population.median() == approx(300, rel=0.1)
        assert "80% interval" in result._repr_html_()


@pytest.mark.slow
@pytest.mark.parametrize("name", FIELD)
@small_and_long("runs", 25, 200)
def test_field_designs(name, runs):
    fits = (crc.OpenPopulation().fit(FIELD[name].draw(run)[1]) for run in range(runs))
    rows = pd.concat(fit.summary([(len(fit.schedule.names) + 1) // 2]) for fit in fits)
    assert (rows.population / 300 - 1).abs().median() < 0.15
    assert rows.eval("lower <= 300 <= upper").sum() >= int(0.88 * runs)
    assert rows.survival.median() == approx(0.8, abs=0.05)


def test_transients_are_counted_named_and_kept_out_of_survival():
    sample, data = FIELD["P"].draw(0)
    result = crc.analyse(data, method="open")
    assert result.occasions.eval("residents / population").median() == approx(2 / 3, abs=0.1)
    assert result.ever_present["lower"] < len(sample.units) < result.ever_present["upper"]
    assert "Each size counts them too" in result.warnings[0].text
    assert "sizes too high" in crc.analyse(data, method=crc.JollySeber()).warnings[0].text


def test_the_test_for_transients_is_mantel_and_haenszels():
    data, tables = FIELD["P"].draw(0)[1], []
    rows = data.histories.repeat(data.counts, axis=0)
    for at in range(1, rows.shape[1] - 1):
        caught = rows[rows[:, at]]
        tables.append(pd.crosstab(caught[:, :at].any(axis=1), caught[:, at + 1 :].any(axis=1)))
    assert transience(data) == approx(StratifiedTable(tables).test_null_odds().statistic ** 0.5)


def test_two_very_different_kinds_cannot_make_the_curve_explode():
    chances = np.repeat([0.85, 0.06], [40, 360])[:, np.newaxis]
    result = crc.analyse(
        from_histories(np.random.default_rng(0).random((400, 12)) < chances), method="open"
    )
    assert result.summary().population.max() < 800
    assert "too low" in {each.code: each.text for each in result.warnings}["unequal-capture"]


def test_survival_is_for_a_unit_of_time_whatever_the_method_and_names():
    data = FIELD["Q"].draw(0)[1]
    weekly = {str(date(2021, 1, 4) + timedelta(weeks=int(n[1:]))): n for n in data.lists}
    dated, steps = (crc.analyse(each, method="open") for each in (data.regroup(weekly), data))
    assert dated.schedule.unit == "week"
    assert dated.occasions.to_numpy() == approx(steps.occasions.to_numpy(), nan_ok=True)
    jolly = crc.analyse(data, method=crc.JollySeber())
    assert jolly.occasions.survival["t4"] == approx(jolly.jolly_seber.survival[3] ** (1 / 4))


def test_strata_have_a_curve_each_and_add_up():
    frames = [OPEN[name].draw(0)[1].to_frame().assign(sex=name) for name in ("K10", "K20")]
    data = crc.Captures.from_frame(pd.concat(frames), DATA.lists, "count")
    result, alone = crc.analyse(data, strata="sex", method="open"), crc.analyse(DATA, method="open")
    groups = result.groups["sex"].population
    assert list(groups["K10"]) == approx(list(alone.occasions.population))
    assert list(result.occasions.population) == approx(list(groups["K10"] + groups["K20"]))
    assert result.interval.lower < 600 < result.interval.upper
    assert list(result.summary().group.unique()) == ["total", "K10", "K20"]
    assert len(result.plot("sex").axes[0].lines) == 2


def test_few_recaptures_and_lists_that_may_not_be_occasions_are_warned_of():
    caught = np.random.default_rng(0).random((300, 5)) < 0.04
    data = from_histories(caught).regroup({f"list{n}": f"list {n}" for n in range(1, 6)})
    assert {"few-recaptures", "unconfirmed-order"} <= {
        w.code for w in crc.analyse(data, method="open").warnings
    }
    told = crc.analyse(data, method="open", in_time_order=True)
    assert told.verdict == "unreliable" and "unconfirmed-order" not in {
        w.code for w in told.warnings
    }


def test_an_estimate_far_from_jolly_sebers_says_which_way():
    fit = crc.OpenPopulation().fit(DATA)
    for factor, way, serious in [(3, "high", False), (0.1, "low", True)]:
        curve = fit.summary().eval(f"population = population * {factor}").drop(columns="residents")
        (warning,) = open_cautions(fit, curve)
        assert (f"this estimate is too {way}" in warning.text, warning.serious) == (True, serious)


def test_the_field_cases():
    def occasions(name, *options):
        printed = command(
            "estimate", extra_path(f"field/{name}.csv"), "--method", "open", "--json", *options
        )
        result = json.loads(printed.stdout)
        return pd.DataFrame(result["occasions"]).median(numeric_only=True), result["ever_present"]

    passing, years = occasions("transients")[0], occasions("uneven_years")[0]
    assert list(passing[["population", "residents", "survival"]]) == approx(
        [300, 200, 0.85], rel=0.1
    )
    assert list(years[["population", "survival"]]) == approx([400, 0.8], rel=0.05)
    robust, ever = occasions("log_sessions", "--id", "tag", "--source", "session,night")
    assert [robust.population, robust.survival, ever["population"]] == approx(
        [88.5, 0.75, 159], rel=0.05
    )
