"""The estimator to quote: its interval also allows for the assumption that no data can test."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.captures import Captures, require_units
from ...core.overlap import no_overlap_message, require_overlap
from ...support.errors import DataError, NotEstimable
from ...support.notes import Count, Note, as_notes, cited, coded
from ...support.options import as_names, refuse, require_choice, require_number, require_positive
from ...support.wording import listing
from ..classical.two_lists import Chapman
from ..covariates.points import require_usable
from ..loglinear.estimator import LogLinear
from .assumption import in_plain_words
from .cells import Cells
from .copies import groupings
from .doubt import DESIGNS, Prior, Reading
from .missing import Missing
from .model import Model
from .result import RecommendedEstimate
from .shares import GroupDoubt

_MOST_TEXTBOOK_LISTS = 12
# Under this share seen only once, and missed, the lists are nearly complete.
_FEW = 0.1


@dataclass(frozen=True, kw_only=True)
class Recommended:
    """One Bayesian model for the total and for who is missed, calibrated on real studies.

    It is log-linear, with every pair of lists interacting. Capture and dependence vary smoothly
    with numbers and dates, and are partly pooled across categories. The data decide how far each
    kind of term is shrunk. The interval also allows for what no data can test, so it is wide
    when much is unseen, and tight when little is.

    Parameters
    ----------
    covariates : str or list of str
        Columns that capture may vary with. Units that lack a value stay in.
    strata : str or list of str
        The same, but taken as categories however they are coded.
    cross : list of str
        Some of those columns, whose combinations may each differ in capture.
    design : {"registers", "repeated", "random"}
        Lists made for other purposes; like searches made on purpose, such as trapping nights,
        observers or plots; or samples that are independent by design. The last gives the
        textbook's estimate and interval.
    at_least, at_most : float, optional
        What you know of the population. The posterior is conditioned on it.
    factor : float
        A factor on the missing count, for what you know of the unseen units.
    doubt : float, optional
        The prior standard deviation of the factor's log. It takes the place of all the default
        doubt, each group's too, so 0 gives the fitted model with chance alone.

    References
    ----------
    Darroch, J. N., Fienberg, S. E., Glonek, G. F. V. and Junker, B. W. (1993). A three-sample
    multiple-recapture approach to census population estimation with heterogeneous catchability.
    Journal of the American Statistical Association 88, 1137–1148.

    Fienberg, S. E. (1972). The multiple recapture census for closed populations and incomplete 2^k
    contingency tables. Biometrika 59, 591–603.

    Kurtz, Z. T. (2014). Local Log-linear Models for Capture-Recapture. PhD thesis, Carnegie Mellon
    University.

    Louis, T. A. (1982). Finding the observed information matrix when using the EM algorithm.
    Journal of the Royal Statistical Society B 44, 226–233.

    MacKay, D. J. C. (1992). Bayesian interpolation. Neural Computation 4, 415–447.

    Examples
    --------
    >>> import crclib as crc
    >>> fit = crc.Recommended().fit(crc.load("wtc"))
    >>> round(fit.population, -2), [round(limit, -3) for limit in fit.interval()]
    (12100.0, [10000.0, 24000.0])
    >>> [round(limit, -3) for limit in fit.interval(method="sampling")]  # Chance alone.
    [11000.0, 13000.0]
    """

    covariates: str | Sequence[str] = ()
    strata: str | Sequence[str] = ()
    factor: float = 1.0
    doubt: float | None = None
    design: str = "registers"
    at_least: float | None = None
    at_most: float | None = None
    cross: str | Sequence[str] = ()

    def __post_init__(self) -> None:
        for name in ("covariates", "strata", "cross"):
            object.__setattr__(self, name, as_names(name, getattr(self, name)))
        for name in set(self.cross) - {*self.covariates, *self.strata}:
            refuse("cross", "among the covariates and strata", name)
        require_number("factor", self.factor, 0.001, 1000)
        if self.doubt is not None:
            require_number("doubt", self.doubt, 0, 5)
        require_knowledge(self.design, self.at_least, self.at_most)

    @property
    def allows_for(self) -> tuple[str, ...]:
        """The codes of the warnings that this method deals with."""
        return ("near-copies",) * (self.design != "random")

    @property
    def for_a_part(self) -> "Recommended":
        """Without what is known only of the whole population."""
        return replace(self, factor=1.0, at_least=None, at_most=None)

    @property
    def description(self) -> Note:
        """The method in words, with its citations, for a methods paragraph."""
        names = dict.fromkeys([*self.covariates, *self.strata])
        varied = (
            f". Capture varied with {listing(names)}, smoothly along numbers and with partial "
            "pooling across categories"
        ) * bool(names)
        varied += f", and with each combination of {listing(self.cross)}" * bool(self.cross)
        if self.design == "random":
            return Note(
                cited("the log-linear model of independent samples", "Fienberg 1972"), varied
            )
        return Note(
            cited("a Bayesian log-linear model", "Fienberg 1972"),
            " with an interaction for each pair of lists, ",
            cited("shrunk towards a dependence that all pairs share", "Darroch et al. 1993"),
            varied.replace("Capture", "Capture and dependence", 1),
        )

    @property
    def without_covariates(self) -> "Recommended":
        """The same method for the whole table."""
        return replace(self, covariates=(), strata=(), cross=())

    def pooled_over(self, strata: Sequence[str]) -> "Recommended":
        """What `Stratified` fits in place of a separate model for each stratum."""
        return replace(self, strata=tuple(dict.fromkeys([*strata, *self.strata])))

    def fit(self, data: Captures) -> RecommendedEstimate:
        """Estimate the number of units that were missed, and who they are.

        Parameters
        ----------
        data : Captures or Counts

        Returns
        -------
        Estimate
            With `population`, `missing`, `assumption`, `notes` and `interval()`. With covariates or
            strata, `groups()`, `ratios()` and `curve()` come with intervals.

        Raises
        ------
        NotEstimable
            If nobody was seen twice, other than on lists that are copies of each other.
        DataError
            If the data are totals for each occasion, a covariate cannot be used, or `at_most` is
            under the number seen.
        """
        names = list(dict.fromkeys([*self.strata, *self.covariates]))
        require_units(data)
        require_usable(data, names)
        require_overlap(data)
        require_room(data, self.at_most)
        is_random = self.design == "random"
        sources = groupings(data, merge=not is_random)
        ways = [(Cells.of(data, each), weight) for each, weight in sources.items()]
        if any(cells.histories.sum(axis=1).max() < 2 for cells, _ in ways):
            raise NotEstimable(
                f"Apart from lists that are copies of each other: {no_overlap_message(data)}"
            )
        models = [
            Model(data, cells, names, self.strata, is_random, self.cross) for cells, _ in ways
        ]
        reading = Reading.average([each.reading() for each in models], [way[1] for way in ways])
        prior, own_doubt = DESIGNS[self.design].prior(reading), GroupDoubt()
        if is_random or self.doubt is not None:
            doubt = self.doubt or 0
            prior, own_doubt = Prior(reading.missing, doubt), GroupDoubt(doubt, 1e9, 0, 0)
        total, sampling = (
            Missing(each.centre, each.draws(reading.chance))
            for each in (prior, Prior(reading.missing))
        )
        model = "recommended" + f" for a {self.design} design" * (self.design != "registers")
        notes = models[0].notes()
        if book := self._textbook(data):
            total = sampling = Missing.of_profile(book)
            model, notes = (
                book.model,
                tuple(n for n in as_notes(book.notes) if n.code == "poor-fit"),
            )
        low, high = (self.at_least or 0) - data.observed, (self.at_most or np.inf) - data.observed
        total, sampling = (each.given(self.factor, low, high) for each in (total, sampling))
        model += ", adjusted as asked" * bool(book and not total.exact)
        points, on_grid, shares = models[0].shares(own_doubt)
        return RecommendedEstimate(
            estimator=self,
            data=data,
            missing=total.centre,
            model=f"{model}, varying with {listing(names)}" if names else model,
            assumption=in_plain_words(
                self.design, reading, self.factor, self.doubt, data.has_lists
            ),
            notes=(
                *notes,
                *coded(_reading_notes(reading, data, total) | _gap_notes(data, names)),
                *points.empty_strata(self.strata),
            ),
            points=points,
            rates=total.centre * shares.per_unit()[on_grid],
            reading=reading,
            simplifications=() if book else notes,
            _settings=self,
            _prior=prior,
            _total=total,
            _sampling=sampling,
            _textbook=book and book.estimator,
            _shares=shares,
            _on_grid=on_grid,
        )

    def _textbook(self, data: Captures) -> Any:
        """Random samples with no covariates have an answer that any reader can check."""
        plain = self.design == "random" and not (self.covariates or self.strata or self.doubt)
        if not (plain and data.has_lists) or len(data.lists) > _MOST_TEXTBOOK_LISTS:
            return None
        return (Chapman() if len(data.lists) == 2 else LogLinear("independence")).fit(data)


def require_knowledge(design: object, at_least: Any, at_most: Any) -> None:
    require_choice("design", design, DESIGNS)
    for name, bound in {"at_least": at_least, "at_most": at_most}.items():
        if bound is not None:
            require_positive(name, bound)
    if at_least and at_most and at_least > at_most:
        refuse("at_most", f"no less than at_least, {at_least:,.0f}", at_most)


def require_room(data: Captures, at_most: float | None) -> None:
    if at_most and at_most < data.observed:
        raise DataError(
            f"at_most is {at_most:,.0f}, but the lists already hold {data.observed:,}. Raise it, "
            "or check for missed matches and for records that do not belong."
        )


def uneven(data: Captures) -> str:
    if data.has_lists:
        return "The lists overlap far more than independent ones would"
    return "Some units are seen far more often than others"


def _reading_notes(reading: Reading, data: Captures, total: Missing) -> dict[str, str]:
    notes = {}
    if total.inside < 0.025:
        notes["bounds-conflict"] = (
            "The lists disagree with a bound that was given, to which they alone give a chance "
            f"of {f'{total.inside:.1%}' if total.inside > 0.001 else 'under 0.1%'}."
        )
    if reading.missing < 0.5:
        notes["none-missing"] = (
            f"The {data.sources} leave almost no room for unseen units, but a kind that is much "
            "harder to catch would leave no trace."
        )
    elif reading.easy_class > 0.5:
        complete = max(reading.seen_once, total.centre) < _FEW * data.observed
        notes["easy-class" if complete else "long-extrapolation"] = (
            f"{uneven(data)}. If one class is very easy to "
            "catch, few units are missing; if they vary smoothly, many more may be. The default "
            "interval spans both."
        )
    return notes


def _gap_notes(data: Captures, names: list[str]) -> dict[str, str]:
    gaps = data.covariates[names].isna()
    note = Note(
        f"{listing(gaps.columns[gaps.any()], 'or')} is unknown for ",
        Count(int(data.counts @ gaps.any(axis=1))),
        ". They stay in, and are shared among the groups by their lists and other covariates. "
        "The intervals allow for this, if those explain why a value is unknown.",
    )
    return {"gaps": note} if gaps.any(axis=None) else {}
