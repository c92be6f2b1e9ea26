"""One small study, saved in every layout and in the ways that people save files."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import crclib as crc
from crclib.reading import parquet, streaming
from tests.helpers import has_note, small_and_long

LISTS = ["clinic", "Hôpital", "lab"]
UNITS = pd.DataFrame(
    [
        [1, 0, 0, 41.5, "f"],
        [1, 0, 0, 30.0, "m"],
        [0, 1, 0, np.nan, "f"],
        [0, 0, 1, 62.25, None],
        [1, 1, 0, 30.0, "m"],
        [0, 1, 1, 18.0, "f"],
        [1, 1, 1, 77.0, "f"],
        [1, 0, 0, 30.0, "m"],
    ],
    columns=[*LISTS, "age", "sex"],
)
CLEAN = crc.Captures.from_frame(UNITS, LISTS)
CSV = UNITS.to_csv(index=False)
HEAD, BODY = CSV.split("\n", 1)
LONG = (
    UNITS.assign(id=[f"p{n}" for n in range(8)])
    .melt(["id", "age", "sex"], var_name="source")
    .query("value == 1")
    .drop(columns="value")
)


def read(content, name="cases.csv", **options):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return crc.read(name, **options)


def marked(yes, no):
    return UNITS.assign(**{name: np.where(UNITS[name], yes, no) for name in LISTS}).to_csv(
        index=False
    )


def saved(method, frame=UNITS, **options):
    buffer = io.BytesIO()
    getattr(frame, method)(buffer, **options)
    return buffer.getvalue()


RESAVED = {
    **{
        encoding: CSV.encode(encoding)
        for encoding in ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]
    },
    **{f"separator {sep!r}": UNITS.to_csv(index=False, sep=sep, na_rep="NA") for sep in "\t;| "},
    **{
        f"{yes}/{no}": marked(yes, no)
        for yes, no in [
            ("Yes", "no"),
            ("TRUE", "FALSE"),
            ("x", ""),
            ("oui", "non"),
            ("Sí", "No"),
            ("ja", "nein"),
            ("WAHR", "FALSCH"),
            ("VRAI", "FAUX"),
            ("1.0", "0.0"),
            ("T", "F"),
            ("1E+00", "0E+00"),
        ]
    },
    **{
        f"missing {word}": UNITS.to_csv(index=False, na_rep=word)
        for word in ["NA", "n/a", ".", "#N/A", "NULL", "inconnu"]
    },
    "decimal comma": UNITS.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal comma": UNITS.to_csv(index=False, decimal=","),
    "Windows lines": CSV.replace("\n", "\r\n"),
    "old Mac lines": CSV.replace("\n", "\r"),
    "Excel's hint": "sep=,\n" + CSV,
    "spaces": CSV.replace(",", " ,\u00a0"),
    "a full stop": CSV.replace("18.0,f", "18.0,f."),
    "letter case": CSV.replace("18.0,f", "18.0,F"),
    "empty rows": f"\n{HEAD}\n\n,,,,\n{BODY}\n\n",
    "empty columns": "".join(f",{line},,\n" for line in CSV.splitlines()),
    "a title": f"Cases, 2020\nNorth region\n\n{CSV}",
    "a total": CSV + "5,4,3,,Total\n",
    "a footnote": CSV + "\nSource: the regional registry\n",
    "the header again": CSV.replace("\n1,1,0", f"\n{HEAD}\n1,1,0"),
    "pandas index": UNITS.to_csv(),
    "R row names": UNITS.set_axis(range(1, 9)).to_csv(index_label=False, na_rep="NA"),
    "counts": CLEAN.to_frame().rename(columns={"count": "Freq"}).to_csv(index=False),
    "identifiers": UNITS.assign(ID=range(8)).to_csv(index=False),
    "long": LONG.to_csv(index=False),
    "comments": '#made by "hand", 1, 0, 1, 1, 0\n// twice\n/* over\nlines */\n' + CSV,
    "a header that is a comment": "# " + CSV,
}


def assert_accounted(data):
    lines = data.accounting()
    assert lines["rows read"] == lines.drop(["rows read", "units observed"]).sum()
    assert (lines >= 0).all()


@pytest.mark.parametrize("content", RESAVED.values(), ids=RESAVED)
@pytest.mark.parametrize("piece", [10**6, pytest.param(15, marks=pytest.mark.slow)])
def test_text_files_as_people_save_them(monkeypatch, piece, content):
    monkeypatch.setattr("crclib.reading.text._PIECE", piece)
    data = read(content)
    assert data == CLEAN
    assert_accounted(data)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.xlsx", saved("to_excel", index=False)),
        (
            "a.xlsx",
            saved("to_excel", UNITS.astype(dict.fromkeys(LISTS, bool)), startrow=3, startcol=2),
        ),
        ("a.xlsx", saved("to_excel", LONG, index=False)),
        ("a.parquet", saved("to_parquet", UNITS.iloc[::-1])),
        ("a.parquet", saved("to_parquet", LONG)),
        (
            "a.dta",
            saved(
                "to_stata",
                UNITS.assign(lab=pd.Categorical.from_codes(UNITS.lab, ["absent", "listed"])),
                version=118,
                write_index=False,
            ),
        ),
    ],
    ids=range(6),
)
def test_binary_formats(name, content):
    assert read(content, name) == CLEAN


def test_several_sheets_need_a_choice():
    with pd.ExcelWriter("a.xlsx") as book:
        UNITS.head(3).to_excel(book, sheet_name="old", index=False)
        UNITS.to_excel(book, sheet_name="New", index=False)
    with pytest.raises(crc.DataError, match=r"'old' and 'New'\. Choose one with --sheet"):
        crc.read("a.xlsx")
    assert crc.read("a.xlsx", sheet="new") == CLEAN


def test_a_file_per_list():
    for name, rows in LONG.groupby("source"):
        rows.drop(columns="source").to_csv(f"{name}.csv", index=False)
        rows.id.str.upper().to_csv(f"{name}.txt", index=False, header=name == "lab")
    assert crc.read([f"{name}.csv" for name in LISTS]) == CLEAN
    bare = crc.read({name: f"{name}.txt" for name in LISTS})
    assert bare.table().equals(CLEAN.table())
    assert bare.accounting().tolist() == [12, 4, 8, 8]


def test_titles_totals_and_unseen_rows_are_noted():
    data = read("Cases\nA,B,count\n1,0,5\n0,1,4\n1,1,3\n0,0,9\nTotal,,21\n")
    assert data.observed == 12
    for words in ("row 1: above the header", "row 7: a total", "1 row (9 units) on no list"):
        assert has_note(data, words)


def test_a_total_stratum_is_left_out_but_a_total_operation_is_not():
    assert (
        read(
            "A,B,area,n\n1,1,north,5\n1,0,south,4\n1,1,Total,5\n1,0,Total,4\n", lists=["A", "B"]
        ).observed
        == 9
    )
    assert read("A,B,operation\n1,0,total\n0,1,partial\n1,1,total\n").observed == 3


def test_a_column_of_row_sums_is_not_a_count():
    assert read("A,B,total\n1,0,1\n0,1,1\n1,1,2\n1,1,2\n").observed == 4


@pytest.mark.parametrize(
    "text",
    [
        'A,B,n\n1,0,"1,234"\n0,1,5\n1,1,6',
        "A;B;n\n1;0;1.234\n0;1;5\n1;1;6",
        "A;B;n\n1;0;1,234\n0;1;5\n1;1;6",
        "A\tB\tn\n1\t0\t1\u202f234\n0\t1\t5\n1\t1\t6",
    ],
)
def test_grouped_thousands(text):
    assert read(text).observed == 1245


def test_histories_get_their_leading_zeros_back():
    expected = crc.Captures.from_counts({"011": 2, "100": 3, "001": 4}, list("ABC"))
    assert read("ch,freq\n011,2\n100,3\n001,4\n", lists=list("ABC")) == expected
    damaged = read("history,count\n11,2\n100,3\n1,4\n")
    assert damaged.table().equals(expected.table())
    assert has_note(damaged, "lost their leading zeros")
    assert read("history,count\n11,2\n1,4\n", lists=list("ABC")).table()["011"] == 2


def test_a_yes_no_covariate_is_not_taken_for_a_list():
    frame = pd.concat([UNITS[LISTS]] * 5).assign(flag=[0, 1, 1, 0, 1] * 8)
    for name in ("flag", "male"):
        text = frame.rename(columns={"flag": name}).to_csv(index=False)
        with pytest.raises(
            crc.DataError, match=f"'{name}' may be .* pass --lists clinic,Hôpital,lab"
        ):
            read(text)
        assert read(text, covariates=[name]).lists == read(text, lists=LISTS).lists == tuple(LISTS)


def test_a_list_is_found_however_many_of_its_cells_are_called_blank():
    frame = pd.concat([UNITS[LISTS]] * 5)
    coded = frame.assign(lab=frame.lab.mask((frame.lab == 0) & (frame.clinic == 1), 9))
    assert read(coded.to_csv(index=False), blank="9") == crc.Captures.from_frame(frame, LISTS)


@pytest.mark.parametrize(("cell", "given"), [("?", "?"), ("*", "*"), ("\\N", "?N")])
def test_a_blank_word_is_no_wildcard_for_real_values(cell, given):
    typed = UNITS.astype(object)
    typed.loc[0, "lab"] = cell
    assert read(typed.to_csv(index=False), lists=LISTS, blank=given) == CLEAN


def test_a_question_about_lists_follows_any_stray_cell_and_offers_both_answers():
    frame = pd.concat([UNITS[LISTS]] * 5, ignore_index=True)
    typed = frame.astype(object).assign(lab=frame.lab.map({1: "x", 0: ""}))
    typed.loc[2, "clinic"] = "N/A"
    text = typed.to_csv(index=False)
    with pytest.raises(crc.DataError, match=r"Row 4, column 'clinic'.* --blank N/A"):
        read(text)
    both = r"out, pass --lists clinic,Hôpital\. To keep it, pass --lists clinic,Hôpital,lab\."
    with pytest.raises(crc.DataError, match=both):
        read(text, blank="N/A")
    assert read(text, lists=LISTS, blank="N/A") == crc.Captures.from_frame(frame, LISTS)


def test_repeated_and_clashing_identifiers():
    data = read("id,source,sex\n007,A,f\n007,A,f\n7,B,f\nzq9,A,f\nZQ9 ,B,m\n")
    assert data.table().tolist() == [1, 1, 1]
    for words in ("1 identifier appeared more than once", "leading zeros", "disagree on sex"):
        assert has_note(data, words)
    assert not has_note(data, "007")


@pytest.mark.parametrize(
    ("dates", "options"),
    [
        (["2020-02-01", "2020-03-25"], {}),
        (["01/02/2020", "25/03/2020"], {}),
        (["2/1/2020", "3/25/2020"], {}),
        (["01.02.2020", "25.03.2020"], {}),
        (["1 Feb 2020", "25-Mar-2020"], {"dates": "mdy"}),
    ],
)
def test_dates(dates, options):
    data = read(f"A,B,seen\n0,1,{dates[0]}\n1,1,{dates[1]}\n", **options)
    assert data.covariates.seen.astype(str).tolist() == ["2020-02-01", "2020-03-25"]


def test_mark_files():
    text = "/* two\nlines; */\n/* tag 12 */ 0110 3 0 41.5;\n1100 2 1 38; 1001 0 4 40.0;\n"
    data = read(text, "a.inp")
    assert data.table()[["0110", "1100", "1001"]].tolist() == [3, 3, 4]
    assert data.where({"group": "group 2"}).observed == 5
    assert set(data.covariates.covariate1) == {41.5, 38, 40}
    assert read("01 3 5;\n11 2 7;", "a.inp", groups=1).observed == 5


@pytest.mark.parametrize(
    ("name", "text", "options", "message"),
    [
        (
            "a.csv",
            "A,B,C,count\n1,0,1,3\n0,1,0,2\n1,,0,12\n",
            {},
            "a.csv: Row 4, column 'B': found a blank",
        ),
        ("a.csv", "A,B\n1,0\n0,NA\n1,1\n", {}, "Row 3, column 'B': found 'NA'"),
        ("a.csv", "A,B,n\n1,0,5\n0,1,-2\n", {}, "Row 3, column 'n': found '-2'"),
        ("a.csv", "A,B,n\n1,0,5\n0,1,2.5\n", {}, "Row 3, column 'n': found '2.5'"),
        ("a.csv", "A,B,n\n1,0,5\n0,1,1.000\n", {}, "pass --decimal"),
        ("a.csv", "A,B,n\n1,0,5\n0,1,1,234\n", {}, "Row 3 has 4 cells"),
        ("a.csv", "A,B,people\n1,0,5\n0,1,7\n1,1,2\n", {}, "pass --count people"),
        ("a.csv", "1,0,5\n0,1,7\n1,1,2\n1,0,9\n", {}, "Row 1 looks like data"),
        ("a.csv", 'A,B,x\n1,0,"a\n0,1,b\n1,1,c\n', {}, "Row 2 opens a quotation mark"),
        ("a.csv", "A,A\n1,0\n", {}, "Two columns are named 'A'"),
        (
            "a.csv",
            "id,list\n1,Hôpitâl\n2,Hôpitâl".encode() + b"\xff",
            {},
            "Line 3 is not valid utf-8",
        ),
        ("a.csv", "", {}, "header"),
        ("a.csv", "ch\n011\n10\n110\n", {}, "Row 3.*needs 3 digits"),
        ("a.csv", "ch\n1.1E+16\n101\n", {}, "export the column as text"),
        ("a.csv", "id,list\n1,A\n,B\n", {}, "Row 3.*no identifier"),
        ("a.csv", "A,B,d\n1,0,01/02/2020\n1,1,03/04/2020\n", {"covariates": ["d"]}, "--dates dmy"),
        (
            "a.csv",
            "A,B,age\n" + "1,0,4\n" * 5 + "1,1,>90\n",
            {"covariates": ["age"]},
            "Row 7.*'>90'",
        ),
        ("a.csv", "x," * 2001 + "\n1", {}, "limits are 2,000 columns"),
        ("a.inp", "110 30 41;\n101 0 35;\n011 9 50;", {}, "--groups 2 for 165 animals or"),
        ("a.inp", "01 3 5;\n11 2 7;", {}, "--groups 2"),
        ("a.inp", "01 3\n11 2;\n10 1;", {}, "missing semicolon"),
        ("a.inp", "0.1 3;", {}, "Missing occasions"),
        ("a.xlsx", "PK\x03\x04 damaged", {}, "cannot be read as a spreadsheet"),
    ],
    ids=range(23),
)
def test_refusals(name, text, options, message):
    with pytest.raises(crc.DataError, match=message):
        read(text, name, **options)


SAMPLES = [
    *(
        ("a.csv", RESAVED[name])
        for name in [
            "comments",
            "a title",
            "a total",
            "long",
            "counts",
            "R row names",
            "decimal comma",
            "x/",
        ]
    ),
    ("histories.csv", "ch,n,seen\n011,2,01/02/2020\n100,3,25/03/2020\n"),
    ("bare.txt", "# counts\n011 2\n100 3\n"),
    ("proc.inp", "proc chmatrix occasions=2 groups=2;\nglabel(1)=m;\n01 3 -1;\n11 0 2"),
    ("a.inp", "/* a */ 0110 3 0 41.5;\n1100 2 1 38;\n"),
]
PIECES = st.sampled_from([*b'",;\t\n\r 01x-./*e#\x00\xff']).map(
    lambda byte: bytes([byte])
) | st.binary(max_size=3)


EDITS = st.lists(
    st.tuples(st.integers(0, 250), st.sampled_from([0, 1, 1, 2, 7, 300]), PIECES),
    min_size=1,
    max_size=4,
)


@small_and_long("examples", 120, 1000)
@pytest.mark.slow
def test_damaged_files_raise_only_data_errors(examples):
    settings(max_examples=examples)(given(st.sampled_from(SAMPLES), EDITS)(read_damaged))()


def read_damaged(sample, edits):
    name, content = sample[0], sample[1].encode()
    for start, length, piece in edits:
        start %= len(content) + 1
        content = content[:start] + piece + content[start + length :]
    try:
        assert_accounted(read(content, name))
    except crc.DataError as error:
        assert str(error).startswith(name)


@pytest.mark.parametrize("name", ["a title", "a total", "empty rows", "counts", "long", "utf-16"])
def test_a_large_text_file_is_reduced_to_the_same_result(monkeypatch, name):
    whole = read(RESAVED[name])
    monkeypatch.setattr(streaming, "LARGE_TEXT_BYTES", 0)
    reduced = read(RESAVED[name])
    assert reduced == whole
    assert reduced.accounting().equals(whole.accounting())


def test_large_files_keep_their_row_numbers_and_accounts(monkeypatch):
    monkeypatch.setattr(streaming, "LARGE_TEXT_BYTES", 0)
    monkeypatch.setattr(parquet, "_BATCH", 64)
    frame = pd.DataFrame({"A": [1, 0, 1, 0] * 100, "B": [0, 1, 1, 0] * 100, "note": range(400)})
    assert read(
        saved("to_parquet", frame), "a.parquet", lists=["A", "B"], covariates=[]
    ).accounting().tolist() == [
        400,
        100,
        300,
        300,
    ]
    frame.loc[300, "B"] = 7
    with pytest.raises(crc.DataError, match="Row 301, column 'B'"):
        read(saved("to_parquet", frame), "a.parquet", covariates=[])
    with pytest.raises(crc.DataError, match="Row 302, column 'B'"):
        read(frame[["A", "B"]].to_csv(index=False), lists=["A", "B"])


def test_serial_numbers_are_not_counts():
    text = "Number,A,B\n" + "".join(f"{100 + n},1,{n % 2}\n" for n in range(6))
    with pytest.raises(crc.DataError, match="only number the rows"):
        read(text)
    assert read(text, count="").observed == 6
    assert has_note(
        read("A,B,number\n1,0,9\n0,1,4\n1,1,2\n"), "number was read as the number of units"
    )


def test_a_stratum_of_everyone_is_a_total():
    assert read("sex,A,B,count\nM,1,1,5\nF,1,1,4\nAll,1,1,9\n").observed == 9


def test_footers_and_row_numbers_in_a_file_per_list():
    Path("a.txt").write_text("id\np1\np2\nTotal: 2\n")
    Path("b.txt").write_text("id\np2\n\nSource: registry\n")
    assert crc.read(["a.txt", "b.txt"]).table().tolist() == [0, 1, 1]
    Path("a.csv").write_text("id,nhs\n1,77\n2,78\n")
    Path("b.csv").write_text("id,nhs\n1,90\n2,77\n")
    with pytest.raises(crc.DataError, match="only number this file's rows"):
        crc.read(["a.csv", "b.csv"])
    assert crc.read(["a.csv", "b.csv"], id="nhs").observed == 3
