"""Files that could be misread are read rightly, or the first option that is offered is right."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import crclib as crc
from crclib.reading import parquet
from tests.helpers import has_note, three

TABLE = three(190, 140, 110, 80, 60, 50, 40)
PATTERNS = TABLE.to_frame().rename(columns={"count": "cases"})
ROWS = PATTERNS.loc[PATTERNS.index.repeat(PATTERNS.cases), list("ABC")].astype(int)
ROWS = ROWS.reset_index(drop=True)
TIMES = pd.DataFrame({"contacts": [1, 2, 3] * 2, "clients": [300, 90, 10, 200, 60, 10]})


def saved(frame, name="a.csv"):
    frame.to_csv(name, index=False)
    return name


def followed(file):
    """The data, read with the first option that a refusal offers."""
    with pytest.raises(crc.DataError) as refusal:
        crc.read(file)
    words = shlex.split(re.search(r"pass((?: --\w+ (?:\"\"|[\w,]+))+)", str(refusal.value))[1])
    return crc.read(file, **{k[2:]: v for k, v in zip(words[::2], words[1::2], strict=True)})


COUNTED = {
    "a year": PATTERNS.assign(year=2021),
    "a part": PATTERNS.assign(fatal=PATTERNS.cases // 5),
    "a total": PATTERNS.assign(total=670),
    "row numbers": PATTERNS.rename(columns={"cases": "n"}).assign(number=range(1, 8)),
    "shuffled numbers": ROWS.assign(number=np.random.default_rng(0).permutation(670) * 3),
    "repeat counts by group": TIMES.assign(sex=list("mmmfff")),
    "crosses and rings": ROWS.replace({1: "O", 0: "X"}),
}


@pytest.mark.parametrize("frame", COUNTED.values(), ids=COUNTED)
def test_the_first_offer_finds_every_unit(frame):
    data = followed(saved(frame))
    assert data.observed == 670
    assert not data.has_lists or data.table().equals(TABLE.table())


def test_with_nobody_on_every_list_the_rarer_mark_is_offered_first():
    rows = ROWS[ROWS.sum(axis=1) < 3]
    data = followed(saved(rows.replace({1: "present", 0: "absent"})))
    assert list(data.counts @ data.histories) == list(rows.sum())


@pytest.mark.parametrize("coding", [{1: 1, 0: 2}, {1: "matched", 0: "-x-"}, "dates"])
def test_a_list_in_another_coding_is_not_dropped(coding):
    dates = pd.Series(pd.date_range("2021", periods=9).astype(str)[ROWS.index % 9])
    column = dates.where(ROWS.C == 1) if coding == "dates" else ROWS.C.map(coding)
    with pytest.raises(crc.DataError, match="'C' may be a list too: it marks all 110 rows"):
        crc.read(saved(ROWS.assign(C=column)))


def test_a_column_that_alone_explains_rows_is_a_list_whatever_its_name():
    assert crc.read(saved(ROWS.rename(columns={"C": "died"}))).lists == ("A", "B", "died")


def test_row_numbers_do_not_match_units_across_lists():
    with pd.ExcelWriter("a.xlsx") as book:
        for name in ROWS:
            own = pd.DataFrame(
                {"record_id": 0, "nhs": "P" + ROWS.index[ROWS[name] == 1].astype(str)}
            )
            own["record_id"] = own.index + 1001
            own.to_excel(book, sheet_name=name, index=False)
    assert followed("a.xlsx").table().equals(TABLE.table())
    with pytest.raises(crc.DataError, match="run from 1001 upwards"):
        crc.read("a.xlsx", sheet="A,B,C")


@pytest.mark.parametrize(
    ("content", "seen"),
    [
        ("marked,unmarked,recaptured\n200,150,40", 350),
        ("area,a_alone,b_alone,both\nn,120,200,60\ns,150,180,70", 780),
        ("session,marked,caught,recaptured\n1,0,50,0\n2,50,60,12\n3,98,55,20", 133),
        ("occasion,marked,caught,recaptured\n1,0,50,0\n2,50,60,12\n3,98,55,20", 133),
    ],
)
def test_tables_of_totals(content, seen):
    Path("a.csv").write_text(content)
    assert crc.read("a.csv").observed == seen


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("area,a,b,both,population\nn,120,200,60,5200\ns,150,180,70,6100", "with --lists. It has"),
        ("day,marked,caught,recaptured\n1,90,50,0\n2,70,60,12", "does not follow from the catches"),
        ("run,fish\n1,120\n2,70\n3,38", r"no lists\. If it holds a catch"),
    ],
)
def test_no_option_is_offered_on_a_guess(content, message):
    Path("a.csv").write_text(content)
    with pytest.raises(crc.DataError, match=message):
        crc.read("a.csv")


@pytest.mark.parametrize(
    ("records", "seen"), [("10 20 0;\n10 17 1;\n11 9 1;", 46), ("10 20 31;\n11 9 14;", 74)]
)
def test_a_mark_file_with_groups_or_a_covariate(records, seen):
    Path("a.inp").write_text(records)
    assert followed("a.inp").observed == seen


def test_a_measurement_among_species_is_pointed_out():
    frame = pd.DataFrame({"site": list("pqr"), "ph": 6.5, "oak": [1, 0, 2], "ash": [0, 1, 1]})
    assert has_note(crc.read(saved(frame), transpose=True), "Every row has ph.")


def test_parquet_rows_that_never_repeat_are_read_whole_or_refused_at_once(monkeypatch):
    monkeypatch.setattr(parquet, "_BATCH", 100)
    ROWS.assign(id=ROWS.index).to_parquet("a.parquet")
    assert crc.read("a.parquet").table().equals(TABLE.table())
    monkeypatch.setattr(parquet, "MOST_CELLS", 2000)
    with pytest.raises(crc.DataError, match=r"at least 670 rows that do not .* limit is 2,000"):
        crc.read("a.parquet")
