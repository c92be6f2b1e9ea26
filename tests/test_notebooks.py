"""Every notebook runs at a small size, and makes a report that meets the house standard."""

import json
import re
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_notebook
from playwright.sync_api import sync_playwright

import crclib as crc
from crclib.reporting.build import bundled_notebooks, case_studies
from crclib.reporting.parameters import defaults_of
from crclib.reporting.rendering import render
from tests.helpers import build_report, chromium, extra_path

NOTEBOOKS = bundled_notebooks()
pytestmark = pytest.mark.slow


def build_small(name, out="out"):
    is_study = NOTEBOOKS[name].parent.name == "methods"
    return build_report(NOTEBOOKS[name], {"replicates": "4" if is_study else "20"}, Path(out))


@pytest.mark.parametrize(
    "name",
    [
        name if name in case_studies() else pytest.param(name, marks=pytest.mark.study)
        for name in NOTEBOOKS
    ],
)
def test_notebook(name, request):
    source = nbformat.read(NOTEBOOKS[name], 4)
    assert not any(cell.get("outputs") for cell in source.cells), "Clear the outputs."
    assert {"seed", "replicates"} <= set(defaults_of(source))
    page = (request.getfixturevalue("wtc") if name == "wtc" else build_small(name)).read_text()
    assert '<pre class="output' not in page, "A raw value or warning is showing."
    assert not re.search(r"\bnan\b", re.sub(r"<details.*?</details>|<[^>]*>", "", page, flags=re.S))
    assert page.count("<img") == len(re.findall(r'<img[^>]* alt="[^"]{20,}"', page))
    assert "Provenance" in page
    if name == "tutorial":
        assert re.search(r"By hand, exp\(intercept\) is ([\d,]+) .* crclib gave \1\.", page)


@pytest.mark.parametrize(
    ("name", "parameter", "file", "others", "observed"),
    [
        ("birds", "survey", "bbs/species_14_regions.csv", {}, 402),
        ("birds", "survey", "bbs/RhodeIs_2022release.csv", {"years": "2012,2013,2014"}, 70),
        ("multiple_sclerosis", "registry", "registry3.csv", {}, 3956),
        ("prinia", "file", "moths.csv", {}, 689),
    ],
)
@pytest.mark.study
def test_records_replace_a_stand_in(name, parameter, file, others, observed):
    given = {parameter: str(extra_path(file)), "replicates": "20", **others}
    page = build_report(NOTEBOOKS[name], given, Path("out"))
    sources = json.loads(page.with_suffix(".json").read_text())["data"]
    assert observed in [source["observed"] for source in sources]
    assert not any(source["simulated"] for source in sources)


def test_the_tutorials_answers_run_and_are_folded():
    cells = nbformat.read(NOTEBOOKS["tutorial"], 4).cells
    answers = re.findall(r"```python\n(.*?)```", "".join(cell.source for cell in cells), re.S)
    data = crc.load("scotland")
    fit = crc.LogLinear("independence").fit(data)
    for answer in answers:
        exec(answer, {"crc": crc, "data": data, "best": fit, "linked": fit})
    _, page = render(new_notebook(cells=cells), "tutorial", Path())
    assert len(answers) == len(re.findall(r"<summary>Answer</summary>\s*<div", page)) == 3


@pytest.fixture(scope="module")
def wtc(tmp_path_factory):
    return build_small("wtc", tmp_path_factory.mktemp("wtc"))


def test_a_second_build_gives_the_same_report(wtc):
    first, second = wtc, build_small("wtc")
    assert first.read_text() == second.read_text()
    results = [json.loads(page.with_suffix(".json").read_text()) for page in (first, second)]
    assert results[0] == results[1]
    assert results[0]["headline"]["population"] == pytest.approx(12123.85, abs=0.005)


def test_in_a_browser(wtc):
    address = wtc.resolve().as_uri()
    requests, errors = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium()).new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", errors.append)
        page.goto(address)
        for width in (1300, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.locator("math").first.bounding_box()["height"] > 5
        assert not page.locator("details.code pre").first.is_visible()
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert errors == []
