import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.cluster.hierarchy import fclusterdata

import crclib as crc
from crclib import linkage
from crclib.simulation import IndependentCapture, Population
from tests.helpers import small_and_long, three, two


@given(
    st.integers(0, 999),
    st.floats(0.05, 2),
    st.sampled_from(["euclidean", "manhattan", "chebyshev"]),
)
def test_single_linkage_matches_scipys_hierarchy(seed, threshold, metric):
    points = np.random.default_rng(seed).normal(size=(30, 2)).repeat(2, axis=0)
    oracle = fclusterdata(points, threshold, "distance", metric.replace("manhattan", "cityblock"))
    assert linkage.error_rates(
        linkage.single_linkage(points, threshold, metric), oracle
    ).tolist() == [0, 0]


@small_and_long("runs", 9, 100)
@pytest.mark.slow
def test_the_thesis_experiment(runs):
    def people(rng):
        return pd.DataFrame({"x1": 2.0 * np.arange(1000), "x2": rng.integers(2, size=1000)})

    population, rng, ratios = (
        Population(people, IndependentCapture(list("ABC"), 0.6)),
        np.random.default_rng(0),
        [],
    )
    for _ in range(runs):
        sample = population.draw(rng)
        records = sample.records(0.5, {"x1": 0.4}, {"x2": 0.04}, rng)
        linked = (
            linkage.single_linkage(records[["x1", "x2"]], t) for t in (0.5, 0.75, 1, 1.1, 1.25, 1.5)
        )
        ratios.append(
            [
                crc.LogLinear("equal").fit(linkage.from_clusters(records, each, "source")).missing
                / sample.missing
                for each in linked
            ]
        )
    assert linkage.from_clusters(records, "unit", "source").table().equals(sample.data.table())
    # A median of 100 runs has a Monte Carlo error of about 2%, here and in the reference.
    error = 0.021 * np.sqrt(1 + 100 / runs)
    assert np.median(ratios, axis=0) == approx([5.7, 2.7, 1.6, 0.87, 0.59, 0.25], rel=3 * error)


RECORDS = pd.DataFrame({"list": list("AABB")}, index=list("wxyz"))
PAIRS = pd.DataFrame([("w", "y", 0.6), ("w", "z", 0.3), ("x", "z", 0.5)])


@pytest.mark.slow
def test_rival_matches_exclude_each_other_and_keep_their_probabilities():
    draws = np.array(linkage.draw_clusters(RECORDS, PAIRS, "list", 4000))
    same = [(draws[:, a] == draws[:, b]).mean() for a, b in [(0, 2), (0, 3), (1, 3), (2, 3)]]
    assert same == approx([0.6, 0.3, 0.5, 0], abs=0.025)


@pytest.mark.slow
def test_the_order_of_the_two_records_and_of_the_pairs_changes_nothing():
    records = pd.DataFrame({"list": ["A"] * 200 + ["B"] * 400})
    pairs = pd.DataFrame({"a": np.arange(200).repeat(2), "b": np.arange(200, 600), "p": 0.5})
    given, swapped = (
        np.array(linkage.draw_clusters(records, each, "list", 20))
        for each in (pairs, pairs[["b", "a", "p"]].sample(frac=1, random_state=0))
    )
    assert (given == swapped).all()
    assert {len(set(each)) for each in given} == {400}


@pytest.mark.slow
def test_a_web_of_rivals_keeps_each_chance_and_matches_nobody_twice():
    rng, records = np.random.default_rng(0), pd.DataFrame({"list": list("AAAABBBB")})
    chances = rng.dirichlet(np.ones(4), 4)
    chances /= chances.sum(axis=0).max()
    pairs = pd.DataFrame([(a, 4 + b, chances[a, b]) for a in range(4) for b in range(4)])
    draws = np.array(linkage.draw_clusters(records, pairs, "list", 3000))
    linked = draws[:, :4, np.newaxis] == draws[:, np.newaxis, 4:]
    assert linked.mean(axis=0) == approx(chances, abs=0.03)
    assert linked.sum(axis=1).max() == linked.sum(axis=2).max() == 1


@pytest.mark.slow
def test_expected_counts():
    assert linkage.expected_counts(RECORDS, PAIRS, "list").tolist() == approx([0.6, 0.6, 1.4])
    chain = pd.DataFrame([(0, 1, 0.5), (1, 2, 0.5)])
    counts = linkage.expected_counts(pd.DataFrame({"list": list("ABC")}), chain, "list", draws=300)
    assert counts[["111", "110", "010", "100"]].tolist() == approx(
        [0.25, 0.25, 0.25, 0.5], abs=0.08
    )


def test_the_interval_holds_linkage_and_sampling_variance():
    records = pd.DataFrame({"list": ["A"] * 500 + ["B"] * 500})
    linkages = [np.r_[0:500, 0:both, 500 + both : 1000] for both in (150, 170, 190)]
    fit = linkage.estimate_over_draws(crc.Petersen(), records, linkages, "list")
    each = [crc.Petersen().fit(two(500 - both, 500 - both, both)) for both in (150, 170, 190)]
    sizes = [one.population for one in each]
    assert fit.population == approx(np.mean(sizes))
    variance = np.var(sizes) + np.mean([one.standard_error**2 for one in each])
    assert crc.bootstrap(fit, 4000).populations.var() == approx(variance, rel=0.1)


def test_match_errors_on_a_table():
    curve = crc.checks.match_errors(crc.Petersen(), two(80, 80, 20), [0, 0.5, 0.9])
    assert curve.if_false.tolist() == approx([500, 1000, 5000])
    assert curve.if_missed.tolist() == approx([500, 250, np.nan], nan_ok=True)
    # Schnabel's recaptures are the matches, and its list sizes do not change.
    data = three(500, 400, 300, 40, 30, 20, 5)
    moved = crc.checks.match_errors(crc.Schnabel(), data, [0.1]).if_false[0.1]
    assert moved == approx(crc.Schnabel().fit(data).population / 0.9, rel=0.005)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: linkage.from_clusters(RECORDS, [1, 1, None, 2], "list"),
            "Row y.*label of its own",
        ),
        (lambda: linkage.from_clusters(RECORDS, [1, 2], "list"), "each of the 4 records"),
        (lambda: linkage.single_linkage([[1.0], [np.nan]], 1), "Row 1.*a number"),
        (lambda: linkage.single_linkage(np.arange(20_000), 1e6), "Lower it"),
        (lambda: linkage.draw_clusters(RECORDS, PAIRS.replace(0.6, 6), "list"), "from 0 to 1"),
        (lambda: linkage.draw_clusters(RECORDS, PAIRS.replace("x", "q"), "list"), "No record"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(crc.DataError, match=message):
        call()
