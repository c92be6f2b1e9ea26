import dataclasses

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crclib as crc
from tests.helpers import from_table, has_note, tables, three


def test_first_digit_is_the_first_list():
    data = crc.Captures.from_counts({"110": 88, "001": 5}, ["a", "b", "c"])
    assert data.table()["110"] == 88
    assert data.overlap().to_numpy().tolist() == [[88, 88, 0], [88, 88, 0], [0, 0, 5]]


def test_counts_are_not_weights():
    counted = three(120, 90, 60, 14, 9, 5, 3)
    frame = counted.to_frame()
    units = frame.loc[frame.index.repeat(frame.pop("count"))].sample(frac=1, random_state=0)
    listed = crc.Captures.from_frame(units, ["A", "B", "C"])
    assert len(units) == 301
    assert listed == counted
    first, second = (crc.LogLinear().fit(data) for data in (counted, listed))
    pd.testing.assert_frame_equal(first.models, second.models)
    assert first.interval(seed=3) == second.interval(seed=3)


@given(tables(3), st.randoms())
def test_row_order_changes_nothing(table, random):
    frame = from_table(table).to_frame()
    frame = pd.concat([frame.assign(age=30, sex="f"), frame.assign(age=np.nan, sex=None)])
    shuffled = frame.iloc[random.sample(range(len(frame)), len(frame))]
    first, second = (
        crc.Captures.from_frame(rows, list("ABC"), "count") for rows in (frame, shuffled)
    )
    assert first == second
    assert first.observed == 2 * table.sum()


def test_it_is_immutable():
    data = crc.Captures.from_frame(pd.DataFrame({"a": [1], "b": [1], "age": [4]}), ["a", "b"])
    with pytest.raises(ValueError, match="read-only"):
        data.counts[0] = 9
    with pytest.raises(dataclasses.FrozenInstanceError):
        data.lists = ("x", "y")
    covariates = data.covariates
    covariates["age"] = 5
    assert data.covariates.age.tolist() == [4]


def test_rows_on_no_list_are_counted_out():
    data = crc.Captures.from_counts({"00": 7, "10": 3, "01": 0, "11": 2})
    assert data.accounting().tolist() == [4, 1, 1, 2, 5]
    assert has_note(crc.Chapman().fit(data), "1 row (7 units) on no list")


def test_many_occasions_need_no_table():
    frame = pd.DataFrame(np.random.default_rng(0).integers(0, 2, (50, 365)))
    data = crc.Captures.from_frame(frame, frame.columns)
    assert data.histories.shape == (50, 365)
    with pytest.raises(crc.DataError, match="at most 16 lists"):
        crc.LogLinear().fit(data)


@pytest.mark.parametrize(
    ("columns", "lists", "message"),
    [
        ({"a": [1], "n": [1]}, ["a"], "two or more; got only 'a'"),
        ({"a": [1], "lab": [1], "n": [1]}, ["a", "Lab"], "Did you mean 'lab'"),
        ({"a": [1, 2], "b": [1, 0], "n": [1, 1]}, ["a", "b"], "Row 1, column 'a': found 2"),
        (
            {"a": [0, None], "b": [1, 1], "n": [1, 1]},
            ["a", "b"],
            "Row 1, column 'a': found a blank",
        ),
        ({"a": [1, 1], "b": [1, 0], "n": [1, -1]}, ["a", "b"], "Row 1, column 'n': found -1"),
        ({"a": [1, 1], "b": [1, 0], "n": [1.5, 1]}, ["a", "b"], "Row 0, column 'n': found 1.5"),
        ({"a": [0], "b": [0], "n": [1]}, ["a", "b"], "No unit is on any"),
        ({"a": [1], "n": [1]}, ["a", "n"], "as a list and as the count"),
    ],
)
def test_refusals_name_the_place(columns, lists, message):
    with pytest.raises(crc.DataError, match=message):
        crc.Captures.from_frame(pd.DataFrame(columns), lists, "n")


@pytest.mark.parametrize("counts", [{}, {"10": 1, "011": 2}, {"1x": 1}, {10: 1}, [1, 2]])
def test_bad_patterns_are_refused(counts):
    with pytest.raises(crc.DataError, match="pattern"):
        crc.Captures.from_counts(counts)


def test_a_frame_is_not_data():
    with pytest.raises(crc.DataError, match="from_frame"):
        crc.LogLinear().fit(pd.DataFrame())
