import numpy as np
import pytest
from pytest import approx

import crclib as crc
from crclib.core.patterns import membership
from crclib.estimators.bayesian.hamiltonian import log_density
from crclib.estimators.bayesian.latent_class import mixing
from tests.helpers import (
    aged_population,
    extra,
    has_note,
    quantiles,
    two,
)

pytestmark = pytest.mark.slow


def test_the_sampler_matches_a_posterior_computed_from_the_prior():
    """Weight two million draws from the prior by the likelihood of nine units."""
    rng, draws = np.random.default_rng(0), 2_000_000
    sticks = rng.beta(1, rng.gamma(2, 1 / 2, (draws, 1)), (draws, 2))
    shares = np.c_[sticks[:, 0], (1 - sticks[:, 0]) * sticks[:, 1], (1 - sticks).prod(axis=1)]
    a, b = rng.random((2, draws, 3))
    first, second, both = (
        (shares * chance).sum(axis=1) for chance in (a * (1 - b), b * (1 - a), a * b)
    )
    seen = first + second + both
    weights = first**4 * second**3 * both**2 / seen**9
    missing = rng.negative_binomial(9, seen)
    fit = crc.LatentClass(classes=3, concentration=(2, 2), iterations=40_000).fit(two(4, 3, 2))
    for limit in (0, 2, 5, 12, 30):
        assert (fit._posterior.values <= limit).mean() == approx(
            np.average(missing <= limit, weights=weights), abs=0.015
        )


@pytest.mark.study
def test_latent_classes_match_lcmcr_on_kosovo():
    fit = crc.LatentClass().fit(extra("kosovo"))
    assert quantiles(fit) == approx((8900, 10410, 13970), rel=0.03)
    assert fit.r_hat < 1.02
    assert not has_note(fit, "not mixed")


def test_latent_classes_match_the_published_run_on_manila():
    """That run had LCMCR's default of five classes, and its central figure is the mean."""
    fit = crc.Stratified(crc.LatentClass(classes=5, iterations=30_000), "perpetrator").fit(
        extra("manila")
    )
    police, unidentified = (
        (*each.interval(), crc.bootstrap(each, 8000).populations.mean())
        for each in fit.strata.values()
    )
    assert (police[0], police[2]) == approx((534, 575), rel=0.02)
    # That run gave 639. Eight seeds give 650 to 653, with the Hamiltonian move or without it.
    assert police[1] == approx(651, rel=0.005)
    assert unidentified == approx((314, 635, 414), rel=0.06)


def test_short_chains_are_flagged_and_workers_change_nothing():
    first, second = (
        crc.LatentClass(iterations=100, n_jobs=jobs).fit(crc.load("wtc")) for jobs in (1, 2)
    )
    assert has_note(first, "not mixed")
    assert quantiles(first) == quantiles(second)


def test_the_effective_sample_size_of_an_autoregression():
    rng, chains = np.random.default_rng(0), np.zeros((4, 20_000))
    for step in range(1, 20_000):
        chains[:, step] = 0.8 * chains[:, step - 1] + rng.normal(size=4)
    assert mixing(chains) == approx((1, 80_000 * 0.2 / 1.8), rel=0.1)
    assert mixing(chains + np.arange(4)[:, None])[0] > 1.1


@pytest.mark.parametrize("inner", [crc.Decomposable(), crc.LatentClass(iterations=1000)])
def test_strata_sum_their_draws(inner):
    fit = crc.Stratified(inner, "sex").fit(aged_population().draw(0).data)
    parts = [
        crc.bootstrap(each, 20_000, seed).populations
        for seed, each in enumerate(fit.strata.values())
    ]
    interval = fit.interval(method="posterior", replicates=20_000)
    assert tuple(interval) == approx(np.quantile(sum(parts), [0.025, 0.975]), rel=0.005)


@pytest.mark.slow
def test_the_hamiltonian_moves_slope_is_that_of_its_density():
    rng, patterns = np.random.default_rng(0), membership(3).astype(bool)
    counts, point, slope = rng.integers(1, 50, 7), rng.normal(size=(4, 4)), np.zeros((4, 4))

    def density(at):
        room = np.empty((4, 3)), np.empty(4), slope
        return log_density(patterns, counts, at, 0.7, *room, True)

    nudges = 1e-6 * np.eye(16).reshape(16, 4, 4)
    numeric = [(density(point + each) - density(point - each)) / 2e-6 for each in nudges]
    assert slope.ravel() == approx(numeric, abs=1e-4)


@pytest.mark.slow
def test_short_chains_mix_on_a_large_table():
    assert crc.LatentClass(iterations=8000).fit(extra("kosovo")).effective_draws > 400
