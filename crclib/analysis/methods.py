"""The estimators that `--method` names."""

from collections.abc import Callable, Sequence

from ..core.captures import Captures
from ..core.estimate import Estimator
from ..core.formula import PLAIN_NAME
from ..estimators.bayesian.decomposable import Decomposable
from ..estimators.bayesian.latent_class import LatentClass
from ..estimators.classical.coverage import SampleCoverage
from ..estimators.classical.frequencies import Chao, Jackknife
from ..estimators.classical.sequential import Removal, Schnabel
from ..estimators.classical.two_lists import Chapman, Petersen
from ..estimators.covariates.stratified import Stratified
from ..estimators.loglinear.estimator import LogLinear
from ..estimators.recommended.estimator import Recommended
from ..support.errors import DataError
from ..support.options import refuse
from ..support.wording import listing, quoted, unknown
from .conventional import require_groups, suggest, usual_local, usual_logistic

_WITH_COVARIATES = ("recommended", "conventional", "local", "logistic", "behaviour")
_WITHOUT_COVARIATES: dict[str, Callable[[], Estimator]] = {
    "average": lambda: LogLinear(average=True),
    "independence": lambda: LogLinear("independence"),
    "quasi-symmetry": lambda: LogLinear("quasi-symmetry"),
    "saturated": lambda: LogLinear("saturated"),
    "latent-class": LatentClass,
    "decomposable": Decomposable,
    "petersen": Petersen,
    "chapman": Chapman,
    "chao": Chao,
    "jackknife": Jackknife,
    "sample-coverage": SampleCoverage,
    "schnabel": Schnabel,
    "removal": Removal,
}
NAMES = (*_WITH_COVARIATES, "loglinear", *_WITHOUT_COVARIATES, "open")


def takes_covariates(method: str) -> bool:
    return method in _WITH_COVARIATES


def estimator_for(
    data: Captures,
    method: str,
    covariates: Sequence[str] = (),
    strata: Sequence[str] = (),
    doubt: float | None = None,
) -> Estimator:
    """The named method, or the log-linear model of a formula, within any strata."""
    if not isinstance(method, str):
        refuse("method", "a name such as 'recommended', or a formula", method)
    if method == "recommended":
        require_groups(data, covariates, strata)
        return Recommended(covariates=covariates, strata=strata, doubt=doubt)
    if doubt is not None:
        raise DataError(f"doubt belongs to the recommended method, not to {quoted(method)}.")
    if method == "conventional":
        return suggest(data, covariates, strata)
    require_groups(data, covariates, strata)
    inner = _inner(data, method, covariates)
    if covariates and not takes_covariates(method):
        raise DataError(
            f"The method {quoted(method)} cannot use the covariates {listing(covariates)}. Give "
            f"them as strata, or choose {listing(_WITH_COVARIATES, 'or')}."
        )
    return Stratified(inner, strata) if strata else inner


def _inner(data: Captures, method: str, covariates: Sequence[str]) -> Estimator:
    if method == "local":
        if not covariates:
            raise DataError("The local method needs covariates. Name them with --covariates.")
        return usual_local(len(data.lists), covariates)
    if method in ("logistic", "behaviour"):
        return usual_logistic(covariates, behaviour=method == "behaviour")
    if method == "open":
        raise DataError(
            "An open population has a curve, and no one total. Use OpenPopulation and JollySeber."
        )
    if method == "loglinear":
        chosen = suggest(data)
        return chosen if isinstance(chosen, LogLinear) else LogLinear("stepwise", criterion="bic")
    if method in _WITHOUT_COVARIATES:
        return _WITHOUT_COVARIATES[method]()
    if PLAIN_NAME.fullmatch(method.replace("-", "_")) and method not in (*data.lists, "1"):
        raise DataError(f"{unknown('method', method, NAMES)} Or give a formula, such as A:B + C.")
    return LogLinear(method)
