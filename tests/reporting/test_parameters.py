from pathlib import Path

import pytest

import crclib as crc
from crclib.reporting import parameters

DEFAULTS = {
    "seed": 0,
    "replicates": 9,
    "code": "",
    "flag": True,
    "span": 0.2,
    "years": [2009],
    "level": "county",
}


def test_values_take_the_type_of_the_default():
    given = parameters.from_pairs(["code=007", "flag=false", "span=1", "years=1, 2", "level=a=b"])
    values = parameters.resolve(DEFAULTS, given)
    assert values == DEFAULTS | {
        "code": "007",
        "flag": False,
        "span": 1.0,
        "years": [1, 2],
        "level": "a=b",
    }


def test_a_file_gives_the_same():
    Path("p.yaml").write_text("version: 1\ncode: 007\nflag: no\nyears: [1, 2]\n")
    values = parameters.resolve(DEFAULTS, parameters.from_file(Path("p.yaml"))[""])
    assert values == DEFAULTS | {"code": "007", "flag": False, "years": [1, 2]}


@pytest.mark.parametrize(
    ("pair", "message"),
    [
        ("sed=1", "Did you mean 'seed'"),
        ("seed=1.5", "whole number"),
        ("replicates=0", "1 or more"),
        ("span=nan", "a number"),
        ("flag=maybe", "true or false"),
        ("seed", "name=value"),
    ],
)
def test_bad_values(pair, message):
    with pytest.raises(crc.DataError, match=message):
        parameters.resolve(DEFAULTS, parameters.from_pairs([pair]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version: 9", "Upgrade"),
        ("- a", "name: value"),
        ("a: [", "not valid YAML"),
        ("a: 1\na: 2", "line 2 repeats"),
    ],
)
def test_bad_files(text, message):
    Path("p.yaml").write_text(text)
    with pytest.raises(crc.DataError, match=message):
        parameters.from_file(Path("p.yaml"))
