"""A methods paragraph for a paper, written from the fit itself."""

from importlib.metadata import version
from typing import Any

from ..core.estimate import Estimate
from ..core.formula import plain_model
from ..core.intervals import Interval
from ..estimators.covariates.local import Local
from ..estimators.covariates.logistic import Logistic
from ..estimators.covariates.stratified import Stratified
from ..estimators.loglinear.estimator import LogLinear
from ..estimators.loglinear.scoreboard import CRITERION_NAMES
from ..estimators.open_population.estimator import OpenEstimate
from ..estimators.recommended.estimator import Recommended
from ..estimators.recommended.result import RecommendedEstimate
from ..support.wording import amount, listing

_REFERENCES = {
    "Alho 1990": (
        "Alho, J. M. (1990). Logistic regression in capture-recapture models. Biometrics 46, "
        "623–635."
    ),
    "Darroch et al. 1993": (
        "Darroch, J. N., Fienberg, S. E., Glonek, G. F. V. and Junker, B. W. (1993). A "
        "three-sample multiple-recapture approach to census population estimation with "
        "heterogeneous catchability. Journal of the American Statistical Association 88, 1137–1148."
    ),
    "Evans and Bonett 1994": (
        "Evans, M. A. and Bonett, D. G. (1994). Bias reduction for multiple-recapture estimators "
        "of closed population size. Biometrics 50, 388–395."
    ),
    "Fienberg 1972": (
        "Fienberg, S. E. (1972). The multiple recapture census for closed populations and "
        "incomplete 2^k contingency tables. Biometrika 59, 591–603."
    ),
    "Huggins 1989": (
        "Huggins, R. (1989). On the statistical analysis of capture experiments. Biometrika 76, "
        "133–140."
    ),
    "Huggins 1991": (
        "Huggins, R. (1991). Some practical aspects of a conditional likelihood approach to "
        "capture experiments. Biometrics 47, 725–732."
    ),
    "Kurtz 2014": (
        "Kurtz, Z. T. (2014). Local Log-linear Models for Capture-Recapture. PhD thesis, "
        "Carnegie Mellon University."
    ),
    "Louis 1982": (
        "Louis, T. A. (1982). Finding the observed information matrix when using the EM "
        "algorithm. Journal of the Royal Statistical Society B 44, 226–233."
    ),
    "MacKay 1992": (
        "MacKay, D. J. C. (1992). Bayesian interpolation. Neural Computation 4, 415–447."
    ),
    "Norris and Pollock 1996": (
        "Norris, J. L. and Pollock, K. H. (1996). Including model uncertainty in estimating "
        "variances in multiple capture studies. Environmental and Ecological Statistics 3, "
        "235–244."
    ),
    "Pledger et al. 2010": (
        "Pledger, S., Pollock, K. H. and Norris, J. L. (2010). Open capture-recapture models with "
        "heterogeneity: II. Jolly–Seber model. Biometrics 66, 883–890."
    ),
    "Pollock et al. 1990": (
        "Pollock, K. H., Nichols, J. D., Brownie, C. and Hines, J. E. (1990). Statistical "
        "inference for capture-recapture experiments. Wildlife Monographs 107, 3–97."
    ),
    "Yang and Huggins 2003": (
        "Yang, H.-C. and Huggins, R. M. (2003). The estimation of the size of an open population "
        "using local estimating equations."
    ),
    "Yip et al. 2001": (
        "Yip, P. S. F., Wan, E. C. Y. and Chan, K. S. (2001). A unified approach for estimating "
        "population size in capture-recapture studies with arbitrary removals. Journal of "
        "Agricultural, Biological, and Environmental Statistics 6, 183–194."
    ),
}
_ADJUSTMENTS = {"eb": "EB (Evans and Bonett 1994)", "hr": "HR", "zk": "ZK (Kurtz 2014)"}
_FORMULAS = {
    "profile": "the multinomial profile likelihood",
    "posterior": "the posterior distribution",
    "wald": "a normal approximation to the log of the missing count",
    "fienberg": "the asymptotic variance (Fienberg 1972)",
}


