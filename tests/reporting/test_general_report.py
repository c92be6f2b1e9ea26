import base64
import io
import json
import re
import shutil
import zipfile
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell
from pypdf import PdfReader

from crclib.reporting.documents import document
from tests.helpers import ROOT, aged_population, command, extra_path, three, write_notebook
from tests.options_cell import parameters_cell

pytestmark = pytest.mark.slow
SMALL = ["-p", "replicates=20"]


def report(*arguments):
    result = command("report", *arguments, *SMALL)
    assert (result.returncode, result.stderr) == (0, "")
    page = Path(result.stdout.split("\n")[0].removeprefix("Wrote "))
    assert '<pre class="output' not in page.read_text()
    return page.read_text(), json.loads(page.with_suffix(".json").read_text())


def visible(page):
    return re.sub(r"(?s)<style.*?</style>|<details.*?</details>|<img[^>]*? alt=|<[^>]*>", "", page)


def text_of(path):
    if path.suffix == ".pdf":
        return "".join(page.extract_text() for page in PdfReader(path).pages)
    if path.suffix == ".docx":
        return zipfile.Path(path, "word/document.xml").read_text()
    text = path.read_text()
    figures = re.findall(r"svg\+xml;base64,([\w+/=]+)", text)
    return text + "".join(base64.b64decode(figure).decode() for figure in figures)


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
    lists = pd.read_csv(next(Path("reports/cases-files").glob("table-01*")))
    assert set(lists["list"]) == {"'=1+1", "<b>x</b>", "C"}
    assert len(list(Path("reports/cases-files").glob("*.svg"))) == page.count("<img")


def test_the_command_and_the_report_give_one_answer_in_the_users_words():
    aged_population().draw(0).data.to_frame().rename(columns={"A": "free clinic"}).to_csv(
        "a.csv", index=False
    )
    options = ["--strata", "sex", "--bands", "age=15,30,45", "--where", "age>=4", "--doubt", "0.3"]
    page, results = report("a.csv", *options, "-p", "units=patients")
    printed = json.loads(command("estimate", "a.csv", *options, "--json").stdout)
    for key in ("population", "lower", "upper", "verdict", "warnings", "groups", "completeness"):
        assert printed[key] == results["headline"][key]
    assert printed["groups"]["age"][1]["group"] == "15 to under 30"
    text = visible(page).split("Provenance")[-2]
    assert not re.search(r"(?i)\bunits?\b|`", text)
    assert text.count("Skipped") <= 1
    (suppositions,) = (table for table in results["tables"] if "suppositions" in table["caption"])
    sizes = {name: size for name, size, _ in suppositions["rows"]}
    assert sizes["as reported"] == printed["population"]
    way = "higher" if sizes["if 5% of matches were false"] > printed["population"] else "lower"
    assert re.search(rf"being false, the estimate would be \d+% {way}", text)


def test_small_counts_and_rare_names_reach_no_output():
    common = three(410, 320, 230, 60, 50, 1, 1).to_frame()
    rows = [common.assign(village=name) for name in ("3 units", "big")]
    rows += [common[common["count"] > 9].assign(village="third")]
    rare = [(1, 0, 1, 1, "PLANTED-one"), (0, 0, 0, 3, "PLANTED-unseen")]
    frame = pd.concat([*rows, pd.DataFrame(rare, columns=rows[0].columns)])
    frame.assign(note="PLANTED-text").to_csv("a.csv", index=False)
    options = ["--hide-below", "5", "--strata", "village", "--title", "3 units", "--tables"]
    page, results = report("a.csv", *options, "--figures", "svg", "--format", "docx,pdf")
    texts = {path: text_of(path) for path in Path("reports").rglob("*.*")}
    assert {".docx", ".pdf", ".svg", ".csv", ".ipynb"} <= {path.suffix for path in texts}
    assert [path for path, text in texts.items() if "PLANTED" in text] == []
    assert results["title"] == "3 units"
    assert [row["group"] for row in results["headline"]["groups"]["village"]] == ["3 units", "big"]
    assert "fewer than 5 rows (fewer than 5 units)" in page
    assert "rows read" not in page
    assert (results["headline"]["completeness"], results["data"][0]["sha256"]) == ([], None)


