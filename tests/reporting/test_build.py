import json
from pathlib import Path

import nbformat
import pytest

import crclib as crc
from crclib.reporting import build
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
def test_a_failed_run_leaves_the_last_good_report(code, message):
    OUT.mkdir()
    good = {OUT / f"my.{ending}": "good" for ending in ("html", "json", "ipynb")}
    for path, text in good.items():
        path.write_text(text)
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
