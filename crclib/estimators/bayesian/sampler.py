"""The compiled sampler for stick-breaking latent classes. It works on the distinct patterns."""

import numpy as np

from ...core.patterns import Bools, Floats, Ints
from ...support.compiling import compiled
from .hamiltonian import glide

_FLOOR = 1e-12
# Sweeps between Hamiltonian moves, and the share of those that the warm-up aims to accept.
_GLIDE_EVERY, _ACCEPTED = 12, 0.7


@compiled(error_model="numpy")
def run_chain(
    patterns: Bools,
    counts: Ints,
    classes: int,
    shape: float,
    rate: float,
    warm_up: int,
    draws: int,
    thinning: int,
    rng: np.random.Generator,
) -> Floats:
    """Draws of the missing count, by Manrique-Vallier's Gibbs sweep and two moves of our own."""
    k, observed = patterns.shape[1], counts.sum()
    chances, log_shares = 0.05 + 0.6 * rng.random((classes, k)), np.full(classes, -np.log(classes))
    concentration, missing = 1.0, np.zeros(warm_up + draws)
    parts, caught, sizes = (
        np.zeros((len(counts), classes)),
        np.zeros((classes, k)),
        np.zeros(classes),
    )
    escapes, step = np.zeros(classes), 1 / np.sqrt(observed)
    for sweep in range((warm_up + draws) * thinning):
        _swap(chances, log_shares, concentration, rng)
        if sweep % _GLIDE_EVERY == _GLIDE_EVERY - 1:
            accepted = glide(patterns, counts, chances, log_shares, concentration, step, rng)
            if sweep < warm_up * thinning:
                step *= np.exp((accepted - _ACCEPTED) / np.sqrt(4 + sweep / _GLIDE_EVERY))
        for group in range(classes):
            escapes[group] = _likelihoods(patterns, chances[group], parts[:, group])
        shares = np.exp(log_shares)
        caught[:], sizes[:] = 0, 0
        for row in range(len(counts)):
            left, mass = counts[row], 0.0
            for group in range(classes):
                mass += shares[group] * parts[row, group]
            for group in range(classes):
                weight = shares[group] * parts[row, group]
                taken = (
                    left
                    if group == classes - 1 or weight >= mass
                    else rng.binomial(left, weight / mass)
                )
                left, mass = left - taken, mass - weight
                sizes[group] += taken
                for at in range(k):
                    caught[group, at] += taken * patterns[row, at]
                if left == 0:
                    break
        # Under the prior 1/N the unseen are negative binomial: Poisson with a gamma mean.
        scale, unseen = rng.standard_gamma(observed) / max(1 - shares @ escapes, _FLOOR), 0.0
        for group in range(classes):
            extra = rng.poisson(min(scale * shares[group] * escapes[group], 1e15))
            sizes[group] += extra
            unseen += extra
        missing[sweep // thinning] = unseen
        later, log_rest = sizes.sum(), 0.0
        for group in range(classes):
            for at in range(k):
                chance = rng.beta(1 + caught[group, at], 1 + sizes[group] - caught[group, at])
                chances[group, at] = min(max(chance, _FLOOR), 1 - _FLOOR)
            later -= sizes[group]
            log_shares[group] = log_rest
            if group < classes - 1:
                # In logs, since a small concentration leaves remainders far under 1e-308.
                kept, passed = (
                    _log_gamma(1 + sizes[group], rng),
                    _log_gamma(concentration + later, rng),
                )
                log_shares[group] += kept - np.logaddexp(kept, passed)
                log_rest += passed - np.logaddexp(kept, passed)
        concentration = rng.standard_gamma(shape + classes - 1) / (rate - log_rest)
    return missing[warm_up:]


@compiled()
def _swap(
    chances: Floats, log_shares: Floats, concentration: float, rng: np.random.Generator
) -> None:
    """Let two neighbouring classes change places, which Gibbs steps almost never do."""
    if len(log_shares) > 1:
        first = int(rng.random() * (len(log_shares) - 1))
        order = np.arange(len(log_shares))
        order[first], order[first + 1] = first + 1, first
        gain = _log_stick_prior(log_shares[order], concentration) - _log_stick_prior(
            log_shares, concentration
        )
        if np.log(rng.random()) < gain:
            chances[:], log_shares[:] = chances[order], log_shares[order]


@compiled()
def _likelihoods(patterns: Bools, chances: Floats, out: Floats) -> float:
    """Fill in one class's chance of each pattern, and return its chance of escaping every list."""
    escape = 1.0
    out[:] = 1
    for at in range(len(chances)):
        escape *= 1 - chances[at]
        for row in range(len(out)):
            out[row] *= chances[at] if patterns[row, at] else 1 - chances[at]
    return escape


@compiled()
def _log_stick_prior(log_shares: Floats, concentration: float) -> float:
    """The stick-breaking density of the log ratios of the shares."""
    total, log_rest = concentration * log_shares[-1], log_shares[-1]
    for group in range(len(log_shares) - 2, -1, -1):
        log_rest = np.logaddexp(log_rest, log_shares[group])
        total += log_shares[group] - log_rest
    return total


@compiled()
def _log_gamma(shape: float, rng: np.random.Generator) -> float:
    return np.log(rng.standard_gamma(shape + 1)) + np.log(1 - rng.random()) / shape