def methods_text(
    fit: Estimate, interval: Interval, replicates: int, seed: int
) -> tuple[str, list[str]]:
    """The paragraph, and the references that it cites."""
    data = fit.data
    how = _FORMULAS.get(interval.method) or (
        f"{replicates:,} bootstrap replicates (seed {seed}) that repeated the analysis, with any "
        "model selection (Norris and Pollock 1996)"
    )
    paragraph = " ".join(
        [
            f"We estimated the size of the population by capture-recapture from {len(data.lists)} "
            f"{'simulated ' * data.simulated}lists ({listing(data.lists)}), which held "
            f"{fit.observed:,} distinct units.",
            f"We used {_describe(fit.estimator, data.lists)}.",
            *_details(fit),
            f"The estimate was {amount(fit.population)}, with a {interval.level * 100:g}% "
            f"interval of {interval} from {how}.",
            "We assumed a closed population and correct matching between lists.",
            fit.assumption.replace("Assumes", "We also assumed"),
            f"The analysis used crclib {version('crclib')}.",
        ]
    )
    return _with_references(paragraph)


def open_methods_text(fit: OpenEstimate) -> tuple[str, list[str]]:
    data, method = fit.data, fit.estimator.method
    how = (
        "the Jolly–Seber likelihood with unequal animals (after Pledger et al. 2010). The log odds "
        "of capture had a normal effect for each animal and one for each occasion, and arrivals "
        "and survival followed random walks. It was fitted by Laplace's method in sliding windows, "
        "and its intervals were widened for error in the normal shape. Survival and arrivals are "
        "Jolly–Seber estimates (Pollock et al. 1990)"
        if method == "likelihood"
        else f"the {method} local estimating equations (Yang and Huggins 2003)"
    )
    return _with_references(
        f"We estimated the number present at each of {len(data.lists)} occasions from the "
        f"{'simulated ' * data.simulated}capture histories of {data.observed:,} units. We used "
        f"{how}. {fit.assumption.replace('Assumes', 'We assumed')} The analysis used crclib "
        f"{version('crclib')}."
    )


def _with_references(paragraph: str) -> tuple[str, list[str]]:
    return paragraph, [full for short, full in _REFERENCES.items() if short in paragraph]


def _describe(estimator: Any, lists: tuple[str, ...]) -> str:
    match estimator:
        case Stratified(Recommended() as inner, by):
            return _recommended(inner.pooled_over(by))
        case Stratified(inner, by):
            return f"{_describe(inner, lists)}, separately by {listing(by)}, and summed the results"
        case Local(inner, covariates):
            window = (
                f"a span of {estimator.span:g}"
                if estimator.span
                else "bandwidths chosen by cross-validation"
                if estimator.bandwidth_rule
                else "a fixed bandwidth"
            )
            return (
                f"{_describe(inner, lists)}, fitted locally in {listing(covariates)} with "
                f"{window} (Kurtz 2014)"
            )
        case Recommended():
            return _recommended(estimator)
        case Logistic(behaviour=True):
            return (
                "logistic regression on the conditional likelihood, with a trap response (Huggins "
                "1991; Yip et al. 2001)"
            )
        case Logistic():
            return "logistic regression on the conditional likelihood (Huggins 1989; Alho 1990)"
        case LogLinear():
            candidates = estimator.candidates(lists)
            words = "Poisson log-linear models (Fienberg 1972)"
            if candidates is None or len(candidates) > 1:
                among = (
                    "in a stepwise search"
                    if candidates is None
                    else f"among {len(candidates):,} candidates"
                )
                words += (
                    f", {'averaged' if estimator.average else 'selected'} by "
                    f"{CRITERION_NAMES[estimator.criterion]} {among}"
                )
            return words + (
                f", after the {_ADJUSTMENTS[estimator.adjust]} adjustment"
                if estimator.adjust
                else ""
            )
    return f"the {type(estimator).__name__} estimator"


def _recommended(estimator: Recommended) -> str:
    names = list(dict.fromkeys([*estimator.covariates, *estimator.strata]))
    return (
        "a Bayesian log-linear model (Fienberg 1972) with an interaction for each pair of lists, "
        "shrunk towards a dependence that all pairs share (Darroch et al. 1993)"
    ) + (
        f". Capture and dependence varied with {listing(names)}, smoothly along numbers and with "
        "partial pooling across categories"
        if names
        else ""
    )


def _details(fit: Estimate) -> list[str]:
    if not isinstance(fit, RecommendedEstimate):
        return [f"The model was: {plain_model(fit.model)}."]
    doubted = fit.interval().upper > fit.interval(method="sampling").upper
    gaps = fit.data.covariates[list(fit.points.values)].isna().any(axis=None)
    return [
        "It was fitted to the likelihood conditional on being seen, by Laplace's method, with the "
        "normal priors' scales taken from the evidence (MacKay 1992).",
        *fit.simplifications,
        *["Missing covariates were taken as missing at random (Louis 1982)."] * bool(gaps),
        *["Error in the untestable assumption had a prior of its own (after Kurtz 2014)."]
        * doubted,
    ]
