import json
import re
import shutil
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import crclib as crc
from crclib.reporting import build
from crclib.reporting.exports import table_files
from crclib.reporting.files import write_together
from crclib.reporting.records import table_record
from crclib.reporting.rendering import render
from tests.helpers import build_report, write_notebook

OUT = Path("out {x}")
ANSWER = """
import crclib as crc
data = crc.Captures.from_counts({"10": 40, "01": 30}, [name, "b"], simulated=True)
report = crc.Report(seed=seed)
report.heading(name)
report.say(name)
report.answer(crc.Chapman().fit(data), name)
report.table(data.overlap(), name)
"""


@pytest.fixture(scope="module")
def good_report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("good")
    return build_report(write_notebook(folder / "my.ipynb"), {}, folder / "out").parent


@pytest.mark.slow
def test_users_text_stays_text_and_the_json_is_strict():
    name = '<script>"\\n\n\n$a$ `x` {y}</script>'
    source = write_notebook(
        "my.ipynb", ANSWER, parameters="seed = 0\nname = 'a'", title="# Sum $x^2$"
    )
    page = build_report(source, {"name": name}, OUT).read_text()
    assert "<script" not in page + (OUT / "index.html").read_text()
    assert "<msup>" in page
    results = json.loads((OUT / "my.json").read_text(), parse_constant=pytest.fail)
    assert (results["format"], results["version"]) == ("crclib-results", 1)
    assert results["parameters"] == {"seed": 0, "name": name}
    headline = results["headline"]
    assert (headline["lists"][0], headline["upper"], headline["simulated"]) == (name, None, True)
    assert "Simulated data" in headline["text"]
    nbformat.validate(nbformat.read(OUT / "my.ipynb", 4))


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("1 / 0", "ZeroDivisionError(?s:.*)code cell 2, which begins: 1 / 0"),
        ("import sys; sys.exit(0)", "SystemExit"),
        ("import os; os._exit(1)", "kernel died"),
    ],
)
@pytest.mark.slow
def test_a_failed_run_leaves_the_last_good_report(good_report, code, message):
    shutil.copytree(good_report, OUT)
    good = {path: path.read_text() for path in OUT.iterdir()}
    with pytest.raises(crc.CrcError, match=message):
        build_report(write_notebook("my.ipynb", code), {}, OUT)
    assert {path: path.read_text() for path in OUT.iterdir()} == good


@pytest.mark.parametrize(
    ("name", "parameters", "given", "out", "message"),
    [
        ("my", "seed = 0", {"sed": "1"}, "out", "no parameter 'sed'"),
        ("my", "seed = 0\nx = abs(1)", {}, "out", "Line 2 of the parameters cell"),
        ("my", "seed = 0", {}, ".", "overwrite its own source"),
        ("index", "seed = 0", {}, "out", "cannot be named"),
        ("my", "seed = 0", {}, "my.ipynb/out", "Cannot write"),
    ],
)
def test_mistakes_are_caught_before_a_kernel_starts(
    monkeypatch, name, parameters, given, out, message
):
    monkeypatch.setattr(build, "execute", pytest.fail)
    with pytest.raises(crc.DataError, match=message):
        build_report(write_notebook(f"{name}.ipynb", parameters=parameters), given, Path(out))


@pytest.mark.slow
def test_a_foreign_index_page_is_left_alone():
    OUT.mkdir()
    (OUT / "index.html").write_text("mine")
    build_report(write_notebook("my.ipynb"), {}, OUT)
    assert (OUT / "index.html").read_text() == "mine"


@pytest.mark.slow
def test_a_figure_of_your_own_is_shown_once_with_alt_text():
    code = (
        "import crclib as crc, matplotlib.pyplot as plt\nplt.plot([1, "
        "2])\ncrc.Report().figure(plt.gcf(), 'A <rising> line')"
    )
    page = build_report(write_notebook("my.ipynb", code), {}, OUT).read_text()
    assert page.count("<img") == page.count('alt="A &lt;rising&gt; line"') == 1


@pytest.mark.parametrize("name", ["my.html", "my.ipynb", "my.json", "my.docx"])
def test_a_file_that_crclib_did_not_write_is_never_replaced(monkeypatch, name):
    monkeypatch.setattr(build, "execute", pytest.fail)
    monkeypatch.setattr(build, "require_formats", list)
    OUT.mkdir()
    write_notebook(OUT / name)
    with pytest.raises(crc.DataError, match=f"{name} was not written by crclib"):
        build_report(write_notebook("my.ipynb"), {}, OUT, formats=["docx"])


@pytest.mark.slow
def test_a_rebuild_removes_its_own_exports_only_and_nothing_of_an_earlier_run_survives():
    source = write_notebook(
        "my.ipynb",
        ANSWER,
        "import warnings; warnings.warn('A' + 'LERT')",
        parameters="seed = 0\nname = 'a'",
    )
    notebook = nbformat.read(source, 4)
    notebook.cells[-1].outputs = [nbformat.v4.new_output("stream", text="PLANTED")]
    notebook.metadata.papermill = {"parameters": {"name": "PLANTED"}}
    nbformat.write(notebook, source)
    build_report(source, {}, OUT, tables=True)
    (ours,) = (OUT / "my-files").iterdir()
    (theirs := OUT / "my-files" / "table-07-mine.csv").touch()
    build_report(source, {}, OUT)
    assert (ours.exists(), theirs.exists()) == (False, True)
    assert not any(re.search("PLANTED|ALERT", path.read_text()) for path in OUT.glob("*.*"))


@pytest.mark.parametrize("locked", ["a", "b", "c"])
def test_files_change_together_or_not_at_all(monkeypatch, locked):
    write_together(OUT, dict.fromkeys("abc", "old"))
    replace = Path.replace

    def unless_locked(source, target):
        if OUT / locked in (source, target):
            raise PermissionError(13, "in use")
        assert source.parent.stat().st_mode == OUT.stat().st_mode
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", unless_locked)
    with pytest.raises(crc.DataError, match=f"{locked}: in use. Close it"):
        write_together(OUT, dict.fromkeys("abd", "new"), stale=["c"])
    assert {path.name: path.read_text() for path in OUT.iterdir()} == dict.fromkeys("abc", "old")


def test_an_authors_markdown():
    Path("my map.png").write_bytes(b"\x89PNG")
    source = (
        "## The Data, again\n\n[a](#The-Data,-again) [b](#the-data-again)\n\n"
        "![x](my map.png) ![y](my%20map.png) ![z](<my map.png>)\n\n"
        "$$\\begin{aligned} a &= 1 \\\\ b &= 2 \\end{aligned}$$"
    )
    _, page = render(
        nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(source)]), "a", Path()
    )
    assert all(f'id="{name}"' in page for name in ("The-Data,-again", "the-data-again"))
    assert page.count('src="data:image/png;base64,iVBORw=="') == 3
    assert (page.count("<mtr>"), "&amp;" in page) == (2, False)


def test_exports_keep_text_as_text_and_every_digit():
    frame = pd.DataFrame(
        {"band": ["1-4", "5/9", "Mar 20", "under 5"], "p": [1.2345678912e-20, 1, 2, 3]}
    )
    (content,) = table_files([table_record(frame, "x")]).values()
    assert content.decode("utf-8-sig").split()[1:3] == ["'1-4,1.2345678912e-20", "'5/9,1.0"]
    assert b"'Mar 20" in content
    assert b"'under" not in content
