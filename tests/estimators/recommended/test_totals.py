import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from scipy.special import expit

import crclib as crc
from crclib.checks import benchmark
from tests.helpers import (
    extra_path,
    from_histories,
    from_table,
    has_note,
    quantiles,
    tables,
    three,
    two,
)

DEFAULT, CHANCE = crc.Recommended(), crc.Recommended(doubt=0)


def test_with_two_lists_a_given_doubt_is_petersen_with_a_log_normal_factor():
    data = two(4000, 3000, 2000)
    fit, petersen = crc.Recommended(factor=2, doubt=0.4).fit(data), crc.Petersen().fit(data)
    spread = np.hypot(0.4, petersen.standard_error / petersen.missing)
    expected = 9000 + stats.lognorm(spread, scale=2 * petersen.missing).ppf([0.025, 0.5, 0.975])
    assert quantiles(fit) == approx(expected, rel=0.001)


def test_no_doubt_gives_chance_alone():
    fit, petersen = (each.fit(two(400, 300, 200)) for each in (CHANCE, crc.Petersen()))
    assert fit.population == approx(petersen.population)
    assert tuple(fit.interval()) == approx(tuple(petersen.interval(method="wald")), rel=0.003)
    assert fit.interval(method="sampling").upper == fit.interval().upper


def test_the_default_doubt_for_two_lists_matches_its_closed_form():
    fit = DEFAULT.fit(two(400_000, 300_000, 200_000))
    centre, hidden = 600_000 * np.exp(0.5), 700_000
    spread = np.sqrt(0.4**2 + 0.5**2 + 0.25**2)  # The factor, and the two priors on the pair.
    limits = np.array(list(fit.interval())) - fit.observed
    below = [stats.lognorm(spread, scale=size).cdf(limits) for size in (centre, centre + hidden)]
    assert fit.missing == approx(centre, rel=0.001)
    assert 0.8 * below[0] + 0.2 * below[1] == approx([0.025, 0.975], abs=0.002)


def test_the_factor_multiplies_the_missing_count_and_its_limits():
    plain, doubled = (crc.Recommended(factor=each).fit(crc.load("wtc")) for each in (1, 2))
    assert np.subtract(quantiles(doubled), 8965) == approx(2 * np.subtract(quantiles(plain), 8965))


def test_with_plenty_of_data_the_model_is_that_with_every_pair():
    data = from_table(crc.load("census").table() * 1000)
    fit, oracle = CHANCE.fit(data), crc.LogLinear("saturated").fit(data)
    assert fit.missing == approx(oracle.missing, rel=0.002)
    assert tuple(fit.interval()) == approx(tuple(oracle.interval(method="wald")), rel=0.002)


def test_a_handful_of_overlaps_does_not_explode():
    data = three(150, 120, 90, 1, 0, 1, 1)
    assert (
        0.5 < DEFAULT.fit(data).population / crc.LogLinear("independence").fit(data).population < 3
    )


@settings(max_examples=30)
@given(st.integers(2, 5).flatmap(tables), st.randoms(), st.sampled_from([0.1, 0.95]))
@pytest.mark.slow
def test_any_table_gives_ordered_limits_that_ignore_list_order(table, random, level):
    data = from_table(table)
    try:
        fit = DEFAULT.fit(data)
    except crc.NotEstimable:
        assume(False)
    shuffled = DEFAULT.fit(data.regroup(random.sample(data.lists, len(data.lists))))
    assert quantiles(fit) == approx(quantiles(shuffled))
    for method, centre in {"posterior": fit, "sampling": CHANCE.fit(data)}.items():
        lower, upper = fit.interval(level, method)
        assert data.observed <= lower <= centre.population <= upper < 1e4 * data.observed


@pytest.mark.parametrize(
    "data",
    [three(0, 0, 0, 0, 0, 0, 30), two(0, 30, 5), three(40, 30, 0, 20, 0, 0, 0), crc.load("prinia")],
)
def test_awkward_tables_are_answered_with_a_note(data):
    fit = DEFAULT.fit(data)
    assert fit.notes
    assert data.observed <= fit.interval().lower <= fit.population < fit.interval().upper
    assert fit.interval().upper < 20 * data.observed


