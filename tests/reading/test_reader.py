from pathlib import Path

import pytest

import crclib as crc
from tests.support import has_note, two


def read(text, **options):
    Path("cases.csv").write_text(text)
    return crc.read("cases.csv", **options)


def test_a_row_per_unit_or_per_pattern():
    assert (
        read("A,B\n1,0\n1,1\n0,1\n1,0\n")
        == read("A,B,count\n1,0,2\n0,1,1\n1,1,1\n")
        == two(2, 1, 1)
    )


def test_other_columns_are_covariates():
    data = read("A,B,age,sex\n1,0,30,f\n1,1,,m\n0,1,41,f\n")
    assert has_note(data, "A and B were taken as the lists")
    assert data.covariates.age.sum() == 71


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A,B,C,count\n1,0,1,3\n1,,0,12\n", "cases.csv: Row 3, column 'B': found a blank"),
        ("A,B\n1,0\n1,0,1\n", "Row 3 has 3 cells"),
        ("A,A\n1,0\n", "Two columns are named 'A'"),
        ("", "header"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(crc.DataError, match=message):
        read(text)
