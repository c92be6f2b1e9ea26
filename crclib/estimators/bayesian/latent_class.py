"""Manrique-Vallier's Bayesian non-parametric latent classes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...core.captures import Captures, require_captures
from ...core.overlap import require_overlap
from ...core.patterns import Floats
from ...support.errors import DataError
from ...support.notes import cited, coded
from ...support.options import refuse, require_positive, require_whole
from ...support.parallel import run_batches
from .posterior import Distribution, PosteriorEstimate

MOST_LISTS = 20
_KEPT = 2000
_MOST_R_HAT, _LEAST_EFFECTIVE = 1.02, 400


@dataclass(frozen=True, kw_only=True)
class LatentClass:
    """Units fall into hidden classes, within which the lists are independent.

    This is Manrique-Vallier's (2016) model: stick-breaking class shares, uniform priors on each
    class's chances of capture, and the prior 1/N. The estimate is the posterior median.

    Parameters
    ----------
    classes : int
        The most classes allowed; the data use as many as they need.
    concentration : (float, float)
        The shape and rate of the gamma prior on the stick-breaking concentration.
    chains, iterations : int
        Each chain keeps this many sweeps, after a tenth as many to warm up.
    seed, n_jobs : int

    References
    ----------
    Manrique-Vallier, D. (2016). Bayesian population size estimation using Dirichlet process
    mixtures. Biometrics 72, 1246–1254.

    Examples
    --------
    >>> import crclib as crc
    >>> fit = crc.LatentClass(iterations=2000).fit(crc.load("birds"))  # Too few sweeps to quote.
    >>> fit.observed, round(fit.population, -2), fit.interval().method
    (664, 700.0, 'posterior')
    """

    classes: int = 10
    concentration: tuple[float, float] = (0.25, 0.25)
    chains: int = 4
    iterations: int = 80_000
    seed: int = 0
    n_jobs: int = 1
    description = cited("a Bayesian latent-class model", "Manrique-Vallier 2016")

    def __post_init__(self) -> None:
        for name, least in [("classes", 1), ("chains", 2), ("iterations", 100), ("seed", 0)]:
            require_whole(name, getattr(self, name), least)
        if not isinstance(self.concentration, tuple) or len(self.concentration) != 2:
            refuse("concentration", "a pair (shape, rate)", self.concentration)
        for value in self.concentration:
            require_positive("concentration", value)

    def fit(self, data: Captures) -> "LatentClassEstimate":
        """Sample the posterior of the number of units on no list.

        Parameters
        ----------
        data : Captures
            With up to 20 lists. Any covariates are ignored.

        Returns
        -------
        Estimate
            With `population`, `missing` and a posterior `interval()`. `r_hat` and `effective_draws`
            describe the chains, and `notes` says if they have not mixed.

        Raises
        ------
        NotEstimable
            If the lists do not overlap.
        DataError
            If the data are not capture histories, or have too many lists.
        """
        require_captures(data)
        if len(data.lists) > MOST_LISTS:
            raise DataError(
                f"LatentClass takes up to {MOST_LISTS} lists; got {len(data.lists)}. Merge some, "
                "or use SampleCoverage."
            )
        require_overlap(data)
        # Lists go in name order, so that reordering them leaves a seeded result unchanged.
        patterns, which = np.unique(
            data.histories[:, np.argsort(data.lists)], axis=0, return_inverse=True
        )
        # Under a uniform prior, a list that saw nobody would count against every extra class.
        patterns = patterns[:, patterns.any(axis=0)]
        counts, thinning = (
            np.bincount(which, data.counts).astype(np.int64),
            max(self.iterations // _KEPT, 1),
        )
        kept, (shape, rate) = self.iterations // thinning, map(float, self.concentration)

        def chain(rng: np.random.Generator, _: int) -> Floats:
            # Imported here so that a worker loads the cached code, and is not sent the source.
            from .sampler import run_chain

            return run_chain(
                np.ascontiguousarray(patterns),
                counts,
                self.classes,
                shape,
                rate,
                kept // 10,
                kept,
                thinning,
                rng,
            )

        chains = np.array(run_batches(chain, self.chains, 1, self.seed, self.n_jobs, "Chains"))
        r_hat, effective = mixing(chains)
        notes = {}
        if r_hat > _MOST_R_HAT or effective < _LEAST_EFFECTIVE:
            notes["not-mixed"] = (
                f"The chains have not mixed: R-hat is {r_hat:.2f}, and they are worth "
                f"{effective:,.0f} independent draws. Raise iterations before you quote this."
            )
        posterior = Distribution(np.sort(chains, axis=None), np.ones(chains.size))
        return LatentClassEstimate(
            estimator=self,
            data=data,
            missing=float(posterior.quantile(0.5)),
            model="latent classes",
            assumption=(
                "Assumes that all dependence comes from hidden classes of units, and that no "
                "class is nearly invisible. The data cannot test this."
            ),
            notes=coded(notes),
            _posterior=posterior,
            r_hat=r_hat,
            effective_draws=effective,
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LatentClassEstimate(PosteriorEstimate):
    """`r_hat` and `effective_draws` describe the chains of the missing count."""

    r_hat: float
    effective_draws: float


def mixing(chains: Floats) -> tuple[float, float]:
    """Split R-hat and the effective sample size, on normal scores of the ranks."""
    if np.ptp(chains) == 0:
        return 1.0, float(chains.size)
    length = chains.shape[1] // 2
    halves = chains[:, : 2 * length].reshape(-1, length)
    ranks = pd.Series(halves.ravel()).rank().to_numpy().reshape(halves.shape)
    scores = ndtri((ranks - 0.375) / (halves.size + 0.25))
    spectrum = np.abs(np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariances = np.fft.irfft(spectrum)[:, :length].mean(axis=0) / length
    within, total = (
        covariances[0] * length / (length - 1),
        covariances[0] + scores.mean(axis=1).var(ddof=1),
    )
    correlations = 1 - (within - covariances) / total
    # Geyer's rule: add pairs of correlations for as long as they stay positive and falling.
    pairs = np.minimum.accumulate(correlations[: length // 2 * 2].reshape(-1, 2).sum(axis=1))
    return float(np.sqrt(total / max(within, 1e-12))), float(
        halves.size / max(2 * pairs[pairs > 0].sum() - 1, 1)
    )
