import json

import pytest
from pytest import approx

import crclib as crc
from crclib.simulation.designs import OPEN
from tests.helpers import command, edited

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


def test_uneven_occasions_get_a_caution_and_disordered_ones_an_error():
    uneven, disordered = (
        DATA.regroup([f"t{each}" for each in kept]) for kept in ([1, 2, 3, 6, 7], [1, 3, 2, 4])
    )
    assert "unevenly spaced" in crc.analyse(uneven, method="open").warnings[0].text
    with pytest.raises(crc.DataError, match="not in order"):
        crc.analyse(disordered, method="open")


@pytest.mark.parametrize("option", [{"strata": ["sex"]}, {"doubt": 0}])
def test_an_option_that_would_be_ignored_is_refused(option):
    with pytest.raises(crc.DataError, match=f"cannot use --{next(iter(option))}"):
        crc.analyse(edited(DATA, sex=lambda rows: rows.index % 2), method="open", **option)


def test_an_open_population_gets_a_verdict_by_name_or_by_estimator():
    for method in ("open", crc.JollySeber()):
        result = crc.analyse(DATA, method=method, level=0.8)
        assert result.verdict == "clear"
        assert result.summary().population.median() == approx(300, rel=0.1)
        assert "80% interval" in result._repr_html_()
    birds = crc.analyse(crc.load("prinia"), method="open")
    assert [warning.code for warning in birds.warnings] == ["far-from-jolly-seber"]
