"""The estimators that `--method` names. Each is imported only when it is asked for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import is_dataclass, replace
from typing import Any

import crclib as crc

from ..support.errors import DataError
from ..support.options import refuse
from ..support.wording import listing, quoted, unknown
from .options import flag_of

WITH_COVARIATES = (
    "recommended",
    "conventional",
    "local",
    "logistic",
    "behaviour",
    "truncated-poisson",
)
_FIXED: dict[str, Callable[[], Any]] = {
    "recommended": lambda: crc.Recommended(),
    "average": lambda: crc.LogLinear(average=True),
    "independence": lambda: crc.LogLinear("independence"),
    "quasi-symmetry": lambda: crc.LogLinear("quasi-symmetry"),
    "saturated": lambda: crc.LogLinear("saturated"),
    "latent-class": lambda: crc.LatentClass(),
    "decomposable": lambda: crc.Decomposable(),
    "petersen": lambda: crc.Petersen(),
    "chapman": lambda: crc.Chapman(),
    "chao": lambda: crc.Chao(),
    "jackknife": lambda: crc.Jackknife(),
    "zelterman": lambda: crc.Zelterman(),
    "truncated-poisson": lambda: crc.TruncatedPoisson(),
    "sample-coverage": lambda: crc.SampleCoverage(),
    "schnabel": lambda: crc.Schnabel(),
    "removal": lambda: crc.Removal(),
    "open": lambda: crc.OpenPopulation(),
}
NAMES = tuple(dict.fromkeys([*WITH_COVARIATES, "loglinear", *_FIXED]))


def takes_covariates(method: Any) -> bool:
    return method in WITH_COVARIATES if isinstance(method, str) else _has(method, "covariates")


def estimator_for(
    data: "crc.Captures",
    method: Any,
    covariates: Sequence[str] = (),
    strata: Sequence[str] = (),
    known: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Any:
    """A method, formula or estimator, within any strata.

    It must take the `settings`, and takes what it can of what is `known`.
    """
    from .conventional import require_groups

    if isinstance(method, type) or not (isinstance(method, str) or hasattr(method, "fit")):
        refuse("method", "a name such as 'recommended', a formula, or an estimator", method)
    require_groups(data, covariates, strata)
    is_name = isinstance(method, str)
    estimator = _named(data, method, covariates) if is_name else method
    name = f"The method {quoted(method if is_name else type(method).__name__)}"
    over_time = getattr(estimator, "over_time", False)
    if over_time and covariates:
        raise DataError(f"{name} cannot use --covariates. Give them as --strata.")
    if covariates and not takes_covariates(method):
        raise DataError(
            f"{name} cannot use the covariates {listing(covariates)}. Give them as strata, or "
            f"choose {listing(WITH_COVARIATES, 'or')}."
        )
    given = {key: value for key, value in settings.items() if value is not None}
    if unused := [flag_of(key) for key in given if not _has(estimator, key)]:
        raise DataError(f"{name} cannot use {listing(unused)}. Only 'recommended' can.")
    given |= {key: value for key, value in (known or {}).items() if value and _has(estimator, key)}
    for key, names in {"covariates": covariates, "strata": strata}.items():
        if names and _has(estimator, key):
            given[key] = tuple(dict.fromkeys([*getattr(estimator, key), *names]))
    apart = strata and "strata" not in given and not over_time
    estimator = replace(estimator, **given) if given else estimator
    return crc.Stratified(estimator, strata) if apart else estimator


def _has(estimator: Any, setting: str) -> bool:
    return is_dataclass(estimator) and setting in estimator.__dataclass_fields__


def _named(data: "crc.Captures", method: str, covariates: Sequence[str]) -> Any:
    from ..core.formula import PLAIN_NAME
    from .conventional import usual_local, usual_logistic, usual_loglinear

    if method == "recommended" and hasattr(data, "recaptures"):  # Totals allow no other.
        method = "schnabel" if data.recaptures.any() else "removal"
    if method in _FIXED:
        return _FIXED[method]()
    if method == "conventional":
        return crc.suggest(data, covariates)
    if method == "loglinear":
        return usual_loglinear(data)
    if method == "local":
        if not covariates:
            raise DataError("The local method needs covariates. Name them with --covariates.")
        return usual_local(len(data.lists), covariates)
    if method in ("logistic", "behaviour"):
        return usual_logistic(covariates, behaviour=method == "behaviour")
    if PLAIN_NAME.fullmatch(method.replace("-", "_")) and method not in (*data.lists, "1"):
        raise DataError(f"{unknown('method', method, NAMES)} Or give a formula, such as A:B + C.")
    return crc.LogLinear(method)
