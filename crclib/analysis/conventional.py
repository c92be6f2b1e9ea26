"""A sound first choice of estimator for the data at hand."""

from collections.abc import Sequence

from ..core.captures import Captures, require_captures, table_of
from ..core.estimate import Estimator
from ..core.formula import quote_name
from ..core.values import is_numeric
from ..estimators.covariates.local import Local
from ..estimators.covariates.logistic import Logistic
from ..estimators.covariates.points import MOST_STRATA
from ..estimators.covariates.stratified import Stratified
from ..estimators.loglinear.estimator import LogLinear
from ..support.errors import DataError
from ..support.options import as_names
from ..support.wording import quoted

MOST_SELECTED_LISTS, _MOST_LOCAL_LISTS = 12, 5
_SPARSE = 0.25
_MOST_CATEGORIES = 100


def suggest(
    data: Captures, covariates: Sequence[str] = (), strata: Sequence[str] = ()
) -> Estimator:
    """The conventional estimator for these data, which reports show beside `Recommended`.

    It selects a log-linear model by AICc, or stepwise by BIC beyond five lists or where the table
    is sparse, since AICc then chases empty cells. Beyond twelve lists it assumes independence.

    Parameters
    ----------
    data : Captures
    covariates : list of str
        With these it is `Local`, or `Logistic` beyond five lists.
    strata : list of str
        These wrap the estimator in `Stratified`.

    Returns
    -------
    estimator
        Not yet fitted.

    Examples
    --------
    >>> import crclib as crc
    >>> data = crc.load("wtc")
    >>> estimator = crc.suggest(data)
    >>> estimator == crc.LogLinear(), round(estimator.fit(data).population)
    (True, 12124)
    """
    require_captures(data)
    covariates, strata = as_names("covariates", covariates), as_names("strata", strata)
    require_groups(data, covariates, strata)
    k = len(data.lists)
    estimator: Estimator
    if k > (_MOST_LOCAL_LISTS if covariates else MOST_SELECTED_LISTS):
        estimator = usual_logistic(covariates)
    elif covariates:
        estimator = usual_local(k, covariates)
    else:
        estimator = usual_loglinear(data)
    return Stratified(estimator, strata) if strata else estimator


def usual_loglinear(data: Captures) -> LogLinear:
    k = len(data.lists)
    sparse = k > 5 or (k > 3 and (table_of(data) == 0).mean() > _SPARSE)
    return LogLinear("stepwise", criterion="bic") if sparse else LogLinear()


def usual_local(k: int, covariates: Sequence[str]) -> Local:
    return Local(LogLinear("stepwise" if k > 3 else "hierarchical", adjust="eb"), covariates)


def usual_logistic(covariates: Sequence[str], behaviour: bool = False) -> Logistic:
    return Logistic(" + ".join(map(quote_name, covariates)) or "1", behaviour=behaviour)


def require_groups(data: Captures, covariates: Sequence[str], strata: Sequence[str]) -> None:
    for name in {*covariates, *strata} & set(data.covariates):
        column = data.covariates[name]
        levels = column.nunique()
        limit = MOST_STRATA if name in strata else _MOST_CATEGORIES
        most = min(limit, max(data.observed // 3, 2))
        if (name in strata or not is_numeric(column)) and levels > most:
            rule = ", a third of the units seen" * (most < limit)
            raise DataError(
                f"Column {quoted(name)} has {levels:,} different values, too many for groups: the "
                f"limit is {most:,}{rule}. It "
                "may be an identifier. Group its values, or leave it out."
            )
