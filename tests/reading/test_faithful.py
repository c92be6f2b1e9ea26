"""A file is read as its owner meant it, or the message says what to settle."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

import crclib as crc
from crclib.reading import parquet, r_files
from tests.helpers import command, extra_path, has_note, three

ROWS = pd.DataFrame({"a": [1, 1, 0] * 4, "b": [1, 0, 1] * 4})
TABLE = three(200, 80, 120, 50, 60, 30, 20)


def text(content, name="a.csv", **options):
    Path(name).write_text(content, "utf-8")
    return crc.read(name, **options)


def with_column(*values, **options):
    return text(ROWS.assign(g=np.repeat(values, 12 // len(values))).to_csv(index=False), **options)


@pytest.mark.parametrize(
    ("values", "options", "unknown"),
    [
        (["dead", "injured", "Missing"], {}, False),
        (["agreed", "absent", "refused"], {}, False),
        (["+", "++", "-"], {}, False),
        (["MN", "SD", "ND"], {}, False),
        (["ZA", "BW", "NA"], {"keep": "NA"}, False),
        (["ZA", "BW", "NA"], {}, True),
        (["male", "female", "missing"], {}, True),
        (["0-14", "15-29", "missing"], {}, True),
        (["north", "south", "-"], {}, True),
        (["31", "45", "NA"], {"keep": "NA"}, True),
    ],
)
def test_a_word_is_unknown_or_a_value_by_its_company(values, options, unknown):
    data = with_column(*values, **options)
    assert data.counts @ data.covariates.g.isna() == 4 * unknown
    said = f"In g, {values[-1]!r} was read as {'unknown' if unknown else 'a value'}"
    assert has_note(data, said) == (unknown or not options)


def test_blank_makes_a_value_unknown():
    assert with_column("dead", "hurt", "missing", blank="missing").covariates.g.nunique() == 2


@pytest.mark.parametrize("zone", ["+01:00", "+0930", "-05:00", "Z", " CET"])
def test_a_time_keeps_its_own_day(zone):
    data = with_column(f"2021-01-01T00:30:00{zone}", f"2020-12-31T23:30:00{zone}")
    assert data.where("g>=2021-01-01").covariates.g.unique() == [pd.Timestamp("2021-01-01 00:30")]


@pytest.mark.parametrize(
    ("write", "name", "shown_as", "stored"),
    [
        (pyreadstat.write_dta, "a.dta", "%tdnn/dd/CCYY", 22281),
        (pyreadstat.write_dta, "a.dta", "%tm", 732),
        (pyreadstat.write_dta, "a.dta", "%tq", 244),
        (pyreadstat.write_dta, "a.dta", "%tw", 61 * 52),
        (pyreadstat.write_xport, "a.xpt", "MONYY7.", 22281),
        (pyreadstat.write_sav, "a.sav", "MOYR8", 160_056 * 86_400),
    ],
)
def test_a_date_format_makes_a_date(write, name, shown_as, stored):
    write(ROWS.assign(g=[float(stored), np.nan] * 6), name, variable_format={"g": shown_as})
    assert crc.read(name).covariates.g.dropna().unique() == [pd.Timestamp("2021-01-01")]


def test_short_floats_and_bytes_are_what_was_typed():
    hb, town = np.float32([10.1, 12.3] * 6), ["Bogotá".encode(), b"Cali"] * 6
    ROWS.assign(hb=hb, town=town).to_parquet("a.parquet")
    data = crc.read("a.parquet")
    assert (data.where("hb>10.1").observed, data.where("town=Bogotá").observed) == (6, 6)


@pytest.mark.parametrize(
    ("labels", "on"),
    [
        ({1: "Notified", 2: "Not notified"}, 1),
        ({1: "Not in prison", 2: "In prison"}, 2),
        ({0: "In community", 1: "In prison"}, 1),
        ({1: "In prison", 2: "In community"}, None),
        ({0: "In register", 1: "Outside"}, None),
    ],
)
def test_labels_settle_a_list_or_get_a_question(labels, on):
    yes = on or min(labels)
    frame = ROWS.assign(a=np.where(ROWS.a, yes, sum(labels) - yes).astype(float))
    pyreadstat.write_sav(frame, "a.sav", variable_value_labels={"a": labels})
    marks = None
    if on is None:
        with pytest.raises(crc.DataError, match="--marks"):
            crc.read("a.sav", ["a", "b"])
        marks = list(labels.values())
    assert crc.read("a.sav", ["a", "b"], marks=marks).table().tolist() == [4, 4, 4]


@pytest.mark.parametrize(
    "content",
    [
        "n100,n010,n001,n110,n101,n011,n111\n200,80,120,50,60,30,20",
        "000,100,010,001,110,101,011,111\nNA,200,80,120,50,60,30,20",
        TABLE.to_frame().to_csv(index=False) + "0,0,0,NA",
        TABLE.to_frame().to_csv(index=False, header=False),
        "/* voles */\n" + "\n".join(f"{key} {n};" for key, n in TABLE.table().items()),
        "# Voles, in spring\n# ch freq\n" + "\n".join(f"{k} {n}" for k, n in TABLE.table().items()),
    ],
)
def test_tables_as_they_are_published(content):
    assert text(content, "a.txt", lists=list("ABC")) == TABLE


def test_a_labelled_list_with_a_gap_is_refused_and_not_dropped():
    labels = {"c": {0: "Absent", 1: "Listed", 9: "Missing"}}
    frame = pd.DataFrame({"a": [1, 1, 0, 0] * 3, "b": [1, 0, 1, 0] * 3, "c": [9.0, 0, 1, 1] * 3})
    pyreadstat.write_sav(frame, "a.sav", variable_value_labels=labels)
    with pytest.raises(crc.DataError, match="'c'"):
        crc.read("a.sav")


def test_a_damaged_pattern_or_mark_is_refused_and_not_dropped():
    with pytest.raises(crc.DataError, match="Row 1"):
        text("001,010,011,1e2,101\n120,80,30,200,60")
    with pytest.raises(crc.DataError, match="Row 3, column 'c'"):
        text("a,b,c\nobs,un,un\nun,obs,odd\nobs,obs,un\nun,obs,obs", marks="obs,un")


def test_histories_and_a_category_need_no_header():
    data = text("001 Female\n011 Male\n110 Male\n100 Female\n010 Male")
    assert (data.observed, data.where("covariate1=Male").observed) == (5, 3)


def test_a_range_of_counts_is_pooled_over_whatever_the_order():
    rows = ["1,0,0,200", "0,1,0,80", "1,1,0,50", "0,0,1,120", "1,0,1,60", "0,1,1,<10", "1,1,1,<10"]
    data, other = (text("\n".join(["A,B,C,count", *each])) for each in (rows, rows[::-1]))
    assert sorted(each.table()["111"] for each in data.origin.versions) == list(range(1, 10))
    assert (data.observed, data.origin.versions) == (520, other.origin.versions)


def test_a_repeated_name_stops_only_its_own_use():
    content = ROWS.assign(x="u", y="v").to_csv(index=False, header=["a", "b", "note", "note"])
    assert has_note(text(content), "note was left out: two columns")
    with pytest.raises(crc.DataError, match="'note' cannot be used"):
        text(content, covariates=["note"])
    with pytest.raises(crc.DataError, match="Two columns are named 'c'"):
        text(ROWS.assign(x=ROWS.a, y=ROWS.b).to_csv(index=False, header=list("abcc")))


def test_limits_give_the_true_cause(monkeypatch):
    rdata.write_rds("a.rds", ROWS.assign(g=pd.Series(["north"] * 12, dtype=object)))
    monkeypatch.setattr(r_files, "_MOST_TEXTS", 11)
    with pytest.raises(crc.DataError, match="cells of text, and the limit for an R file is 11"):
        crc.read("a.rds")
    ROWS.to_parquet("a.parquet")
    monkeypatch.setattr(parquet, "_reduced", lambda *_: np.empty(2**60, np.uint8))
    with pytest.raises(crc.DataError, match="not enough memory for its 12 rows"):
        crc.read("a.parquet")


@pytest.mark.parametrize(
    ("formula", "plain"), [("count ~ A*B + C", "A:B"), ("[12,23]", "A:B + B:C")]
)
def test_formulas_as_r_writes_them(formula, plain):
    assert crc.LogLinear(formula).fit(TABLE).missing == crc.LogLinear(plain).fit(TABLE).missing


@pytest.mark.parametrize(
    ("line", "observed", "said"),
    [
        ("status_missing.csv --where status=missing", 120, ""),
        ("plus_minus.csv --where hiv=-", 75, ""),
        ("wrong_table.RData", 0, "--sheet cases"),
        ("wrong_table.RData --sheet cases", 60, ""),
        ("labels_1_2.sav", 70, "prison, clinic, lab"),
        ("labels_in.dta --lists prison,clinic,lab", 70, "'In prison' was read as"),
        ("registry_row_per_record.csv", 70, "clinic, lab, registry"),
        ("second_survey.csv", 0, "80 of 200 rows are on none"),
        ("second_survey.csv --lists disease,recapture", 120, "Verdict: caution"),
        ("weights_ignored.csv", 650, "weights, they were not used"),
        ("wide_patterns.rds", 40, ""),
        *(
            (f"{name}.csv", 560, " 979")
            for name in ["wide_patterns", "unseen_cell_na", "no_header_counts"]
        ),
        ("other_marks.csv", 0, "pass --marks obs,un.\n"),
        ("other_marks.csv --marks obs,un", 560, " 979"),
        ("suppressed.csv", 0, "such as <10"),
        ("paris_midnight.rds --where onset>=2021-01-01", 60, ""),
        ("same_names.rds", 0, "Two columns are named 'found'"),
        ("haven_na_values.rds --where age>=60", 10, "declared missing"),
        ("integer64.rds --where size<30", 20, ""),
        ("stata_date.dta --where onset>=2021-01-01", 30, ""),
        ("stata_float.dta --where hb>10.1", 30, ""),
        ("labels_1_2.sav --lists clinic,lab --where prison!=1", 0, "never occurs"),
        ("old_windows.rds --encoding cp1252 --where g=Bogotá", 30, ""),
        ("old_windows.rds --where g=Bogotá", 30, "read as cp1252"),
        ("latin1.dta --encoding latin-1 --where g=Bogotá", 30, ""),
        ("scaled_column.rds --lists a,b --where age>0", 30, ""),
        ("two_members.xpt", 0, "2 tables"),
        ("delta", 0, "Delta Lake"),
        ("strata101.csv --strata district", 3636, ""),
    ],
)
def test_the_field_cases(line, observed, said):
    name, *options = shlex.split(line)
    done = command("estimate", extra_path(f"field/{name}"), *options)
    assert said in done.stdout + done.stderr
    assert f"observed      {observed:,}\n" in done.stdout if observed else done.returncode == 2
