from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import crclib as crc
from crclib.estimators.covariates.smoothing import Smoother, Space
from tests.helpers import aged_population, edited, extra, has_note

THESIS = {
    "covariates": ["age", "sex", "area"],
    "scales": {"age": 0.2, "sex": 2**0.5, "area": 2**0.5},
    "span": 0.2,
}
DATA = aged_population().draw(0).data
INNER = [
    crc.LogLinear(),
    crc.LogLinear(average=True),
    crc.LogLinear("saturated"),
    crc.LogLinear("quasi-symmetry"),
    crc.AdjustedSaturated(),
    crc.SampleCoverage(),
]


@pytest.mark.parametrize(
    ("name", "model", "points", "missing"),
    [
        ("registry3", "hierarchical", 462, 309.2416),
        ("registry3", "independence", 462, 225.9988),
        ("registry3", "saturated", 462, 354.3270),
        ("registry4", "hierarchical", 454, 462.1091),
        ("registry5", "hierarchical", 474, 415.4373),
    ],
)
def test_reference_values(name, model, points, missing):
    fit = crc.Local(crc.LogLinear(model, adjust="eb"), **THESIS).fit(extra(name))
    assert (len(fit.units), fit.missing) == (points, approx(missing, abs=5e-5))


def test_reference_sizes_and_models():
    units = crc.Local(**THESIS).fit(extra("registry3")).units
    assert (units.effective_size.min(), units.effective_size.max()) == approx(
        (379.55, 660.82), abs=0.005
    )
    assert units.model.value_counts().to_dict() == {
        "independence": 119,
        "L1:L2": 128,
        "L2:L3": 154,
        "L1:L2 + L1:L3": 13,
        "L1:L2 + L2:L3": 36,
        "L1:L3 + L2:L3": 7,
        "saturated": 5,
    }


@pytest.mark.parametrize("inner", INNER)
@pytest.mark.parametrize("window", [{"span": 1}, {"bandwidth": 1e6}])
def test_a_boxcar_over_everything_is_the_global_fit(inner, window):
    fit = crc.Local(inner, ["age", "sex"], kernel="boxcar", **window).fit(DATA)
    assert fit.missing == approx(inner.fit(DATA).missing)


@pytest.mark.parametrize("inner", INNER)
@pytest.mark.parametrize(
    "window", [{"span": 0.1}, {"bandwidth": 1, "scales": {"sex": 100}, "kernel": "gaussian"}]
)
def test_categories_far_apart_are_strata(inner, window):
    assert crc.Local(inner, "sex", **window).fit(DATA).missing == approx(
        crc.Stratified(inner, "sex").fit(DATA).missing
    )


@pytest.mark.parametrize(
    ("options", "weight"),
    [
        ({}, lambda gap, at: np.maximum(1 - (gap / 15) ** 2, 0)),
        ({"kernel": "gaussian"}, lambda gap, at: np.exp(-((gap / 15) ** 2) / 2)),
        ({"kernel": "boxcar"}, lambda gap, at: 1.0 * (abs(gap) <= 15)),
        (
            {"kernel": "boxcar", "widen": True},
            lambda gap, at: 1.0 * (abs(gap + at - np.clip(at, 15, 63)) <= 15),
        ),
    ],
)
def test_two_lists_give_chen_and_lloyds_estimator(options, weight):
    data = aged_population(lists="AB").draw(1).data
    rows, population, sizes = data.to_frame(), 0, {}
    for at, count in rows.groupby("age")["count"].sum().items():
        each = weight(rows.age - at, at)
        weights = each * rows["count"]
        first, second = (np.average(rows[a], weights=weights * rows[b]) for a, b in ("AB", "BA"))
        population += count / (1 - (1 - first) * (1 - second))
        sizes[at] = (weights.sum() ** 2 / (weights * each).sum(), weights.sum())
    for index, kind in enumerate(["kish", "peak"]):
        fit = crc.Local(crc.Petersen(), "age", bandwidth=15, effective_size=kind, **options).fit(
            data
        )
        assert fit.population == approx(population)
        assert fit.units.effective_size.tolist() == approx([size[index] for size in sizes.values()])


