"""The estimator to quote: its interval also allows for the assumption that no data can test."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.captures import Captures
from ...core.overlap import no_overlap_message, require_overlap
from ...support.errors import NotEstimable
from ...support.notes import Count, Note, cited, coded
from ...support.options import as_names, require_number
from ...support.wording import listing
from ..covariates.points import require_usable
from .cells import Cells
from .copies import groupings
from .doubt import Calibration, Prior, Reading
from .model import Model
from .result import RecommendedEstimate
from .shares import GroupDoubt


@dataclass(frozen=True, kw_only=True)
class Recommended:
    """One Bayesian model for the total and for who is missed, calibrated on real studies.

    It is log-linear, with every pair of lists interacting. Capture and dependence vary smoothly
    with numbers and dates, and are partly pooled across categories. The data decide how far each
    kind of term is shrunk. The interval also allows for what no data can test, so it is wide
    when much is unseen, and tight when little is. docs/reliability.md has the model and its score.

    Parameters
    ----------
    covariates : str or list of str
        Columns that capture may vary with. Units that lack a value stay in.
    strata : str or list of str
        The same, but taken as categories however they are coded.
    factor : float
        A factor on the missing count, for what you know of the unseen units.
    doubt : float, optional
        The prior standard deviation of the factor's log. It takes the place of all the default
        doubt, each group's too, so 0 gives the fitted model with chance alone.

    Examples
    --------
    >>> import crclib as crc
    >>> fit = crc.Recommended(covariates=["age", "gender"]).fit(crc.load("scotland"))
    >>> groups = fit.groups("gender")
    >>> bool(abs(groups.population.sum() - fit.population) < 1e-6)
    True
    >>> wide, sampling = fit.interval(), fit.interval(method="sampling")
    >>> wide.lower < sampling.lower < fit.population < sampling.upper < wide.upper
    True
    """

    covariates: str | Sequence[str] = ()
    strata: str | Sequence[str] = ()
    factor: float = 1.0
    doubt: float | None = None
    allows_for = ("near-copies",)

    def __post_init__(self) -> None:
        for name in ("covariates", "strata"):
            object.__setattr__(self, name, as_names(name, getattr(self, name)))
        require_number("factor", self.factor, 0.001, 1000)
        if self.doubt is not None:
            require_number("doubt", self.doubt, 0, 5)

    @property
    def description(self) -> Note:
        names = dict.fromkeys([*self.covariates, *self.strata])
        return Note(
            cited("a Bayesian log-linear model", "Fienberg 1972"),
            " with an interaction for each pair of lists, ",
            cited("shrunk towards a dependence that all pairs share", "Darroch et al. 1993"),
            f". Capture and dependence varied with {listing(names)}, smoothly along numbers and "
            "with partial pooling across categories" * bool(names),
        )

    @property
    def without_covariates(self) -> "Recommended":
        return replace(self, covariates=(), strata=())

    def pooled_over(self, strata: Sequence[str]) -> "Recommended":
        """What `Stratified` fits in place of a separate model for each stratum."""
        return replace(self, strata=tuple(dict.fromkeys([*strata, *self.strata])))

    def fit(self, data: Captures) -> RecommendedEstimate:
        names = list(dict.fromkeys([*self.strata, *self.covariates]))
        require_usable(data, names)
        require_overlap(data)
        ways = [(Cells.of(data, sources), weight) for sources, weight in groupings(data).items()]
        if any(cells.histories.sum(axis=1).max() < 2 for cells, _ in ways):
            raise NotEstimable(
                f"Apart from lists that are copies of each other: {no_overlap_message(data)}"
            )
        models = [Model(data, cells, names, self.strata) for cells, _ in ways]
        reading = Reading.average([each.reading() for each in models], [way[1] for way in ways])
        prior, own_doubt = Calibration().prior(reading), GroupDoubt()
        if self.doubt is not None:
            prior, own_doubt = Prior(reading.missing, self.doubt), GroupDoubt(self.doubt, 1e9, 0, 0)
        points, on_grid, shares = models[0].shares(own_doubt)
        missing = self.factor * prior.centre
        return RecommendedEstimate(
            estimator=self,
            data=data,
            missing=missing,
            model=f"recommended, varying with {listing(names)}" if names else "recommended",
            assumption=self._assumption(reading, prior),
            notes=(
                *models[0].notes(),
                *coded(_reading_notes(reading) | _gap_notes(data, names)),
                *points.empty_strata(self.strata),
            ),
            points=points,
            rates=missing * shares.per_unit()[on_grid],
            reading=reading,
            simplifications=models[0].notes(),
            _prior=prior,
            _factor=self.factor,
            _calibrated=self.doubt is None,
            _shares=shares,
            _on_grid=on_grid,
        )

    def _assumption(self, reading: Reading, prior: Prior) -> str:
        implied = self.factor * replace(prior, hidden=0).expected() / reading.missing
        low, high = np.quantile(implied, [0.025, 0.975])
        basis = (
            "independent lists would imply, since these lists say little about their dependence"
            if reading.blindness > 0.5
            else "the dependence among the listed units implies"
        )
        times = f"{low:.2g} to {high:.2g} times " if prior.spread else f"{self.factor:g} times "
        hidden = (
            f", with a {prior.hidden:.0%} chance of a further hidden group as large as that of the "
            "units seen only once"
        )
        return (
            f"Assumes that the number missed is {times.removeprefix('1 times ')}what {basis}"
            f"{hidden if prior.hidden else ''}. No test of fit can check this. Units that no list "
            "could see are not counted."
        )


def _reading_notes(reading: Reading) -> dict[str, str]:
    if reading.missing < 0.5:
        return {
            "none-missing": "The lists leave almost no room for unseen units, but a kind that is "
            "much harder to catch would leave no trace."
        }
    return {
        "long-extrapolation": "The lists overlap far more than independent ones would, so the "
        "estimate is a long extrapolation. If units vary smoothly in how easily they are caught, "
        "many are missing; if one class is very easy to catch, few are. The default interval spans "
        "both." * (reading.easy_class > 0.5)
    }


def _gap_notes(data: Captures, names: list[str]) -> dict[str, str]:
    gaps = data.covariates[names].isna()
    note = Note(
        f"{listing(gaps.columns[gaps.any()], 'or')} is unknown for ",
        Count(int(data.counts @ gaps.any(axis=1))),
        ". They stay in, and are shared among the groups by their lists and other covariates. "
        "The intervals allow for this, if those explain why a value is unknown.",
    )
    return {"gaps": note} if gaps.any(axis=None) else {}
