import json
import subprocess
import sys
import tomllib

import pytest

import crclib as crc
from crclib.reporting import build
from tests.helpers import ROOT, command

WTC = ROOT / "data" / "wtc.csv"


def test_estimate_prints_the_lists_and_the_interval():
    result = command("estimate", WTC, "--lists", "volunteers, employers,passes", "--count", "count")
    assert result.returncode == 0
    for expected in (
        "volunteers, employers, passes",
        "8,965",
        "95% interval",
        "Assumes",
        "Verdict: clear",
    ):
        assert expected in result.stdout


def test_estimate_as_json():
    result = json.loads(command("estimate", WTC, "--json").stdout)
    assert (result["version"], result["observed"]) == (1, 8965)
    assert result["observed"] < result["lower"] < result["population"] < result["upper"]


def test_json_is_valid_under_any_console_encoding():
    printed = command(
        "estimate", "--sizes", "90,80", "--overlap", "30", "--lists", "é,医😀", "--json"
    )
    assert json.loads(printed.stdout.encode("ascii"))["lists"] == ["é", "医😀"]


def test_two_lists_from_their_sizes():
    options = ["--sizes", "792,353", "--overlap", "45", "--method", "chapman", "--json"]
    result = json.loads(command("estimate", *options).stdout)
    assert result["population"] == pytest.approx(793 * 354 / 46 - 1)
    assert [row["observed"] for row in result["completeness"]] == [792, 353]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["estimate", "nowhere.csv"], "nowhere.csv: No such file"),
        (["estimate", WTC, "--lists", "a,b"], "no column 'a'"),
        (["report", "wct"], "Did you mean 'wtc'"),
        (["report"], "or else --all"),
        (["estimate"], "or else --sizes"),
        (["estimate", "--sizes", "5,9", "--overlap", "6"], "at most the smaller"),
        (["estimate", WTC, "--doubt", "much"], "doubt must be a number"),
        (["report", "wtc", "--format", "odt"], "--format must be"),
        (["report", "wtc", "--all"], "or else --all"),
        (["report", "wtc", "-p", "criterion=dic"], "criterion must be"),
        pytest.param(["report", "wtc", "-p", "prior_sd=-1"], "code cell", marks=pytest.mark.slow),
    ],
)
def test_a_mistake_prints_one_message_and_exits_2(arguments, message):
    result = command(*arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.startswith("crclib: ")
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_importing_loads_nothing_heavy():
    code = (
        "import sys, crclib.cli; print({'numpy', 'pandas', 'scipy', 'papermill'} & "
        "set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_the_version_from_a_real_process():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    printed = subprocess.check_output([sys.executable, "-m", "crclib", "--version"], text=True)
    assert printed == f"crclib {declared}\n"


def test_all_builds_what_make_reports_builds(monkeypatch):
    monkeypatch.setattr(build, "build_reports", lambda notebook, runs, *_: list(runs))
    built = command("report", "--all").stdout.replace("Wrote ", "").split()
    assert built == sorted({each.stem for each in ROOT.glob("notebooks/*.ipynb")} - {"explorer"})


def test_both_commands_take_every_option_and_group_them_in_their_help():
    for name in ("estimate", "report"):
        shown = command(name, "--help").stdout
        for option in set(vars(crc.Options())) - {"file"}:
            assert f"  --{option.replace('_', '-')} " in shown
        assert (
            shown.index("The method:") < shown.index("--level") < shown.index("Reading the file:")
        )
        assert "sample-coverage" in shown


def test_a_shipped_name_with_a_level_and_a_factor():
    printed = json.loads(
        command("estimate", "wtc", "--level", "0.8", "--factor", "2", "--json").stdout
    )
    fit = crc.Recommended(factor=2).fit(crc.load("wtc"))
    assert [printed[key] for key in ("lower", "upper", "level")] == [*fit.interval(0.8), 0.8]


def test_estimate_hides_small_counts_and_uses_the_units():
    arguments = ["estimate", "--sizes", "90,80", "--overlap", "3", "--hide-below", "5"]
    shown = command(*arguments, "--units", "foxes").stdout
    assert "share fewer than 5 foxes" in shown and "completeness" not in shown
    assert json.loads(command(*arguments, "--json").stdout)["completeness"] == []


@pytest.mark.parametrize("option", ["--strata=gendre", "--where=gendre=male", "--bands=gendre=3"])
def test_a_mistyped_column_is_refused_before_a_kernel_starts(option, monkeypatch):
    monkeypatch.delattr(build, "execute")
    command("new", "mine")
    file = ROOT / "data" / "scotland.csv"
    for target in ([file], ["scotland"], ["mine.ipynb", "-p", f"file={file}"]):
        result = command("report", *target, option)
        assert (result.returncode, "Did you mean 'gender'" in result.stderr) == (2, True)


@pytest.mark.slow
def test_a_plain_estimate_loads_none_of_the_slow_libraries():
    slow = {"joblib", "matplotlib", "numba", "scipy.optimize", "scipy.stats", "scipy.sparse.linalg"}
    script = (
        "import atexit, sys, crclib.cli; "
        f"atexit.register(lambda: print({slow} & set(sys.modules))); crclib.cli.run()"
    )
    command = [sys.executable, "-c", script, "estimate", "wtc"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert ("12,126" in printed, printed.splitlines()[-1]) == (True, "set()")


def test_an_option_that_a_case_study_lacks_points_to_the_general_report():
    refusal = command("report", "prinia", "--method", "open")
    assert refusal.returncode == 2
    assert "crclib report template -p file=prinia" in refusal.stderr
