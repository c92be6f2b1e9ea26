"""The design, known bounds, and a verdict that fits them."""

import json
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import crclib as crc
from crclib.checks import benchmark
from crclib.simulation.designs import OPEN, trapping
from tests.analysis.test_contrasts import CROSSED, sample
from tests.helpers import command, extra_path, from_histories, quantiles, small_and_long, three, two

RANDOM, SMALL = crc.Recommended(design="random"), three(200, 80, 120, 50, 60, 30, 20)


def warnings(data, **options):
    return {each.code: each for each in crc.analyse(data, replicates=100, **options).warnings}


def test_random_samples_get_the_textbooks_answer():
    data = two(27, 107, 16)
    assert RANDOM.fit(data).population == approx(44 * 124 / 17 - 1)
    assert quantiles(RANDOM.fit(data)) == quantiles(crc.Chapman().fit(data))
    assert quantiles(RANDOM.fit(SMALL)) == quantiles(crc.LogLinear("independence").fit(SMALL))
    drawn = crc.bootstrap(RANDOM.fit(data), 20_000).interval()
    assert tuple(drawn) == approx(tuple(RANDOM.fit(data).interval()), rel=0.02)


def test_a_census_and_its_survey_are_nearly_exact():
    result = crc.analyse(two(9500, 4500, 85_500), design="random")
    assert result.interval.lower < 100_000 < result.interval.upper < 101_000
    assert result.verdict == "clear"


def test_random_samples_keep_all_of_a_difference_between_groups():
    data = sample([50_000] * 2, [[0.2, 0.3], [0.7, 0.3]], year=[2019, 2020])
    row = crc.analyse(data, strata="year", design="random").ratios("year").iloc[-1]
    assert (row.seen > 1.7, row.ratio) == (True, approx(1, abs=0.03))
    assert 0.9 < row.lower < 1 < row.upper < 1.1


def test_repeated_searches_lie_between_the_textbook_and_registers():
    fits = [
        crc.Recommended(design=name).fit(two(300, 200, 150))
        for name in ("random", "repeated", "registers")
    ]
    for sizes in ([fit.population for fit in fits], [fit.interval().upper for fit in fits]):
        assert sizes == sorted(set(sizes))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "coverage", "score"),
    [("registers", 0.95, 1.592), ("repeated", 0.95, 0.72), ("random", 0.9, 1.1)],
)
def test_each_design_on_real_studies(design, coverage, score):
    rows = [
        (case.study, case.truth, *quantiles(crc.Recommended(design=design).fit(case.data)))
        for folder in ("benchmark", "benchmark_more")
        for case in benchmark.cases(extra_path(folder))
        if case.design == design
    ]
    results = pd.DataFrame(rows, columns=["study", "truth", "lower", "population", "upper"])
    scores = benchmark.overall(benchmark.by_study(results))
    assert (scores.coverage >= coverage, scores.score <= score) == (True, True)


def test_sampling_only_holds_no_lean():
    data = two(400, 300, 200)
    sampling = crc.Recommended().fit(data).interval(method="sampling")
    assert tuple(sampling) == approx(
        tuple(crc.Petersen().fit(data).interval(method="wald")), rel=0.003
    )


def test_two_lists_show_chapman_and_offer_the_design_once():
    arguments = ["estimate", "--sizes", "43,123", "--overlap", "16"]
    shown = command(*arguments).stdout
    assert "is 320 (" in shown and "Ours is higher" in shown
    assert sum("--design random" in line for line in shown.splitlines()) == 1
    assert "Ours differs" in command(*arguments, "--doubt", "0").stdout
    told = command(*arguments, "--design", "registers").stdout
    assert "is 320 (" in told and "--design" not in told
    printed = json.loads(command(*arguments, "--design", "random", "--json").stdout)
    assert printed["design"] == "random"
    assert printed["textbook"] == {key: printed[key] for key in ("population", "lower", "upper")}
    hidden = command(*arguments, "--hide-below", "20").stdout
    assert "Chapman" not in hidden and "Note: \n" not in hidden
    nights = SMALL.regroup({f"night{at + 1}": name for at, name in enumerate("ABC")})
    assert "--design repeated" in repr(crc.analyse(nights))
    assert "--design" not in repr(crc.analyse(SMALL))


@pytest.mark.parametrize(("low", "high"), [(0.2, 1), (0, 0.6), (0.3, 0.9), (0.9999, 1)])
def test_bounds_truncate_the_posterior(low, high):
    data, prior = two(400_000, 300_000, 200_000), stats.lognorm(0.5, 900_000, 600_000)
    bounds = {"at_least": prior.ppf(low), "at_most": min(prior.ppf(high), 1e12)}
    fit = crc.Recommended(doubt=0.5, **bounds).fit(data)
    expected = prior.ppf(low + (high - low) * np.array([0.025, 0.5, 0.975]))
    assert quantiles(fit) == approx(expected, rel=0.005)


def test_a_bound_that_rules_out_nothing_changes_nothing():
    loose = crc.Recommended(at_least=561, at_most=30_000).fit(SMALL)
    assert quantiles(loose) == approx(quantiles(crc.Recommended().fit(SMALL)), rel=0.003)


@pytest.mark.slow
@settings(max_examples=12)
@given(
    st.floats(1, 3),
    st.floats(1, 2),
    st.sampled_from(["registers", "repeated", "random"]),
    st.booleans(),
)
def test_everything_respects_the_bounds(start, width, design, grouped):
    low, high = CROSSED.observed * start, CROSSED.observed * start * width
    result = crc.analyse(
        CROSSED, strata=["sex"] * grouped, design=design, at_least=low, at_most=high
    )
    sizes = [*quantiles(result.estimate), *result.estimate.interval(method="sampling")]
    assert low - 1e-6 <= min(sizes) and max(sizes) <= high + 1e-6
    assert result.summary().upper.max() <= high + 1e-6
    assert (result.completeness.observed / result.completeness.lower).max() <= high + 1e-6
    for table in result.groups.values():
        assert table.population.sum() == approx(result.estimate.population)


