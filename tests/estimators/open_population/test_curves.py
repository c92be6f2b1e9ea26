from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import crclib as crc
from crclib.estimators.open_population.smoothed import stacked_sizes
from crclib.estimators.open_population.variation import variation_between_captures
from crclib.simulation.designs import replacing
from tests.helpers import has_note

HISTORIES = (
    "11111011 11011110 01111101 10100000 01001000 10010100 00100010 00010000 00001001 00000110 "
    "00110111 01000000 00001000 00000001"
)
EXAMPLE = crc.Captures.from_counts(dict.fromkeys(HISTORIES.split(), 1))
METHODS = ["homogeneous", "constant", "polynomial"]


def with_turnover(chance, size=300):
    return replacing(0.1, chance, size, 21)


def polynomial(*bandwidth):
    return crc.OpenPopulation(*bandwidth, method="polynomial")


@pytest.mark.parametrize(
    ("time", "bandwidth", "lead_in", "expected"),
    [
        (5, 3, 1, [10.085425, 12.840982, 13.389798, 0.458355, 0.279120, 0.415230]),
        (5, 3, 0, [9.991228, 14.334178, 14.027117, 0.519305, 0.205785, 0.396364]),
        (2.4, 3, 1, [10.174495, 12.638668, 14.030522, 0.436006, -0.138115, 0.355818]),
        (6.5, 2.5, 1, [9.839596, 13.075988, 13.761957, 0.446705, -0.637138, 0.374500]),
    ],
)
def test_the_worked_example(time, bandwidth, lead_in, expected):
    rows = [
        crc.OpenPopulation(bandwidth, method=method, lead_in=lead_in)
        .fit(EXAMPLE)
        .summary([time])
        .iloc[0]
        for method in METHODS
    ]
    found = [
        *(row.population for row in rows),
        *rows[2][["variation", "slope", "capture_probability"]],
    ]
    assert found == approx(expected, abs=5.1e-7)


@pytest.mark.parametrize("kernel", ["quartic", "epanechnikov", "triangular"])
def test_a_narrow_homogeneous_window_nears_jolly_seber(kernel):
    data = with_turnover(0.95, 3000).draw(0).data
    smooth = (
        crc.OpenPopulation(1.01, method="homogeneous", kernel=kernel, lead_in=5)
        .fit(data)
        .summary([11])
    )
    assert smooth.population[11] == approx(
        crc.JollySeber().fit(data).summary().population[11], rel=0.002
    )


def test_standard_errors_match_the_true_spread_by_either_bootstrap():
    population, estimator = with_turnover(0.4, 1000), polynomial(4)
    fits = [estimator.fit(population.draw(seed).data) for seed in range(100)]
    spread = np.std([fit.summary([11], replicates=0).population[11] for fit in fits])
    refit, one_step = (
        fits[0].summary([11], bootstrap=how).iloc[0] for how in ("refit", "one-step")
    )
    assert one_step[["population", "lower", "upper"]].tolist() == approx(
        refit[["population", "lower", "upper"]].tolist(), rel=0.005
    )
    # Resampling also varies who is present when, which this design holds fixed.
    assert 0.8 < refit.standard_error / spread < 2


def test_a_band_does_not_depend_on_the_other_times_asked():
    fit = polynomial().fit(crc.load("prinia"))
    assert fit.summary([9], seed=2).loc[9].equals(fit.summary([4, 9], seed=2).loc[9])
    assert 3 <= fit.summary([9]).bandwidth[9] <= 7.5


@pytest.mark.parametrize(("chance", "truth"), [(1 / 3, 0), (stats.beta(4, 8), 8 / 52)])
def test_variation_between_captures_is_not_fooled_by_turnover(chance, truth):
    data = with_turnover(chance, 20_000).draw(0).data
    window, between = (
        crc.OpenPopulation(4, variation=how).fit(data).summary([11], replicates=0).variation[11]
        for how in ("window", "between-captures")
    )
    assert between == approx(truth, abs=0.05)
    assert window > truth + 0.1