@settings(max_examples=8)
@given(st.permutations("ABC"), st.permutations(["age", "sex"]), st.floats(0.01, 100))
def test_order_and_units_change_nothing(lists, covariates, factor):
    frame = DATA.to_frame().assign(age=lambda rows: rows.age * factor + 7).iloc[::-1]
    other = crc.Captures.from_frame(frame, lists, "count")
    for window in ({"span": 0.3}, {}):
        expected = crc.Local(covariates=["age", "sex"], **window).fit(DATA).missing
        assert crc.Local(covariates=covariates, **window).fit(other).missing == approx(expected)


def test_dates_are_smoothed_in_days():
    dated = edited(
        DATA, age=lambda rows: pd.Timestamp("2020-01-01") + pd.to_timedelta(rows.age, "D")
    )
    estimator = crc.Local(covariates="age", bandwidth=20)
    assert estimator.fit(dated).missing == approx(estimator.fit(DATA).missing)


def test_fitting_on_part_of_the_range():
    whole = crc.Local(covariates="age", span=0.3).fit(DATA)
    part = crc.Local(covariates="age", span=0.3, within={"age": (0, 30)}).fit(DATA)
    assert part.missing == approx(whole.units.missing.loc[:30].sum())
    assert has_note(part, "outside the fitted range")
    assert part.interval(replicates=40).lower > part.observed


@pytest.mark.slow
def test_the_bootstrap_covers_totals_and_subgroups():
    population, covered = aged_population(2000, ages=10), []
    estimator = crc.Local(crc.LogLinear("independence"), "age", bandwidth=12)
    for seed in range(60):
        sample = population.draw(seed)
        fit = estimator.fit(sample.data)
        draws = crc.bootstrap(fit, 199, seed)
        young = fit.groups(lambda units: units.age < 40, draws).loc[True]
        band = fit.groups("age", draws).loc[40]
        odds = np.exp([0, 0, -0.3])
        escape = np.mean((1 + odds) ** -3)
        lower, upper = draws.interval()
        covered.append(
            [
                lower <= 2000 <= upper,
                young.lower <= 1000 <= young.upper,
                band.rate_lower <= escape / (1 - escape) <= band.rate_upper,
            ]
        )
    assert np.mean(covered, axis=0) == approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / 60))


@pytest.mark.parametrize(
    ("rechoose", "words"), [(False, "was not chosen again"), (True, "was chosen again")]
)
def test_the_interval_says_whether_the_bandwidth_was_chosen_again(rechoose, words):
    fit = crc.Local(covariates="age", rechoose=rechoose).fit(DATA)
    assert has_note(fit.interval(replicates=10), words)


@pytest.mark.slow
def test_workers_do_not_change_the_draws():
    first, second = (
        crc.bootstrap(crc.Local(covariates="age", span=0.4).fit(DATA), 110, 1, jobs)
        for jobs in (1, 2)
    )
    assert np.array_equal(first.populations, second.populations)


def test_a_prior_is_shared_by_all_points_and_strata():
    inner = crc.LogLinear("saturated", highest_order_sd=1)
    fits = [inner, crc.Local(inner, "age", span=0.5), crc.Stratified(inner, "sex")]
    logs = [
        np.log(crc.bootstrap(each.fit(DATA), 400).populations - DATA.observed + 60).std()
        for each in fits
    ]
    assert logs[1:] == approx([logs[0]] * 2, rel=0.15)


def test_a_few_heavy_units_are_flagged():
    rare = pd.DataFrame({"A": [1, 0, 1], "B": [0, 1, 1], "count": [20, 20, 1], "x": "rare"})
    data = crc.Captures.from_frame(
        pd.concat([rare, rare.assign(count=300, x="common")]), ["A", "B"], "count"
    )
    fit = crc.Local(crc.Petersen(), "x", bandwidth=1).fit(data)
    assert has_note(fit, "Just 41 units")
    assert fit.units.detection.to_dict() == approx({"common": 3 / 4, "rare": 41 / 441})
    assert not has_note(crc.Local(covariates="age", span=0.5).fit(DATA), "Just")


