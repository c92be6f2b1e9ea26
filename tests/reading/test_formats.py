"""Workbooks and the files of statistical packages, with what each can hide."""

import gzip
import re
import uuid
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow
import pyarrow.parquet
import pyreadstat
import pytest
import rdata
import xlwt

import crclib as crc
from crclib.reading import r_files
from tests.helpers import extra_path, has_note, small_and_long, three

PLAIN = three(9, 8, 7, 4, 3, 2, 1)
ROWS = PLAIN.to_frame().pipe(lambda rows: rows.loc[rows.index.repeat(rows.pop("count"))])
ROWS = ROWS.reset_index(drop=True)


def xlsx(cells=None, merged=(), hidden=()):
    book = openpyxl.Workbook()
    for row in [list(ROWS), *ROWS.to_numpy().tolist()]:
        book.active.append(row)
    for place, value in (cells or {}).items():
        book.active[place] = value
    for span in merged:
        book.active.merge_cells(span)
    for row in hidden:
        book.active.row_dimensions[row].hidden = True
    if hidden:
        book.create_sheet("old").append(["A", "B"])
        book["old"].append([1, 1])
        book["old"].sheet_state = "hidden"
    book.save("a.xlsx")
    return "a.xlsx"


def xls(error=False):
    book = xlwt.Workbook()
    sheet = book.add_sheet("one", cell_overwrite_ok=True)
    for at, row in enumerate([list(ROWS), *ROWS.to_numpy().tolist()]):
        for column, value in enumerate(row):
            sheet.write(at, column, value or None)
    if error:
        sheet.row(3).set_cell_error(1, "#REF!")
    book.save("a.xls")
    return "a.xls"


def ods(extra=""):
    def cell(value):
        text = f'office:value-type="string" office:string-value="{value}"'
        return f"<table:table-cell {text}/>"

    rows = ("".join(map(cell, row)) for row in [list(ROWS), *ROWS.to_numpy().tolist()])
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows) + extra
    with zipfile.ZipFile("a.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr("content.xml", f'<d><table:table table:name="s">{body}</table:table></d>')
    return "a.ods"


def written(name, frame=ROWS, **options):
    ending = name.split(".")[1]
    if ending in ("rds", "rda"):
        getattr(rdata, f"write_{ending}")(
            name, {"a": frame} if ending == "rda" else frame, **options
        )
    else:
        getattr(pyreadstat, f"write_{ending.replace('xpt', 'xport')}")(frame, name, **options)
    return name


FORMATS = {"xlsx": xlsx, "xls": xls, "ods": ods} | {
    ending: lambda ending=ending: written(f"a.{ending}")
    for ending in ["rds", "rda", "dta", "sav", "por", "xpt"]
}


@pytest.mark.parametrize("make", FORMATS.values(), ids=FORMATS)
def test_every_format_gives_the_plain_table(make):
    assert crc.read(make()) == PLAIN


@pytest.mark.parametrize("kind", [*FORMATS, "parquet"])
@small_and_long("runs", 12, 400)
def test_damaged_files_raise_only_data_errors(kind, runs):
    ROWS.to_parquet("a.parquet")
    path, rng = Path(FORMATS[kind]() if kind in FORMATS else "a.parquet"), np.random.default_rng(0)
    whole = path.read_bytes()
    whole = gzip.decompress(whole) if whole.startswith(b"\x1f\x8b") else whole
    refused = 0
    for run in range(runs):
        content = bytearray(whole if run % 4 else whole[: rng.integers(len(whole))])
        for at in rng.integers(len(content), size=3) if content else ():
            content[at] = rng.integers(256)
        path.write_bytes(content)
        try:
            crc.read(path)
        except crc.DataError as error:
            refused += str(error).startswith(path.name)
    assert refused


FAR = """<table:table-row table:number-rows-repeated="900000"/><table:table-row>
<table:table-cell table:number-columns-repeated="900"/>
<table:table-cell office:value-type="float" office:value="1"/></table:table-row>"""
ERROR = """<table:table-row><table:table-cell table:formula="=1/0" office:value-type="string"
office:string-value="" calcext:value-type="error"/></table:table-row>"""


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: xlsx({"B4": "#REF!"}), "Row 4, column 'B': found '#REF!'"),
        (lambda: xls(error=True), "Row 4, column 'B': found '#REF!'"),
        (lambda: ods(ERROR), "Row 36, column 'A': found '#VALUE!'"),
        (lambda: xlsx({f"C{row}": "=A2" for row in range(2, 36)}), "Row 2.*no stored value.*Excel"),
        (lambda: xlsx({"XFD1048576": 1}), "limits are"),
        (lambda: ods(FAR), "limits are"),
        (
            lambda: written(
                "a.dta",
                ROWS.assign(B=ROWS.B.astype(object).replace(0, "a")),
                missing_user_values={"B": ["a"]},
            ),
            "column 'B': found 'not known'",
        ),
        (
            lambda: written(
                "a.sav", ROWS.assign(B=ROWS.B.replace(0, 9)), missing_ranges={"B": [9]}
            ),
            "column 'B': found 'not known'",
        ),
    ],
    ids=range(8),
)
def test_what_is_not_known_is_never_read_as_no(make, message):
    with pytest.raises(crc.DataError, match=message):
        crc.read(make())


