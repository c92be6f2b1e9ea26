"""Repeat counts, totals for each occasion, and the accumulation curve."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import crclib as crc
from crclib.checks import accumulation, benchmark
from tests.helpers import ROOT, command, extra_path, from_histories, quantiles, small_and_long

FREQUENCIES = {1: 120, 2: 45, 3: 14, 4: 5, 7: 1}
COUNTS = crc.Counts.from_frequencies(FREQUENCIES)
TIMES = np.repeat(list(FREQUENCIES), list(FREQUENCIES.values()))


def read(text, **options):
    Path("a.csv").write_text(text if isinstance(text, str) else text.to_csv(index=False))
    return crc.read("a.csv", **options)


def two_groups(seed=0, size=3000):
    sex = np.repeat(["f", "m"], [size, 2 * size])
    times = np.random.default_rng(seed).poisson(np.where(sex == "f", 1.5, 0.6))
    return crc.Counts.from_times(
        pd.DataFrame({"n": times, "sex": sex})[times > 0], "n", simulated=True
    )


def test_every_layout_gives_the_same_counts():
    people = np.arange(len(TIMES))
    for data in [
        read(pd.DataFrame({"times_seen": FREQUENCIES.keys(), "units": FREQUENCIES.values()})),
        read(
            pd.DataFrame({"k": FREQUENCIES.keys(), "f": FREQUENCIES.values()}), times="k", count="f"
        ),
        read(pd.DataFrame({"species": people, "count": TIMES})),
        read(pd.DataFrame({"person": people, "stops": TIMES}), times="stops"),
        read(pd.DataFrame({"id": people.repeat(TIMES), "day": np.arange(TIMES.sum())})),
    ]:
        assert sorted(data.times.repeat(data.counts)) == list(TIMES)


def test_a_column_that_may_name_the_lists_is_asked_about():
    text = "id,dataset\n1,lab\n1,gp\n2,gp\n3,lab\n"
    with pytest.raises(crc.DataError, match="--source dataset"):
        read(text)
    assert repr(read(text, source="")) == "Counts(3 units seen 4 times)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("times,foxes\n1,90\n2,30\n3,5\n", "--count foxes"),
        ("day,caught,old\n1,30,0\n2,20,5\n", "'old' would be ignored"),
    ],
)
def test_a_column_of_numbers_is_not_ignored_in_silence(text, message):
    with pytest.raises(crc.DataError, match=message):
        read(text)


def test_the_named_methods_match_their_formulas():
    rate = optimize.brentq(lambda x: x / -np.expm1(-x) - TIMES.mean(), 0.01, 9)
    expected = {
        "chao": 185 + 120 * 119 / (2 * 46),
        "zelterman": 185 / -np.expm1(-2 * 45 / 120),
        "truncated-poisson": 185 / -np.expm1(-rate),
        crc.Jackknife(1): 185 + 120,
        crc.Jackknife(2): 185 + 2 * 120 - 45,
    }
    for method, size in expected.items():
        assert crc.analyse(COUNTS, method=method).estimate.population == approx(size)


@pytest.mark.slow
@small_and_long("runs", 20, 300)
def test_truncated_poisson_covers_with_a_covariate(runs):
    fits = [crc.TruncatedPoisson("sex").fit(two_groups(run, 300)) for run in range(runs)]
    assert np.mean([fit.interval().lower <= 900 <= fit.interval().upper for fit in fits]) >= 0.9
    slopes = [fit.coefficients.estimate.iloc[1] for fit in fits]
    assert np.mean(slopes) == approx(np.log(0.6 / 1.5), abs=0.08)
    assert tuple(fits[0].interval(method="bootstrap")) == approx(
        tuple(fits[0].interval()), rel=0.03
    )


@pytest.mark.parametrize(
    "options",
    [
        {"covariates": "sex"},
        {"covariates": "sex", "method": "truncated-poisson"},
        {"strata": "sex", "method": "chao"},
    ],
)
def test_counts_have_groups_and_ratios(options):
    result = crc.analyse(two_groups(), **options)
    men = result.ratios("sex", "f").loc["m"]
    assert men.seen < 1.2 and men.ratio == approx(2, rel=0.15) and men.lower < 2 < men.upper
    assert result.completeness.empty and result.verdict == "clear"
    assert "Ratios to" in repr(result) and "list" not in repr(result)


def test_counts_are_the_limit_of_many_lists():
    rng = np.random.default_rng(0)
    caught = rng.random((3000, 300)) < rng.gamma(3, 0.4, (3000, 1)) / 300
    counts = crc.Counts.from_times(pd.DataFrame({"n": caught.sum(axis=1)}), "n")
    ours, lists = (crc.Recommended().fit(data) for data in (counts, from_histories(caught)))
    assert quantiles(ours) == approx(quantiles(lists), rel=0.03)


@pytest.mark.parametrize(
    "method",
    [
        "loglinear",
        "petersen",
        "latent-class",
        "open",
        "logistic",
        "sample-coverage",
        "removal",
        "conventional",
        "decomposable",
    ],
)
def test_a_method_that_needs_histories_says_so(method):
    with pytest.raises(crc.DataError, match="needs capture histories"):
        crc.analyse(COUNTS, method=method)
    with pytest.raises(crc.DataError, match="is for repeat counts"):
        crc.analyse(crc.load("wtc"), method="zelterman")


@small_and_long("runs", 10, 200)
def test_inflated_ones_are_warned_of_and_mere_differences_are_not(runs):
    def warned(run, shape, false):
        rng = np.random.default_rng(run)
        times = np.r_[rng.poisson(rng.gamma(shape, 2 / shape, 1000)), [1] * false]
        data = crc.Counts.from_times(pd.DataFrame({"n": times[times > 0]}), "n")
        return "inflated-ones" in [warning.code for warning in crc.analyse(data).warnings]

    assert np.mean([warned(run, 20, 1000) for run in range(runs)]) >= 0.9
    assert np.mean([warned(run, shape, 0) for run in range(runs) for shape in (0.5, 20)]) <= 0.05


def test_daily_totals_give_what_the_histories_give():
    caught = np.random.default_rng(0).random((200, 5)) < 0.2
    again = (caught & (caught.cumsum(axis=1) > 1)).sum(axis=0)
    frame = pd.DataFrame({"day": range(1, 6), "caught": caught.sum(axis=0), "recaptured": again})
    result = crc.analyse(read(frame.iloc[::-1]))
    assert result.estimate.population == approx(
        crc.Schnabel().fit(from_histories(caught)).population
    )
    pairs = result.estimate.population * again.sum()
    assert stats.poisson.cdf(again.sum(), pairs / result.interval.lower) == approx(0.025)
    assert stats.poisson.sf(again.sum() - 1, pairs / result.interval.upper) == approx(0.025)
    with pytest.raises(crc.DataError, match="totals for each occasion"):
        crc.analyse(read(frame), method="chao")
    with pytest.raises(crc.DataError, match="Row 2, column 'recaptured'"):
        read(frame.assign(recaptured=3))


def test_catches_per_pass_give_removal():
    result = crc.analyse(read("pass,catch\n1,45\n2,11\n3,18\n4,8\n"))
    histories = crc.Captures.from_counts({"1000": 45, "0100": 11, "0010": 18, "0001": 8})
    assert quantiles(result.estimate) == approx(quantiles(crc.Removal().fit(histories)))
    assert (round(result.estimate.population), result.verdict) == (92, "clear")


@pytest.mark.slow
def test_sites_as_rows_are_asked_about_and_then_transposed():
    trees = pd.read_csv(ROOT / "data" / "bci.csv", index_col=0).iloc[:, :12]
    for table in (trees.T, (trees.T > 0) * 1):
        sites = table.rename_axis("site").reset_index()
        with pytest.raises(crc.DataError, match="--transpose"):
            read(sites)
        data = read(sites, transpose=True)
        assert read(sites.iloc[:, ::-1].assign(Total=9), transpose=True) == data
        assert (data.observed, len(data.lists)) == (trees.any(axis=1).sum(), 12)
    assert read(trees.reset_index(), covariates=[]) == data


def test_the_curve_is_the_mean_over_all_subsamples():
    caught = np.random.default_rng(0).random((60, 6)) < np.linspace(0.02, 0.7, 60)[:, np.newaxis]
    means = [
        np.mean([caught[:, list(some)].any(axis=1).sum() for some in combinations(range(6), n)])
        for n in range(1, 7)
    ]
    curve = accumulation(from_histories(caught), [*range(1, 7), 10**4])
    assert list(curve.found) == approx([*means, crc.Chao().fit(from_histories(caught)).population])
    rng, sightings = np.random.default_rng(0), np.arange(185).repeat(TIMES)
    drawn = [len(set(rng.choice(sightings, 100, replace=False))) for _ in range(2000)]
    assert accumulation(COUNTS, [100]).found[100] == approx(np.mean(drawn), rel=0.003)


def test_the_band_is_as_wide_as_repeated_studies_vary():
    chances, rng = np.random.default_rng(0).beta(1, 3, 300), np.random.default_rng(1)
    studies = (rng.random((300, 8)) < rng.choice(chances, (300, 1)) for _ in range(150))
    curves = pd.concat(accumulation(from_histories(each), [4, 16]) for each in studies)
    by_effort = curves.assign(error=(curves.found - curves.lower) / 1.96).groupby(level=0)
    assert list(by_effort.error.mean()) == approx(list(by_effort.found.std()), rel=0.25)


def test_a_tenth_of_the_plots_predicts_a_fifth_and_three_tenths():
    plots = pd.read_csv(ROOT / "data" / "bci.csv", index_col=0).to_numpy() > 0
    whole = accumulation(from_histories(plots), [1, 5, 10, 15, 25]).found
    assert list(whole.drop(15)) == approx([90.78, 159.24, 182.56, 208.17], abs=0.005)
    rng = np.random.default_rng(0)
    parts = (plots[:, rng.choice(50, 5, replace=False)] for _ in range(200))
    guesses = pd.concat(accumulation(from_histories(part), [10, 15]) for part in parts)
    truth = whole[guesses.index]
    errors = (guesses.found / truth - 1).groupby(level=0).mean()
    covered = truth.between(guesses.lower, guesses.upper).groupby(level=0).mean()
    # These are the figures of docs/counts.md.
    assert list(errors) == approx([-0.025, -0.062], abs=0.001)
    assert list(covered) == approx([0.98, 0.985])


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    ["times,count\n1,90\n2,30\n3,12\n4,6\n", "day,caught,recaptured\n1,30,0\n2,35,6\n3,40,12\n"],
)
def test_a_report_leaves_out_what_needs_lists(text):
    Path("a.csv").write_text(text)
    assert command("report", "a.csv", "--replicates", "50").returncode == 0
    results, printed = (
        json.loads(Path("reports/a.json").read_text()),
        json.loads(command("estimate", "a.csv", "--json").stdout),
    )
    assert results["headline"]["population"] == printed["population"]
    page = Path("reports/a.html").read_text()
    assert "How complete" not in page and ("Would more effort" in page) == ("times" in text)


def test_the_real_sizes_and_the_field_cases():
    rows = [
        (
            row.study,
            row.true_size,
            *quantiles(crc.Recommended().fit(crc.read(extra_path(f"benchmark_counts/{row.file}")))),
        )
        for row in pd.read_csv(extra_path("benchmark_counts/index.csv")).itertuples()
    ]
    results = pd.DataFrame(rows, columns=["study", "truth", "lower", "population", "upper"])
    scores = benchmark.overall(benchmark.by_study(results))
    assert scores.coverage >= 8 / 9 and scores.score <= 1.3
    species, days = (
        crc.read(extra_path(f"field/{name}.csv")) for name in ("abundances", "daily_totals")
    )
    assert crc.Chao().fit(species).population == approx(338.2, abs=0.05)
    assert list(accumulation(species, [100, 300]).found) == approx([78.79, 169.36], abs=0.005)
    assert crc.Schnabel().fit(days).population == approx(193.6, abs=0.05)
    sites = crc.read(extra_path("field/sites_as_rows.csv"), transpose=True)
    assert list(accumulation(sites, [1, 6, 12]).found) == approx([17.75, 44.37, 52], abs=0.005)
