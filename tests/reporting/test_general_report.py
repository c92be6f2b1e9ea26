import json
import re
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import ROOT, aged_population, command, extra_path, three

pytestmark = pytest.mark.slow
SMALL = ["-p", "replicates=20"]


def report(*arguments):
    result = command("report", *arguments, *SMALL)
    assert (result.returncode, result.stderr) == (0, "")
    page = Path(result.stdout.split("\n")[0].removeprefix("Wrote "))
    assert '<pre class="output' not in page.read_text()
    return page.read_text(), json.loads(page.with_suffix(".json").read_text())


def test_from_patient_records_to_a_private_report_with_exports():
    rows = aged_population(600).draw(0).data.to_frame()
    units = rows.loc[rows.index.repeat(rows.pop("count"))].rename(
        columns={"A": "=1+1", "B": "<b>x</b>"}
    )
    units["Patient ID"] = [f"SECRET{n}" for n in range(len(units))]
    units["name"] = "Secretname"
    units.to_csv("cases.csv", index=False)
    page, results = report(
        "cases.csv",
        "--covariates",
        "Age",
        "--strata",
        "sex",
        "--title",
        "A <i>title",
        "--tables",
        "--figures",
        "svg",
        "--simulated",
    )
    assert results["title"] == "A <i>title (simulated data)"
    assert results["headline"]["observed"] == len(units)
    assert "<b>x" not in page
    assert "By sex" in page
    for path in Path("reports").rglob("*.*"):
        assert "secret" not in path.read_text().lower(), path
    pairs = pd.read_csv(next(Path("reports/cases-files").glob("table-02*")))
    assert pairs.pair[0] == "'=1+1 and <b>x</b>"
    assert len(list(Path("reports/cases-files").glob("*.svg"))) == page.count("<img")


def test_small_cells_are_hidden_everywhere():
    three(410, 320, 230, 3, 0, 0, 0).to_frame().to_csv("a.csv", index=False)
    page, results = report("a.csv", "--hide-below", "5", "--lists", "A,B,C", "--figures", "png")
    assert "fewer than 5 units" in page
    assert not re.search(r"\b3 units", page + Path("reports/a.ipynb").read_text())
    assert not any({"overlap", "fitted"} & set(table["columns"]) for table in results["tables"])
    assert results["data"][0]["sha256"] is None
    assert Path("reports/a-files/figure-01.png").read_bytes().startswith(b"\x89PNG")


def test_one_parameter_file_describes_several_runs():
    Path("a.csv").write_text(
        "A,B,region,n\n1,0,north,40\n0,1,north,30\n1,1,north,20\n1,0,south,9\n0,1,south,8\n"
    )
    Path("runs.yaml").write_text(
        "units: cases\nruns:\n  north:\n    where: region=north\n  south:\n    where: "
        "region=south\n"
    )
    page, north = report("a.csv", "-f", "runs.yaml")
    assert north["headline"]["population"] == pytest.approx(150, abs=0.01)
    assert page.count("Skipped") >= 4
    south = json.loads(Path("reports/a-south.json").read_text())["headline"]
    assert (south["population"], south["text"]) == (
        None,
        "No estimate is possible. There are at least 17 cases.",
    )


def test_a_new_notebook_renders_and_is_never_overwritten():
    assert command("new", "mine").returncode == 0
    _, results = report("mine.ipynb", "-p", f"file={ROOT / 'data' / 'ipd.csv'}")
    assert results["headline"]["observed"] == 2779
    assert command("new", "mine").returncode == 2


@pytest.mark.parametrize(
    ("name", "options"), [("new_orleans", []), ("manila", ["--strata", "perpetrator"])]
)
def test_sparse_tables(name, options):
    page, results = report(extra_path(f"{name}.csv"), *options)
    assert "stepwise" in page
    conventional = results["estimates"][0]
    assert conventional["observed"] < conventional["population"] < 1500
    assert results["headline"]["method"] == "posterior"