def test_a_copy_of_a_list_changes_nothing():
    copied = DEFAULT.fit(three(0, 0, 50, 70, 0, 0, 34))
    assert quantiles(copied) == approx(quantiles(DEFAULT.fit(two(70, 50, 34))))
    with pytest.raises(crc.NotEstimable, match="copies"):
        DEFAULT.fit(three(0, 0, 50, 70, 0, 0, 0))


@pytest.mark.slow
def test_a_near_copy_changes_little_and_drifts_apart_with_no_jump():
    def fitted(apart):
        return DEFAULT.fit(three(300, 0, 0, apart, 0, 300, 200 - apart))

    fits = [fitted(apart) for apart in range(70)]
    assert quantiles(fits[1]) == approx(quantiles(fits[0]))
    assert has_note(fits[1], "B and C are near copies")
    assert not has_note(fits[-1], "near copies")
    assert np.abs(np.diff(np.log([fit.population for fit in fits]))).max() < 0.03


@pytest.mark.parametrize("pattern", ["001", "101", "111"])
def test_a_list_of_one_person_changes_little(pattern):
    tiny = crc.Captures.from_counts({"100": 400, "010": 300, "110": 100, pattern: 1})
    assert quantiles(DEFAULT.fit(tiny)) == approx(
        quantiles(DEFAULT.fit(two(400, 300, 100))), rel=0.07
    )


@pytest.mark.parametrize("occasions", [7, 8, 12, 40])
def test_one_more_occasion_with_a_known_animal_changes_little(occasions):
    rng = np.random.default_rng(occasions)
    chances = expit(rng.normal(np.log(1.2 / occasions), 0.7, (400, 1)))
    caught = rng.random((400, occasions)) < chances
    more = np.column_stack([caught, np.arange(400) == caught.any(axis=1).argmax()])
    first, second = (DEFAULT.fit(from_histories(each)) for each in (caught, more))
    assert quantiles(second) == approx(quantiles(first), rel=0.03)


@pytest.mark.parametrize(("occasions", "mean"), [(20, 1.5), (365, 1.5), (365, 100)])
def test_many_unequal_occasions(occasions, mean):
    rng = np.random.default_rng(0)
    chances = rng.uniform(0.2, 1.8, occasions) * mean / occasions
    fit = CHANCE.fit(from_histories(rng.random((4000, occasions)) < chances))
    lower, upper = fit.interval()
    assert lower <= 4000 <= upper
    assert fit.population == approx(4000, rel=0.03)


def test_where_one_class_is_very_easy_to_catch_the_interval_spans_both_readings():
    data = crc.load("birds")
    fit = DEFAULT.fit(data)
    assert fit.interval().lower < crc.Chao().fit(data).population
    assert fit.interval().upper - 664 > crc.LogLinear("saturated").fit(data).missing / 3
    assert has_note(fit, "If one class is very easy to catch")
    assert not has_note(DEFAULT.fit(crc.load("wtc")), "very easy")


def test_the_assumption_says_what_was_assumed():
    data = two(400, 300, 200)
    assert "is what independent lists would imply" in CHANCE.fit(data).exact_assumption
    given = crc.Recommended(factor=2, doubt=0.5).fit(data).exact_assumption
    assert ("0.75 to 5.3 times" in given, "hidden group" in given) == (True, False)
    assert "20% chance of a further hidden group" in DEFAULT.fit(data).exact_assumption
    assert not any(map(str.isdigit, DEFAULT.fit(data).assumption))


def test_posterior_draws_agree_with_the_interval():
    fit = DEFAULT.fit(crc.load("wtc"))
    assert tuple(crc.bootstrap(fit, 20_000).interval()) == approx(tuple(fit.interval()), rel=0.02)


@pytest.mark.slow
def test_the_real_benchmark():
    rows = [
        (case.study, case.truth, case.data.observed, *quantiles(DEFAULT.fit(case.data)))
        for case in benchmark.cases(extra_path("benchmark"))
    ]
    results = pd.DataFrame(rows, columns=["study", "truth", "seen", "lower", "population", "upper"])
    scores = benchmark.overall(benchmark.by_study(results))
    assert (len(results), results.study.nunique()) == (81, 26)
    assert (scores.coverage >= 0.95, scores.score <= 1.35, scores.RMSE <= 0.32) == (True,) * 3
    registers = results[results.study == "new_zealand"]
    assert (registers.upper / registers.seen).max() < 1.15
