"""The manual's first table, and the check on the site's links."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.helpers import ROOT, command
from website.links import faults

ROWS = re.findall(
    r"`([\w,]+)` then `[^`]+` \| `crclib report (\S+)([^`]+)`",
    (ROOT / "docs/index.md").read_text("utf-8"),
)
SIZE = 400


def simulated(file):
    """A population of `SIZE`, seen on eight occasions, in the shape that the table gives."""
    rng = np.random.default_rng(0)
    seen = rng.random((SIZE, 8)) < (0.6 if file in ("cases.csv", "survey.csv") else 0.25)
    units, occasions = seen.nonzero()
    tags, times = [f"A{unit}" for unit in units], seen.sum(axis=1)
    return {
        "cases.csv": np.c_[seen[:, :3], rng.integers(20, 80, SIZE)][seen[:, :3].any(axis=1)],
        "survey.csv": [
            [*pattern, (seen[:, :2] == pattern).all(axis=1).sum()]
            for pattern in ([1, 1], [1, 0], [0, 1])
        ],
        "traps.csv": np.c_[tags, occasions + 1],
        "log.csv": np.c_[tags, [f"{2015 + each}-05-{rng.integers(10, 29)}" for each in occasions]],
        "species.csv": [[f"s{n}", each] for n, each in enumerate(times) if each],
    }[file]


@pytest.mark.parametrize("row", range(5))
def test_each_study_in_the_first_table_has_a_command_that_finds_a_known_size(row):
    header, file, options = ROWS[row]
    pd.DataFrame(simulated(file), columns=header.split(",")).to_csv(file, index=False)
    answer = json.loads(command("estimate", file, *shlex.split(options), "--json").stdout)
    size = answer["occasions"][4] if "occasions" in answer else answer
    assert size["lower"] < SIZE < size["upper"]
    assert size["population"] == pytest.approx(SIZE, rel=0.2)


@pytest.mark.parametrize(
    ("tag", "fault"),
    [
        ('<a href="b.html#here"></a><a href="https://example.org">', None),
        ('<a href="c.html">', "does not exist"),
        ('<a href="b.html#there">', "no such anchor"),
        ('<script src="//example.org/x.js">', "another host"),
    ],
)
def test_the_link_check_finds_each_kind_of_fault(tag, fault):
    Path("a.html").write_text(tag)
    Path("b.html").write_text('<p id="here">')
    assert [fault in each for each in faults(Path())] == [True] * bool(fault)
