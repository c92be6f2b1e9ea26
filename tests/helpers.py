"""Tables, oracles and strategies that several test files share."""

import io
import os
import shutil
import subprocess
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from unittest import mock

import nbformat
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import strategies as st
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import crclib as crc
from crclib.cli import main
from crclib.core.patterns import membership, pattern_labels
from crclib.reporting.build import build_reports
from crclib.simulation.designs import CLOSED

ROOT = Path(__file__).parent.parent
_EXTRA = os.environ.get("CRCLIB_EXTRA_DATA")
_EXTRA_FOLDER = Path(_EXTRA).resolve() if _EXTRA else None


def extra_path(name):
    if _EXTRA_FOLDER is None:
        pytest.skip("CRCLIB_EXTRA_DATA does not name the folder of tables to check against")
    return _EXTRA_FOLDER / name


def chromium():
    names = ["chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip(
        "Chromium is not on the PATH"
    )


def extra(name):
    return crc.read(extra_path(f"{name}.csv"))


def three(*counts, lists="ABC"):
    """A table from counts in the order A, B, C, AB, AC, BC, ABC."""
    patterns = ["100", "010", "001", "110", "101", "011", "111"]
    return crc.Captures.from_counts(dict(zip(patterns, counts, strict=True)), list(lists))


def two(first, second, both):
    return crc.Captures.from_counts({"10": first, "01": second, "11": both})


def from_table(table, lists=None):
    labels = pattern_labels(len(table).bit_length())
    return crc.Captures.from_counts(dict(zip(labels, map(int, table), strict=True)), lists)


def independent_shares(rates):
    """The chance of each observable pattern under independence."""
    rates = np.array(rates)
    return np.where(membership(len(rates)), rates, 1 - rates).prod(axis=1)


def draw_table(rng, size, shares):
    return rng.multinomial(size, [*shares, 1 - sum(shares)])[:-1]


def glm(design, table):
    return sm.GLM(table, design, family=sm.families.Poisson()).fit(tol=1e-12)


def tables(k, least=0, most=60):
    """Tables of k lists; about a third of the cells are empty when that is allowed."""
    cell = st.integers(max(least, 1), most)
    cell = cell if least else st.one_of(st.just(0), st.integers(1, 3), cell)
    return st.lists(cell, min_size=2**k - 1, max_size=2**k - 1).filter(any).map(np.array)


def quantiles(fit):
    lower, upper = fit.interval()
    return lower, fit.population, upper


def on_design(name, estimator, runs, replicates=199):
    """Each run's lower limit, estimate and upper limit, as shares of the truth. NaN is none."""
    rows = np.full((runs, 3), np.nan)
    for run in range(runs):
        sample, data = CLOSED[name].draw(run)
        with suppress(crc.NotEstimable):
            fit = estimator.fit(data)
            lower, upper = fit.interval(replicates=replicates, seed=run)
            rows[run] = np.divide([lower, fit.population, upper], sample.population)
    return pd.DataFrame(rows, columns=["lower", "estimate", "upper"]).eval(
        "covered = lower <= 1 <= upper"
    )


def has_note(result, words):
    return any(words in note for note in result.notes)


def build_report(source, given, out, **options):
    (page,) = build_reports(source, {source.stem: given}, Path(out), **options)
    return page


def command(*arguments):
    """Run `crclib` in this process, which saves a second of imports each time."""
    out, errors, status = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch("sys.argv", ["crclib", *map(str, arguments)]),
        mock.patch.dict(os.environ),
        redirect_stdout(out),
        redirect_stderr(errors),
    ):
        try:
            main()
        except SystemExit as stop:
            status = stop.code or 0
    return subprocess.CompletedProcess(arguments, status, out.getvalue(), errors.getvalue())


def small_and_long(name, small, long):
    """Run a simulation at a small size as a test, and at a long one under `make studies`."""
    return pytest.mark.parametrize(name, [small, pytest.param(long, marks=pytest.mark.study)])


def write_notebook(path, *cells, parameters="seed = 0\nreplicates = 50", title="# A test"):
    first = new_code_cell(parameters, metadata={"tags": ["parameters"]})
    notebook = new_notebook(cells=[new_markdown_cell(title), first, *map(new_code_cell, cells)])
    notebook.metadata.kernelspec = {"name": "long-gone", "display_name": "x", "language": "python"}
    nbformat.write(notebook, str(path))
    return Path(path)


def aged_population(size=3000, lists="ABC", slope=0.03, ages=40):
    """Units with an age and a sex, whose independent chances of capture rise with age."""
    units = pd.DataFrame(
        {
            "age": np.arange(size) % ages * (80 // ages),
            "sex": np.where(np.arange(size) % 3, "f", "m"),
        }
    )
    odds = dict.fromkeys(lists, lambda units: slope * (units.age - 40) - 0.3 * (units.sex == "m"))
    return crc.simulation.Population(units, crc.simulation.LogLinearCapture(list(lists), odds))


def edited(data, **columns):
    """The data with covariates added or replaced."""
    frame = data.to_frame()
    return crc.Captures.from_frame(frame.assign(**columns), data.lists, "count")


def from_histories(caught, **covariates):
    """The units of a simulated population that some list saw."""
    lists = [f"list {number + 1}" for number in range(caught.shape[1])]
    frame = pd.concat([pd.DataFrame(caught, columns=lists), pd.DataFrame(covariates)], axis=1)
    return crc.Captures.from_frame(frame[caught.any(axis=1)], lists, simulated=True)