def test_the_smoothing_curve_passes_through_the_fit():
    fit = crc.Local(covariates=["age", "sex"]).fit(DATA)
    assert fit.smoothing_curve().missing[1] == approx(fit.missing)


def test_a_span_too_small_for_the_model():
    with pytest.raises(crc.NotEstimable, match=r"such as age = .* Use a larger span"):
        crc.Local(crc.LogLinear("saturated"), ["age", "sex"], span=0.001).fit(DATA)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"span": 20}, "span must be a number from 0 to 1"),
        ({"span": 0.2, "bandwidth": 3}, "Leave out bandwidth"),
        ({"bandwidth": {"agee": 3}}, "Did you mean 'age'"),
        ({"bandwidth": 0}, "above 0"),
        ({"scales": {"age": 1}}, "no effect"),
        ({"within": {"age": (200, 300)}}, "No unit lies within"),
        ({"inner": crc.Logistic()}, "table estimator"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(crc.DataError, match=message):
        crc.Local(covariates="age", **options).fit(DATA)


def test_groups_must_come_from_the_models_covariates():
    with pytest.raises(crc.DataError, match="does not depend on 'sex'"):
        crc.Local(covariates="age", span=0.5).fit(DATA).groups("sex")


@pytest.mark.parametrize("kernel", ["epanechnikov", "gaussian", "boxcar"])
def test_a_span_matches_its_definition(kernel):
    rows, fit = DATA.to_frame(), crc.Local(covariates="age", span=0.3, kernel=kernel).fit(DATA)
    gaps = (rows.age - 30).abs()
    share = (gaps / np.quantile(gaps, 0.3, weights=rows["count"], method="inverted_cdf")) ** 2
    weights = {
        "epanechnikov": (share <= 1) * (1 - share / 1.01),
        "gaussian": np.exp(-2.5 * share),
        "boxcar": 1.0 * (share <= 1),
    }[kernel]
    assert fit.units.effective_size[30] == approx(
        (weights @ rows["count"]) ** 2 / (weights**2 @ rows["count"])
    )


def test_many_points_are_fitted_on_a_grid_with_a_note():
    rng = np.random.default_rng(0)
    units = pd.DataFrame(
        {
            "x": rng.normal(size=5500),
            "y": rng.lognormal(size=5500),
            "sex": rng.choice(["f", "m"], 5500),
        }
    )
    capture = crc.simulation.LogLinearCapture(list("ABC"), dict.fromkeys("ABC", 0.5 * units.x))
    data = crc.simulation.Population(units, capture).draw(rng).data
    grid, exact = (
        crc.Local(crc.LogLinear("independence"), list(units), span=0.1, **options).fit(data)
        for options in ({}, {"most_points": np.inf})
    )
    assert len(grid.units) <= 4000 < len(exact.units) == grid.units.observed.sum()
    assert grid.missing == approx(exact.missing, rel=0.005)
    assert has_note(grid, "the fit rounds x to 44 values")


def test_an_outlying_window_grows_only_until_it_holds_enough():
    space = Space.of(pd.DataFrame({"x": [0.0, 1, 2, 30, 300]}))
    sizes = np.array([1.0, 5, 20, 100, 100])
    smoother = Smoother(space, np.array([0]), np.array([0.5]), "boxcar", None, False, "peak")
    for least, held in [(5, 6), (20, 26), (10_000, 126)]:
        grown = replace(smoother, sizes=sizes, least_units=least)
        assert grown.local_tables(sizes[:, np.newaxis]).item() == approx(held)


def test_points_that_are_not_fitted_keep_their_own_shares():
    fit = crc.Local(covariates="age", span=0.5, within={"age": (10, 80)}).fit(DATA)
    table = DATA.where({"age": 0}).table()
    assert fit.shares.loc[0].to_numpy() == approx((table / table.sum()).to_numpy())
