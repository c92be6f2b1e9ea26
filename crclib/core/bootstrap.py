"""The bootstrap, for any estimate."""

from typing import Any

from .estimate import estimate_in
from .resampling import DEFAULT_REPLICATES, Draws


def bootstrap(
    fit: Any, replicates: int = DEFAULT_REPLICATES, seed: int = 0, n_jobs: int = 1
) -> Draws:
    """Resample the estimated population and repeat the whole analysis, selection included.

    This is method 2 of Norris and Pollock (1996): take the estimate as the truth, draw every
    unit's capture pattern afresh, hide the units on no list, and estimate again. A Bayesian fit,
    `Recommended` included, gives draws from its posterior instead.

    Parameters
    ----------
    fit : Estimate or Analysis
    replicates : int
    seed : int
        The same seed gives the same draws, whatever `n_jobs` is.
    n_jobs : int
        Worker processes; −1 uses every core.

    Returns
    -------
    Draws
        Each replicate's population and model, and their `interval()`.

    References
    ----------
    Norris, J. L. and Pollock, K. H. (1996). Including model uncertainty in estimating variances in
    multiple capture studies. Environmental and Ecological Statistics 3, 235–244.

    Examples
    --------
    >>> import crclib as crc
    >>> draws = crc.bootstrap(crc.LogLinear().fit(crc.load("wtc")), replicates=500)
    >>> draws.model_shares().index[0], draws.failures
    ('saturated', 0)
    """
    return estimate_in(fit).draws(replicates, seed, n_jobs)
