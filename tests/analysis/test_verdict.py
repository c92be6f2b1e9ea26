"""Each kind of trouble raises its warning, and ordinary data raise none."""

import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import expit, logit

import crclib as crc
from crclib.simulation.designs import CLOSED, OPEN, trapping
from tests.helpers import extra_path, from_histories, small_and_long, three, two


def codes(data, **options):
    return {warning.code for warning in crc.analyse(data, **options).warnings}


def closed(rng):
    lists, spread = rng.choice([2, 3, 4, 5, 8, 20]), rng.choice([0, 0.5, 1])
    odds = logit(1 - rng.uniform(0.1, 0.5) ** (1 / lists)) + rng.normal(0, 0.3, lists)
    chances = expit(odds + rng.normal(0, spread, (rng.integers(300, 2000), 1)))
    return from_histories(rng.random(chances.shape) < chances)


def with_groups(**tables):
    frames = [data.to_frame().assign(group=name) for name, data in tables.items()]
    return crc.Captures.from_frame(pd.concat(frames), list("ABC"), "count")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "code", "least"),
    [
        (CLOSED["J+"], "trap-response", 0.7),
        (CLOSED["J-"], "trap-response", 0.5),
        (OPEN["K10"], "open-population", 1),
    ],
)
@small_and_long("runs", 6, 200)
def test_the_times_of_capture_show_turnover_and_trap_response(design, code, least, runs):
    found = [code in codes(design.draw(run)[1]) for run in range(runs)]
    assert np.mean(found) >= least


@pytest.mark.slow
@small_and_long("runs", 30, 400)
def test_ordinary_closed_populations_are_mostly_clear(runs):
    verdicts = Counter(
        crc.analyse(closed(np.random.default_rng(run))).verdict for run in range(runs)
    )
    assert verdicts["clear"] >= 0.85 * runs


def test_a_trap_response_says_which_way_and_removal_is_not_warned_of_it():
    happy, shy = (trapping(*each).draw().data for each in [(0.1, 0.6), (0.4, 0.05)])
    assert "pushes the estimate down" in crc.analyse(happy).warnings[0].text
    assert "pushes the estimate up" in crc.analyse(shy).warnings[0].text
    for method in ("removal", "behaviour"):
        assert "trap-response" not in codes(shy, method=method)


def test_lists_with_names_of_their_own_are_occasions_only_if_the_user_says_so():
    data = OPEN["K20"].draw(0)[1]
    named = data.regroup(
        dict(zip(["ice", "oak", "elm", "ash", "yew"], data.lists[:10:2], strict=True))
    )
    assert "open-population" not in codes(named)
    assert "open-population" in codes(named, in_time_order=True)


@pytest.mark.parametrize(
    ("data", "code", "verdict"),
    [
        (two(300, 200, 150), None, "clear"),
        (two(30, 20, 7), "little-overlap", "caution"),
        (two(30, 20, 2), "little-overlap", "unreliable"),
        (two(3000, 2000, 250), "long-extrapolation", "caution"),
        (three(900, 200, 400, 50, 50, 50, 90), "long-extrapolation", "unreliable"),
        (three(3000, 0, 0, 1, 0, 3000, 1999), "near-copies", "caution"),
        (three(0, 0, 0, 0, 200, 150, 60), "union", "unreliable"),
        (three(900, 40, 40, 20, 20, 300, 300), "hidden-list", "caution"),
        (three(60, 70, 30, 2, 2, 6, 2), "models-disagree", "caution"),
    ],
)
def test_tables(data, code, verdict):
    result = crc.analyse(data)
    assert result.verdict == verdict
    assert code is None or code in {warning.code for warning in result.warnings}


def test_a_small_or_unknown_group_that_carries_the_missing_count():
    ordinary, unmatched = three(*[300] * 7), three(90, 80, 70, 2, 1, 1, 0)
    data = with_groups(north=ordinary, south=ordinary, isle=unmatched)
    assert "heavy-group" in codes(data, strata="group", method="independence")
    assert "heavy-group" in codes(data, strata="group")
    frame = data.to_frame().replace({"group": {"isle": None}})
    unknown = crc.Captures.from_frame(frame, data.lists, "count")
    assert "no value for group" in crc.analyse(unknown, strata="group").warnings[0].text
    assert not codes(with_groups(north=ordinary, south=ordinary), strata="group")


def test_the_field_cases():
    def analysed(name, **options):
        return crc.analyse(crc.read(extra_path(f"field/{name}.csv")), **options)

    regions = analysed("two_regions", strata="region")
    assert regions.groups["region"].population.sum() == approx(regions.estimate.population)
    special = analysed("lists_specialise")
    assert "long-extrapolation" in {warning.code for warning in special.warnings}
    assert special.interval.lower < 2 * 2239
    moving = analysed("open_population")
    assert (moving.verdict, moving.warnings[0].code) == ("unreliable", "open-population")


@pytest.mark.parametrize(
    ("data", "way"),
    [(three(900, 40, 40, 20, 20, 300, 300), "low"), (three(10, 300, 300, 400, 400, 9, 25), "high")],
)
def test_a_hidden_list_that_is_missed_says_which_way(data, way):
    result = crc.analyse(data)
    worst = result.hidden_lists.loc[result.hidden_lists.error.abs().idxmax()]
    assert (worst.population > worst.truth) == (way == "high")
    (warning,) = (each for each in result.warnings if each.code == "hidden-list")
    assert re.findall(r"too (\w+)", warning.text) == [way, way]


def test_a_trap_response_is_serious_only_when_it_is_beyond_doubt():
    found = {}
    for again in (0.2, 0.6):
        result = crc.analyse(trapping(0.1, again).draw().data)
        (warning,) = (each for each in result.warnings if each.code == "trap-response")
        found[again] = (warning.serious, result.verdict)
    assert found == {0.2: (False, "caution"), 0.6: (True, "unreliable")}


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_models_disagree_once_and_by_one_range(criterion):
    data = three(200, 150, 100, 12, 9, 6, 4)
    (note,) = (
        each
        for each in crc.LogLinear(criterion=criterion).fit(data).notes
        if each.code == "models-disagree"
    )
    assert "from 2,401" in note and "to 19,000" in note
    for method in ("recommended", crc.LogLinear(criterion=criterion)):
        shown = repr(crc.analyse(data, method=method, replicates=50))
        assert (shown.count("disagree"), note in shown) == (1, True)


def test_the_hidden_lists_have_the_methods_own_intervals_and_the_verdict_ignores_the_level():
    data, method = crc.load("wtc"), crc.SampleCoverage("heterogeneous")
    result = crc.analyse(data, method=method, level=0.5, replicates=150, seed=3)
    expected = crc.hide_lists(method, data, 0.5, replicates=150, seed=3)
    pd.testing.assert_frame_equal(result.hidden_lists.sort_index(), expected.sort_index())
    assert crc.analyse(data, level=0.1).verdict == "clear"
