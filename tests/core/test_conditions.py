import numpy as np
import pandas as pd
import pytest

import crclib as crc
from tests.helpers import has_note

ROWS = pd.DataFrame(
    {
        "age": [-1, 14, 15, 29.5, np.nan],
        "town": ["Rome, Lazio", "Oslo", "oslo", "a=b", None],
        "day": pd.to_datetime(
            ["2020-01-01 00:00", "2020-06-30 18:00", "2020-07-01 00:00", None, None]
        ),
        "count": [1, 2, 4, 8, 16],
    }
)
DATA = crc.Captures.from_frame(ROWS.assign(A=1, B=1), ["A", "B"], "count")


@pytest.mark.parametrize(
    ("condition", "rows"),
    [
        ("age>=15", [2, 3]),
        ("AGE < 15", [0, 1]),
        ("age=15", [2]),
        ("age!=15", [0, 1, 3]),
        ("age=-1..14", [0, 1]),
        ("14<age<=29.5", [2, 3]),
        ("town=OSLO, age>14", [2]),
        ("town=Rome, Lazio", [0]),
        ("town=a=b", [3]),
        ("day<=2020-06-30", [0, 1]),
        ("day=2020-06-30..2020-07-01", [1, 2]),
    ],
)
def test_conditions(condition, rows):
    assert DATA.where(condition).observed == ROWS["count"][rows].sum()


def test_units_left_out_are_counted_and_the_unknown_are_named():
    assert has_note(DATA.where("age>=15"), "this is unknown) are used, which leaves out 19 units")


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("age", "a condition such as"),
        ("town>Oslo", "holds text"),
        ("day>01/02/2020", "a date such as"),
        ("aeg>1", "Did you mean 'age'"),
        ("age>99", "No unit has age > 99"),
    ],
)
def test_refusals(condition, message):
    with pytest.raises(crc.DataError, match=message):
        DATA.where(condition)
