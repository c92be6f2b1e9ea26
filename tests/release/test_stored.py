"""What users stored with a release still opens. Files in no folder were made at e538912."""

import json
import shutil
from pathlib import Path

import pytest

from tests.helpers import ROOT, command

pytestmark = pytest.mark.slow
STORED, PRINIA = Path(__file__).with_name("stored"), ROOT / "data" / "prinia.csv"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The released notebook, run from the released parameter file beside a released report."""
    folder = tmp_path_factory.mktemp("stored")
    shutil.copy(STORED / "results.json", folder / "earlier.json")
    (folder / "earlier.html").touch()
    done = command("report", STORED / "my_study.ipynb", "-f", STORED / "runs.yaml", "--out", folder)
    assert done.returncode == 0, done.stderr
    return folder


def test_the_index_lists_a_released_report(folder):
    stored, index = (
        json.loads((STORED / "results.json").read_text()),
        (folder / "index.html").read_text(),
    )
    assert 'href="earlier.html"' in index
    assert stored["title"] in index
    assert stored["headline"]["text"] in index


def test_a_released_notebook_runs_from_a_released_parameter_file(folder):
    stored = json.loads((STORED / "results.json").read_text())
    first, second = (
        json.loads((folder / f"my_study-{run}.json").read_text()) for run in ("first", "2024")
    )
    assert first["parameters"] == stored["parameters"]
    assert second["parameters"] == stored["parameters"] | {"seed": 7}
    assert first["headline"]["observed"] == stored["headline"]["observed"]
    assert first["data"] == stored["data"]
    assert set(stored) <= set(first)
    assert set(stored["headline"]) <= set(first["headline"])


@pytest.mark.parametrize(
    ("notebook", "options", "observed", "caption"),
    [
        ("template", ["--strata", "gender"], 5670, "Estimates by gender"),
        ("template", ["-p", f"file={PRINIA}", "--lists", "week*", "--method", "open"], 151, "Surv"),
        ("starter", [], 8965, "Estimates compared"),
        pytest.param("prinia", [], 151, "The number present", marks=pytest.mark.study),
    ],
)
def test_copies_of_released_notebooks_run(notebook, options, observed, caption):
    source = STORED / "cea91f5" / f"{notebook}.ipynb"
    done = command("report", source, *options, "-p", "replicates=20")
    assert done.returncode == 0, done.stderr
    results = json.loads(Path(f"reports/{notebook}.json").read_text())
    assert results["headline"]["observed"] == observed
    assert any(table["caption"].startswith(caption) for table in results["tables"])