def test_word_and_pdf_have_real_tables_figures_and_mathematics():
    figure = "import crclib as crc\ncrc.plots.overlap(crc.load('wtc'))"
    table = "crc.Report().table(crc.load('wtc').overlap(), 'Shared #1 $5')"
    write_notebook("a.ipynb", figure, table, title="# Sums\n\n$$\\frac{a}{b}$$")
    report("a.ipynb", "--format", "docx,pdf", "--figures", "png")
    with zipfile.ZipFile("reports/a.docx") as word:
        body = word.read("word/document.xml").decode()
        assert any(name.endswith(".png") for name in word.namelist())
    assert all(part in body for part in ("<w:tbl>", "<m:f>", "<w:drawing>", "6,905"))
    pdf = PdfReader("reports/a.pdf").pages[0]
    assert ("Shared #1 $5" in pdf.extract_text(), len(pdf.images)) == (True, 1)
    assert Path("reports/a-files/figure-01.png").read_bytes().startswith(b"\x89PNG")
    assert (
        "data-png" not in Path("reports/a.ipynb").read_text() + Path("reports/a.html").read_text()
    )


def test_one_parameter_file_describes_several_runs():
    Path("a.csv").write_text(
        "A,B,region,n\n1,0,north,40\n0,1,north,30\n1,1,north,20\n1,0,south,9\n0,1,south,8\n"
    )
    Path("runs.yaml").write_text(
        "units: cases\nruns:\n  north:\n    where: region=north\n  south:\n    where: "
        "region=south\n"
    )
    page, north = report("a.csv", "-f", "runs.yaml", "--doubt", "0")
    assert north["headline"]["population"] == pytest.approx(150, abs=0.01)
    assert visible(page).count("Skipped") == 1
    south = json.loads(Path("reports/a-south.json").read_text())["headline"]
    assert (south["population"], south["text"]) == (
        None,
        "No estimate is possible. There are at least 17 cases.",
    )


def test_a_new_notebook_takes_the_options_and_a_section_of_your_own():
    assert command("new", "study/mine").returncode == 0
    shutil.copy(ROOT / "data" / "scotland.csv", "study")
    notebook = nbformat.read("study/mine.ipynb", 4)
    cell = parameters_cell(notebook)
    cell.source = cell.source.replace("file = []", 'file = "scotland.csv"')
    own = (
        "import seaborn as sns\n"
        "axes = sns.barplot(result.summary(), x='population', y='group')\n"
        "report.figure(axes, 'Bars of our own')"
    )
    notebook.cells += [new_markdown_cell("## Our section\n\nOur words."), new_code_cell(own)]
    nbformat.write(notebook, "study/mine.ipynb")
    options = ["--strata", "gender", "--where", "age=under 35", "--format", "docx,pdf"]
    page, results = report("study/mine.ipynb", *options)
    assert [row["group"] for row in results["headline"]["groups"]["gender"]] == ["female", "male"]
    assert results["headline"]["observed"] == 4031
    assert "Bars of our own" in page
    assert "How to use" not in page and "How many were present" not in page
    pdf = PdfReader("reports/mine.pdf")
    assert "Our section\nOur words." in text_of(Path("reports/mine.pdf"))
    assert sum(len(each.images) for each in pdf.pages) == page.count("<img")
    assert command("new", "study/mine").returncode == 2


def test_no_heading_or_caption_ends_a_pdf_page():
    heading = '<div class="output"><div><h3>Heading</h3></div></div><div><p>Text</p></div>'
    table = "<div><p><strong>Caption</strong></p><div><table><tr><td>Cell</table></div></div>"
    body = "".join("<p>Filler</p>" * (at % 7) + heading + table for at in range(120))
    pages = PdfReader(io.BytesIO(document(body, "pdf"))).pages
    assert len(pages) > 15
    assert {page.extract_text().split()[-2] for page in pages} <= {"Filler", "Text", "Cell"}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("new_orleans", []),
        pytest.param("manila", ["--strata", "perpetrator"], marks=pytest.mark.study),
    ],
)
def test_sparse_tables(name, options):
    page, results = report(extra_path(f"{name}.csv"), *options)
    assert options or "stepwise" in page
    conventional = results["estimates"][0]
    assert conventional["observed"] < conventional["population"] < 1500
    assert results["headline"]["method"] == "posterior"