def test_a_tight_bound_narrows_groups_and_ratios():
    free, bound = (
        crc.analyse(CROSSED, strata="sex", at_most=most) for most in (None, CROSSED.observed + 300)
    )
    widths = [each.ratios("sex", "f").eval("upper / lower")["m"] for each in (free, bound)]
    assert np.log(widths[1]) < 0.7 * np.log(widths[0])
    assert (bound.groups["sex"].eval("upper - observed") <= 300).all()


def test_bounds_that_the_data_or_a_method_contradict():
    assert not warnings(SMALL, at_most=1200)
    assert (
        list(warnings(SMALL, at_most=600))
        == list(warnings(SMALL, at_least=2600))
        == ["bounds-conflict"]
    )
    outside = warnings(SMALL, method="independence", at_most=700)["outside-bounds"]
    assert outside.serious and "too high" in outside.text
    assert not warnings(SMALL, method="conventional", at_most=1000)["outside-bounds"].serious
    assert "bounds-conflict" not in warnings(SMALL, at_least=990, at_most=1000)
    assert "too low" in warnings(SMALL, method="chao", at_least=5000)["outside-bounds"].text
    assert crc.analyse(SMALL, at_least=900).hidden_lists.equals(crc.analyse(SMALL).hidden_lists)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at_most": 500}, "already hold 560"),
        ({"at_least": 900, "at_most": 800}, "no less than"),
        ({"design": "randm", "method": "chao"}, "design must be"),
        ({"design": ""}, "design must be"),
        ({"at_most": 900, "method": "open"}, "no one total"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(crc.DataError, match=message):
        crc.analyse(SMALL, **options)


def test_a_file_that_counts_more_than_the_estimate_is_offered_a_floor():
    data = crc.Captures.from_counts({"000": 900, **SMALL.table()})
    assert "--at-least 1460" in warnings(data)["known-floor"].text
    followed = crc.analyse(data, at_least=1460)
    assert not followed.warnings and followed.interval.lower >= 1460
    assert not warnings(crc.Captures.from_counts({"000": 9, **SMALL.table()}))


def test_a_poor_fit_is_a_warning_also_in_strata_and_for_a_false_design():
    bad = three(600, 450, 400, 50, 100, 150, 30)
    assert "deviance 84.8 on 2" in warnings(bad, method="quasi-symmetry")["poor-fit"].text
    frames = [bad.to_frame().assign(site=site) for site in "ab"]
    both = crc.Captures.from_frame(pd.concat(frames), bad.lists, "count")
    assert "on 4 degrees" in warnings(both, strata="site", method="quasi-symmetry")["poor-fit"].text
    assert "poor-fit" in warnings(bad, design="random")
    assert (
        "too low" in warnings(crc.load("scotland"), strata="age", design="random")["poor-fit"].text
    )


def test_a_small_sampling_fraction_is_no_fault_of_random_samples():
    data = two(984, 1083, 24)
    assert not warnings(data, design="random") and not warnings(
        data, design="random", method="chapman"
    )
    assert "floor" not in warnings(data)["long-extrapolation"].text


def test_nearly_complete_lists_are_no_long_extrapolation():
    assert "extrapolation" not in repr(crc.analyse(crc.load("birds")))


def test_registers_are_not_unreliable_for_looking_like_occasions():
    rng = np.random.default_rng(0)
    chances = np.repeat(
        [[0.5, 0.5, 0.5, 0.1, 0.1, 0.1], [0.1, 0.1, 0.1, 0.5, 0.5, 0.5]], 500, axis=0
    )
    data = from_histories(rng.random(chances.shape) < chances)
    assert not warnings(data)["open-population"].serious
    assert "open-population" not in warnings(data, design="registers")
    assert warnings(data, in_time_order=True)["open-population"].serious
    assert warnings(OPEN["K20"].draw(0)[1])["open-population"].serious


def test_removal_needs_no_recaptures():
    data = crc.Captures.from_counts({"1000": 200, "0100": 110, "0010": 50, "0001": 30})
    assert not warnings(data, method="removal", in_time_order=True)


@pytest.mark.slow
@small_and_long("runs", 12, 200)
def test_the_advice_on_a_trap_response_gives_no_wild_answer_that_is_clear(runs):
    errors = []
    for run in range(runs):
        data = trapping(0.08, 0.14).draw(run).data
        for method in ("behaviour", "removal"):
            with suppress(crc.NotEstimable):
                result = crc.analyse(data, method=method, replicates=20)
                errors.append((result.verdict, abs(np.log(result.estimate.population / 300))))
    assert max(error for _, error in errors) > np.log(2)
    assert max(error for verdict, error in errors if verdict == "clear") < np.log(2)


def test_the_field_cases():
    def read(name):
        return crc.read(extra_path(f"{name}.csv"))

    assert quantiles(RANDOM.fit(read("benchmark_more/counties"))) == approx(
        (2064, 2744, 3798), abs=1
    )
    registers = crc.analyse(read("field/five_registers"))
    assert (registers.verdict, registers.estimate.population) == ("caution", approx(1000, rel=0.02))
    years = crc.analyse(read("field/improving_register"), strata="year", design="random")
    assert years.ratios("year").ratio.iloc[-1] == approx(1, abs=0.05)