def test_a_column_that_is_not_used_never_stops_a_read():
    assert (
        crc.read(
            xlsx({"D1": "sum", "D2": "=A2", "E1": "x", "E3": "#REF!"}), list("ABC"), covariates=[]
        )
        == PLAIN
    )
    table = pyarrow.table(ROWS).append_column(
        "key", [pyarrow.array([uuid.UUID(int=n).bytes for n in range(34)], pyarrow.binary(16))]
    )
    pyarrow.parquet.write_table(table.append_column("tags", [[[1]] * 34]), "a.parquet")
    assert crc.read("a.parquet", covariates=[]) == PLAIN
    results = pd.Series([0, 1, 8, 9] * 9)[:34]
    labels = {"hiv": {0: "negative", 1: "positive", 8: "unknown", 9: "unknown"}}
    data = crc.read(written("a.dta", ROWS.assign(hiv=results), variable_value_labels=labels))
    assert (data.lists, set(data.covariates.hiv.dropna())) == (
        PLAIN.lists,
        {"negative", "positive"},
    )


def test_merged_cells_fill_their_rows_and_hidden_parts_get_a_note():
    marked = list(ROWS.index[ROWS.A == 1] + 2)
    cells = {"D1": "region", "D2": "north", "D12": "south"}
    data = crc.read(xlsx(cells, ["D2:D11", "D12:D35", f"A{marked[0]}:A{marked[-1]}"], hidden=[5]))
    assert data.table().equals(PLAIN.table())
    assert data.where("region=north").observed == 10
    for words in ("merged cell", "filtered rows were read like the rest: 5", "hidden sheet old"):
        assert has_note(data, words)


@pytest.mark.parametrize("name", ["a.dta", "a.sav"])
@pytest.mark.parametrize(
    ("yes", "no", "labels"),
    [
        (0, 1, ["Yes", "No"]),
        (1, 2, ["oui", "non"]),
        (0, 1, ["listed", "absent"]),
        (1, 0, ["ici", "là"]),
    ],
)
def test_labels_say_what_codes_mean(name, yes, no, labels):
    frame = pd.DataFrame(np.where(ROWS, yes, no), columns=list("ABC"))
    meanings = {name: dict(zip([yes, no], labels, strict=True)) for name in "ABC"}
    data = crc.read(written(name, frame, variable_value_labels=meanings))
    assert data == PLAIN
    assert has_note(data, "was read as 'on this list'") == (labels[0] in ("listed", "ici"))


def test_a_declared_missing_code_is_no_age():
    frame = ROWS.assign(age=[999, *range(33)])
    data = crc.read(written("a.sav", frame, missing_ranges={"age": [{"lo": 900, "hi": 999}]}))
    assert (data.covariates.age.max(), data.covariates.age.isna().sum()) == (32, 1)


