"""A row per capture, and occasions in time order."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import crclib as crc

DAYS = pd.to_datetime(["2021-03-28", "2021-04-02", "2021-04-20", "2021-10-05", "2022-01-13"])
ISO = list(DAYS.strftime("%Y-%m-%d"))
CAUGHT = np.random.default_rng(0).random((40, 5)) < 0.5
TAGS, WHEN = np.nonzero(CAUGHT)
EXPECTED = crc.Captures.from_frame(pd.DataFrame(CAUGHT[CAUGHT.any(axis=1)], columns=ISO), ISO)


def read(frame, **options):
    frame.to_csv("log.csv", index=False)
    usual = {"covariates": [], "source": "date" if "date" in frame else None}
    return crc.read("log.csv", **usual | options)


def log(labels, **columns):
    return pd.DataFrame({"tag": TAGS, "date": np.array(labels)[WHEN], **columns})


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d %b %Y",
        "%B %d, %Y",
        "%d-%b-%y",
        "%Y/%m/%d 09:30",
    ],
)
def test_every_spelling_of_a_date_is_put_in_order(form):
    labels = DAYS.strftime(form)
    assert read(log(labels).iloc[::-1]) == EXPECTED
    assert (
        read(pd.DataFrame(CAUGHT * 1, columns=labels).sort_index(axis=1, ascending=False))
        == EXPECTED
    )


@settings(max_examples=10)
@given(st.randoms())
def test_the_order_of_rows_changes_nothing(random):
    assert read(log(ISO).sample(frac=1, random_state=random.randrange(2**32))) == EXPECTED


@pytest.mark.parametrize(
    "months",
    [
        ["April", "May", "June", "July", "September"],
        ["avril", "mai", "juin", "juillet", "août"],
        ["Nov", "Dec", "Jan", "Feb", "Mar"],
    ],
)
def test_months_are_put_in_order(months):
    frame = log(months).iloc[np.argsort(WHEN, kind="stable")]
    assert list(read(frame).lists) == months
    assert list(read(pd.DataFrame(CAUGHT * 1, columns=months)).lists) == months
    if months[0] != "Nov":
        assert list(read(frame.sort_values("date")).lists) == months
        assert (
            list(read(pd.DataFrame(CAUGHT * 1, columns=months).sort_index(axis=1)).lists) == months
        )


def test_months_with_years_run_over_new_year():
    assert read(log(["Nov 2020", "Dec 2020", "Jan 2021", "Feb 2021", "Mar 2021"])).lists[::4] == (
        "2020-11",
        "2021-03",
    )


def test_where_the_order_cannot_be_known_it_is_asked_for():
    winter, vague = ["Nov", "Dec", "Jan", "Feb", "Mar"], [f"0{day}/03/2021" for day in range(1, 6)]
    with pytest.raises(crc.DataError, match="--lists Nov,Dec,Jan,Feb,Mar"):
        read(log(winter).sort_values("date"))
    assert list(read(log(winter).sort_values("date"), lists=winter).lists) == winter
    with pytest.raises(crc.DataError, match="--dates dmy"):
        read(log(vague))
    seasons = ["spring", "summer", "fall", "winter", "thaw"]
    for data, fix in [
        (read(log(seasons)), "--lists"),
        (read(pd.DataFrame(CAUGHT * 1, columns=vague)), "--dates"),
    ]:
        assert crc.analyse(data).estimate.observed == EXPECTED.observed
        with pytest.raises(crc.DataError, match=fix):
            crc.analyse(data, method="open")
    assert (
        crc.analyse(read(log(seasons), lists=seasons), method="open").schedule.names[0] == "spring"
    )


@pytest.mark.parametrize(
    ("period", "lists"),
    [
        ("week", ["2021-03-22", "2021-03-29", "2021-04-19", "2021-10-04", "2022-01-10"]),
        ("month", ["2021-03", "2021-04", "2021-10", "2022-01"]),
        ("year", ["2021", "2022"]),
    ],
)
def test_periods(period, lists):
    data = read(log(ISO), period=period)
    assert list(data.lists) == lists
    assert data == read(pd.DataFrame(CAUGHT * 1, columns=ISO), period=period)
    if period == "year":
        assert data == EXPECTED.regroup({"2021": ISO[:4], "2022": ISO[4:]})
    with pytest.raises(crc.DataError, match="not dates"):
        read(log(list("abcde")), period=period)


def test_a_condition_applies_to_rows_before_they_are_joined():
    frame = log(ISO, session=(WHEN > 2) + 1)
    for where in ("session=1", "date<2021-05-01"):
        data = read(frame, where=where)
        assert data == EXPECTED.regroup(ISO[:3])
        assert data.accounting().filter(like="left out").sum() == (WHEN > 2).sum()
    with pytest.raises(crc.DataError, match="No row has session = 3"):
        read(frame, where="session=3")


def test_a_value_noted_only_at_first_capture_holds_for_the_rest():
    frame = log(ISO, sex=np.where(TAGS % 2, "f", "m"))
    whole = read(frame, where="sex=f")
    assert read(frame.assign(sex=frame.sex.mask(frame.tag.duplicated())), where="sex=f") == whole


def test_bands_apply_before_rows_are_joined():
    weights = read(
        log(ISO, weight=TAGS // 20 * 10 + WHEN), covariates=["weight"], bands={"weight": [8]}
    )
    assert weights.where("weight<8").observed == CAUGHT[:20].any(axis=1).sum()
    data = read(log(ISO), covariates=["date"], bands={"date": ["2021-05-01"]})
    groups = crc.analyse(data, strata="date", bands={"date": ["2021-05-01"]}).groups["date"]
    assert list(groups.observed) == [
        CAUGHT[:, :3].any(axis=1).sum(),
        CAUGHT[:, 3:].any(axis=1).sum(),
    ]


def test_captures_with_no_tag_are_counted_but_a_registers_blank_is_refused():
    untagged = pd.DataFrame({"tag": [None, "untagged", "NA"], "date": ISO[:3]})
    data = read(pd.concat([log(ISO), untagged]))
    assert (data, data.accounting()["rows left out: no tag"]) == (EXPECTED, 3)
    Path("a.csv").write_text("id,source\n1,lab\n1,gp\n,gp\n")
    with pytest.raises(crc.DataError, match="no identifier"):
        crc.read("a.csv")


def test_nights_within_sessions():
    frame = pd.DataFrame(
        {"tag": TAGS, "session": np.array([9, 9, 9, 10, 10])[WHEN], "night": WHEN % 3 + 1}
    )
    data = read(frame, source="session,night")
    assert data.lists == ("9: 1", "9: 2", "9: 3", "10: 1", "10: 2")
    assert list(data.table()) == list(EXPECTED.table())
    sessions = crc.analyse(data, method="open").occasions
    assert list(sessions.observed) == [
        CAUGHT[:, :3].any(axis=1).sum(),
        CAUGHT[:, 3:].any(axis=1).sum(),
    ]


@pytest.mark.parametrize(
    ("column", "zero", "found"),
    [("night", 0, True), ("Trap night", 0.0, True), ("date", 44282, True), ("hospital", 0, False)],
)
def test_numbers_in_a_column_of_nights_are_checked_for_a_trap_response(column, zero, found):
    rng, known, rows = np.random.default_rng(0), np.zeros(500, bool), []
    for night in range(1, 5):
        caught = rng.random(500) < np.where(known, 0.6, 0.15)
        rows += [(f"A{tag}", zero + night) for tag in np.flatnonzero(caught)]
        known |= caught
    data = read(pd.DataFrame(rows, columns=["tag", column]), id="tag", source=column)
    for part in (data, data.regroup(data.lists)):
        result = crc.analyse(part, design="repeated")
        assert ("trap-response" in [each.code for each in result.warnings]) == found
        assert (result.verdict == "unreliable") == found
