import json

import pytest
from pytest import approx

import crclib as crc
from crclib.analysis.open_population import analyse_open
from crclib.simulation.designs import OPEN
from tests.helpers import command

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
    assert "unevenly spaced" in repr(analyse_open(uneven))
    with pytest.raises(crc.DataError, match="not in order"):
        analyse_open(disordered)


@pytest.mark.parametrize("option", [{"strata": ["sex"]}, {"doubt": 0}])
def test_an_option_that_would_be_ignored_is_refused(option):
    with pytest.raises(crc.DataError, match=f"cannot use --{next(iter(option))}"):
        analyse_open(DATA, **option)