def test_an_r_workspace_with_several_tables(monkeypatch):
    kinds = ROWS.astype(bool).assign(sex=pd.Categorical(["f", "m"] * 17))
    rdata.write_rda("a.RData", {"note": "x", "old": ROWS.head(3), "cases": kinds}, compression="xz")
    with pytest.raises(crc.DataError, match=r"'old' and 'cases'\. Choose one with --sheet"):
        crc.read("a.RData")
    data = crc.read("a.RData", sheet="cases")
    assert (data.table().equals(PLAIN.table()), set(data.covariates.sex)) == (True, {"f", "m"})
    assert crc.read(written("a.rds", ROWS.to_numpy(float)), list("ABC")) == PLAIN
    monkeypatch.setattr(r_files, "_MOST_UNPACKED", 100)
    with pytest.raises(crc.DataError, match="unpacks to over"):
        crc.read("a.RData")


def test_an_r_table_with_labels_dates_and_a_list_column():
    """tibble.rds is made up. R 4.2 wrote it with haven's labels Yes = 0 and No = 1 on column a."""
    data = crc.read(Path(__file__).with_name("tibble.rds"))
    assert data.table().tolist() == [1, 0, 1, 0, 1, 2, 0]
    assert data.covariates.day.max() == pd.Timestamp("2020-02-10")
    assert data.covariates.isna().sum().to_dict() == {"day": 1, "t": 0, "town": 1, "n_kids": 1}


def test_a_folder_of_parquet_parts():
    whole = ROWS.assign(region=["north", "far south"] * 17)
    whole.to_parquet("parts", partition_cols=["region"])
    Path("parts/_SUCCESS").touch()
    assert crc.read("parts") == crc.Captures.from_frame(whole, list("ABC"))
    ROWS[["A", "B"]].to_parquet("parts/odd.parquet")
    with pytest.raises(crc.DataError, match="Only some parts have"):
        crc.read("parts")


def test_mark_statements_and_losses_on_capture():
    Path("a.inp").write_text(
        "proc title groups=9;\nproc chmatrix occasions=4 groups=2 icovar=1;\nglabel(1)=Males;\n"
        "icovariates weight;\n1110 8 2 40;\n0100 -5 15 41;\n1010 4 0 39;\n1100 6 0 38;\n"
        "proc estimate;\nmodel={phi(.)};"
    )
    data = crc.read("a.inp", covariates=["weight", "group"])
    assert (data.observed, data.where("group=Males").observed) == (40, 23)
    assert has_note(data, "of 5 units was a loss")
    # At the second occasion 36 are caught, 16 of them marked; 31 are released, and 10 come back.
    assert crc.JollySeber().fit(data).summary().population[2] == pytest.approx(
        36 * (16 + 31 * 4 / 10) / 16
    )


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("error_cells.xlsx", {}, "Row 7, column 'lab'"),
        ("formulas_without_values.xlsx", {}, "in Excel"),
        ("merged_cells.xlsx", {}, 938),
        ("yes_is_zero.dta", {}, 467),
        ("zero_frequency.inp", {"groups": 1}, 175),
        ("sparse_column.csv", {}, "--lists list1,list2,list3"),
        ("imputed_flags.csv", {}, r"out, pass --lists in_1,in_2,in_3\."),
        ("union_column.csv", {}, r"union of.*--lists commission,ngo_a,ngo_b\.$"),
        ("na_in_list.csv", {"blank": "N/A"}, 48),
        *(
            (name, {}, 48)
            for name in ["plain.rds", "plain.sav", "headerless.txt", "no_last_semicolon.inp"]
        ),
        ("loss_on_capture.inp", {}, 49),
        ("sheet_per_list.xlsx", {}, re.escape("--sheet notified,lab --id code,year")),
        ("repeated_label.dta", {"lists": ["clinic", "lab", "police"]}, 467),
        ("uuid.parquet", {}, 467),
        ("far_cell.ods", {}, "limits are"),
        ("sites_as_rows.csv", {}, "--transpose"),
    ],
)
def test_the_field_cases(name, options, expected):
    if isinstance(expected, int):
        assert crc.read(extra_path(f"field/{name}"), **options).observed == expected
    else:
        with pytest.raises(crc.DataError, match=expected):
            crc.read(extra_path(f"field/{name}"), **options)
