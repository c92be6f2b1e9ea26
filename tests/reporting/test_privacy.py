"""What a report must not give away, or lose."""

import io
import json
from itertools import product
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pypdf import PdfReader

import crclib as crc
from crclib.reporting.documents import document
from crclib.reporting.records import analysis_record
from tests.helpers import command, write_notebook

LEAST = 5
# Districts lie within regions, but for one that straddles them.
PLACES = [
    ("north", "a"),
    ("north", "b"),
    ("north", "c"),
    ("south", "c"),
    ("south", "d"),
    ("west", "e"),
]


@pytest.mark.slow
@settings(max_examples=20)
@given(st.lists(st.sampled_from([1, 3, 12, 25, 40]), min_size=6, max_size=6), st.booleans())
def test_no_sum_or_difference_of_what_is_shown_is_a_small_count(sizes, crossed):
    places = pd.DataFrame(PLACES, columns=["region", "district"])
    units = places.loc[places.index.repeat([*sizes[:-1], sizes[-1] + 30])].reset_index(drop=True)
    units = units.assign(A=units.index % 3 != 0, B=units.index % 3 != 1)
    data = crc.Captures.from_frame(units, ["A", "B"])
    result = crc.analyse(data, strata=list(places), cross=list(places) * crossed)
    record = analysis_record(result, hide_below=LEAST)
    places["region,district"] = places.region + ", " + places.district
    shown = [np.ones(6)]
    for name, rows in record["groups"].items():
        shown += [places[name] == row["group"] for row in rows]
        for kind in ("ratios", "completeness_by_group"):
            assert {row["group"] for row in record[kind].get(name, ())} <= {
                row["group"] for row in rows
            }
    shown, counts = np.array(shown, float), np.array([*sizes[:-1], sizes[-1] + 30])
    for chosen in product([0, 1], repeat=6):
        if 0 < counts @ chosen < LEAST:
            assert np.linalg.matrix_rank(np.vstack([shown, chosen])) > np.linalg.matrix_rank(shown)
    if min(sizes) >= LEAST:
        assert len(shown) == 1 + 3 + 5 + 6 * crossed


@pytest.mark.slow
def test_a_report_gives_away_neither_a_small_overlap_nor_a_folder():
    (folder := Path("secret-study").resolve()).mkdir()
    (folder / "a.csv").write_text("clinic,lab,count\n1,0,83\n0,1,41\n1,1,3\n")
    assert command("report", folder / "a.csv", "--hide-below", "5").returncode == 0
    for ending in ("html", "json", "ipynb"):
        written = Path(f"reports/a.{ending}").read_text("utf-8")
        assert "a.csv" in written
        assert not any(word in written.lower() for word in ("secret-study", "petersen", "chapman"))


@pytest.mark.slow
def test_an_edited_report_is_kept():
    write_notebook("a.ipynb", "1 + 1")
    for _ in range(2):
        assert "kept" not in command("report", "a.ipynb").stderr
    page, notebook = Path("reports/a.html"), nbformat.read("reports/a.ipynb", 4)
    page.write_text(page.read_text("utf-8").replace("</body>", "<p>My words</p></body>"), "utf-8")
    notebook.cells.append(nbformat.v4.new_markdown_cell("My words"))
    nbformat.write(notebook, "reports/a.ipynb")
    Path("reports/a-edited.html").write_text("older")
    said = command("report", "a.ipynb").stderr
    for name in ("a-edited-2.html", "a-edited.ipynb"):
        assert name in said
        assert "My words" in Path("reports", name).read_text("utf-8")
    assert "My words" not in page.read_text("utf-8")
    assert json.loads(Path("reports/a.json").read_text("utf-8"))["name"] == "a"


@pytest.mark.slow
def test_a_pdf_has_the_text_as_typed():
    cells = ["+ culture", "- culture", "= 65", "== 2", "/ none", "3. year", "-", "a // b", "[+ x]"]
    body = "<table>" + "".join(f"<tr><td>{cell}</td></tr>" for cell in cells) + "</table>"
    lines = PdfReader(io.BytesIO(document(body, "pdf"))).pages[0].extract_text().splitlines()
    assert [line.strip() for line in lines[:-1]] == cells
