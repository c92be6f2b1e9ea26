"""Other estimators on the same data and strata, to show beside an analysis."""

from ..checks.timing import may_be_occasions
from ..core.estimate import Estimate
from ..core.overlap import recaptured
from ..support.errors import CrcError
from ..support.progress import tracked
from .conventional import MOST_SELECTED_LISTS
from .methods import estimator_for, takes_covariates
from .result import Analysis

# Chao's bound and the jackknife take the lists to be of similar size.
_SIMILAR = 5
# A stepwise search in each stratum takes about a second for every 2,000 cells.
_MOST_CELLS = 8192


def search_is_long(result: Analysis) -> bool:
    """Whether the conventional method would take longer than all the rest of a report."""
    data = result.estimate.data
    if result.method == "conventional" or result.covariates or not result.strata:
        return False
    strata = data.covariates[list(result.strata)].dropna().drop_duplicates()
    k = len(data.lists)
    return 5 < k <= MOST_SELECTED_LISTS and len(strata) * 2**k > _MOST_CELLS


def comparisons(result: Analysis) -> tuple[dict[str, Estimate], list[str]]:
    """The fits by method, and the methods that have no estimate."""
    data = result.estimate.data
    sizes = data.counts @ data.histories
    methods = ["conventional"] * (not search_is_long(result)) + ["recommended"]
    if len(data.lists) == 1:
        methods = ["recommended", "chao", "jackknife", "zelterman", "truncated-poisson"]
    elif not data.has_lists:
        methods = ["schnabel"] * bool(recaptured(data)) + ["removal"]
    elif len(data.lists) == 2:
        methods += ["petersen", "chapman"]
    else:
        methods += ["independence" if len(data.lists) <= 12 else "logistic", "sample-coverage"]
        methods += ["chao", "jackknife"] * bool(sizes.max() <= _SIMILAR * sizes.min())
        methods += ["schnabel", "removal"] * (result.in_time_order or may_be_occasions(data))
    fits, failures = {}, []
    for method in tracked(methods, "Other estimators"):
        covariates = result.covariates if takes_covariates(method) else ()
        if method != result.method and (
            data.has_lists or len(data.lists) == 1 or method != result.estimate.model.lower()
        ):
            try:
                fits[method] = estimator_for(
                    data, method, covariates, result.strata, vars(result.known)
                ).fit(data)
            except CrcError:
                failures.append(f"the {method!r} method")
    return fits, failures