def test_an_occasion_whose_releases_are_never_seen_again():
    histories = with_turnover(0.4).draw(0).histories
    histories[histories[:, 10], 11:] = False
    data = crc.Captures.from_frame(pd.DataFrame(histories, columns=range(1, 22)), range(1, 22))
    jolly = crc.JollySeber().fit(data).summary()
    assert jolly.problem[11] == "not estimable: nobody released here was seen again"
    assert jolly.index[jolly.population.isna()].tolist() == [1, 11, 21]
    fit = polynomial(4).fit(data)
    assert has_note(fit, "Nobody released at 11")
    assert fit.summary([11]).population[11] > 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bandwidth", [2, None])
def test_too_few_recaptures(method, bandwidth):
    data = crc.Captures.from_counts({"1110" + "0" * 20: 9, "0110" + "0" * 20: 5, "0" * 23 + "1": 9})
    curve = crc.OpenPopulation(bandwidth, method=method).fit(data).summary([14, 24], replicates=20)
    assert curve.population.isna().all()
    assert set(curve.problem) == {"not estimable: no recaptures near this time"}


@pytest.mark.parametrize(
    "names", [["w1", "w2", "w4", "w5"], ["2020-01-01", "2020-01-08", "2020-01-22", "2020-01-29"]]
)
def test_the_equations_refuse_uneven_occasions_by_name(names):
    data = crc.Captures.from_counts({"1111": 5}, names)
    with pytest.raises(crc.DataError, match=f"from {names[1]} to {names[2]}"):
        crc.OpenPopulation(degree=1).fit(data)
    assert crc.OpenPopulation(degree=1, check_spacing=False).fit(data).data is data
    assert list(crc.OpenPopulation().fit(data).schedule.gaps) == [1, 2, 1]


@pytest.mark.parametrize(
    "counts", [{"111": 30}, {"100": 70, "010": 50, "110": 34}, {"110": 70, "001": 50, "111": 34}]
)
def test_an_estimate_under_the_catch_is_flagged(counts):
    data = crc.Captures.from_counts(counts)
    curve = polynomial().fit(data).summary()
    assert (
        curve.problem.str.startswith("too low").tolist()
        == (curve.population < np.diag(data.overlap())).tolist()
    )


def test_variation_between_captures_against_a_count_of_pairs():
    rng = np.random.default_rng(0)
    histories = rng.random((150, 12)) < rng.beta(2, 4, (150, 1))
    within = across = 0
    for first, last in combinations(range(12), 2):
        between = histories[histories[:, first] & histories[:, last], first + 1 : last]
        if 3 <= last - first <= 8 and len(between) > 1:
            for one, other in permutations(between.T, 2):
                within += (one & other).sum()
                across += (one.sum() * other.sum() - (one & other).sum()) / (len(between) - 1)
    excess = within / across - 1
    assert excess > 0
    assert variation_between_captures(histories, np.ones((1, 150))) == approx(
        excess / (1 - 2 * excess)
    )


def test_a_stack_of_studies_gives_each_ones_own_curve():
    samples = [with_turnover(0.3, 100).draw(seed) for seed in range(2)]
    estimator, times = polynomial(3), np.array([3, 4, 11, 18, 19])
    curves = [estimator.fit(each.data).summary(times, replicates=0) for each in samples]
    stacked = stacked_sizes(estimator.settings, [each.histories for each in samples], times)
    assert stacked == approx(np.array([curve.population for curve in curves]))
    assert curves[0].edge.tolist() == [True, False, False, False, True]


def test_a_steady_population_gets_a_wide_window():
    data = replacing(0, 0.2, occasions=21).draw().data
    assert polynomial().fit(data).summary([9, 11, 13], replicates=0).bandwidth.min() > 6


def test_the_final_smoothing_steadies_the_curve():
    fit = polynomial(3).fit(with_turnover(0.15).draw(0).data)
    rough, smooth = (fit.summary(range(4, 19), smooth=each) for each in (False, True))
    assert smooth.population.diff().std() < 0.8 * rough.population.diff().std()
    assert smooth.population.mean() == approx(rough.population.mean(), rel=0.01)
    assert (smooth.upper / smooth.population).tolist() == approx(
        (rough.upper / rough.population).tolist()
    )
