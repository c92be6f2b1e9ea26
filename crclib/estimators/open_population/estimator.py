"""The size of an open population over time."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.captures import Captures
from ...core.patterns import Floats
from ...core.schedule import Schedule
from ...support import markup
from ...support.errors import DataError
from ...support.notes import Note, cited
from ...support.options import (
    require_choice,
    require_flag,
    require_level,
    require_number,
    require_whole,
)
from ...support.progress import tracked
from ...support.wording import listing
from .equations import KERNELS
from .occasions import by_session, require_occasions, require_spacing
from .smoothed import Settings, SmoothedCurve, equation_notes, finally_smoothed
from .windows import LikelihoodCurve

_EQUATION_OPTIONS = {"degree": 1, "kernel": "quartic", "variation": "window", "lead_in": 1}


@dataclass(frozen=True)
class OpenPopulation:
    """The population's size over time, at occasions numbered from 1.

    Names that are numbers, dates or months give the gaps between occasions. Names such as
    "session 2: night 3" give a robust design, which has a size for each session.

    Parameters
    ----------
    bandwidth : float, optional
        The window's half-width, in occasions. By default the data choose it.
    method : {"likelihood", "polynomial", "constant", "homogeneous"}
        The default is the Jolly–Seber likelihood, with unequal animals and smooth comings and
        goings. The others are Yang and Huggins's (2003) estimating equations, whose bands leave out
        their bias. The next four options are theirs, and giving one asks for "polynomial".
    degree : int
    kernel : {"quartic", "epanechnikov", "triangular"}
    variation : "window", "between-captures" or float
        The squared coefficient of variation of catchability. "window" mistakes turnover for
        heterogeneity; "between-captures" does not, but needs many recaptures.
    lead_in : int
        Extra occasions at the start of each window.
    check_spacing : bool
        False ignores the times in the names, and takes each gap as one step.

    References
    ----------
    Pledger, S., Pollock, K. H. and Norris, J. L. (2010). Open capture-recapture models with
    heterogeneity: II. Jolly–Seber model. Biometrics 66, 883–890.

    Pollock, K. H. (1982). A capture-recapture design robust to unequal probability of capture.
    Journal of Wildlife Management 46, 752–757.

    Pradel, R., Hines, J. E., Lebreton, J.-D. and Nichols, J. D. (1997). Capture-recapture survival
    models taking account of transients. Biometrics 53, 60–72.

    Yang, H.-C. and Huggins, R. M. (2003). The estimation of the size of an open population using
    local estimating equations.

    Examples
    --------
    >>> import crclib as crc
    >>> week = crc.OpenPopulation(bandwidth=6).fit(crc.load("prinia")).summary().loc[10]
    >>> round(week.population), round(week.lower), float(round(week.upper, -2))
    (91, 60, 1500.0)
    """

    bandwidth: float | None = None
    _: KW_ONLY
    method: str | None = None
    degree: int | None = None
    kernel: str | None = None
    variation: str | float | None = None
    lead_in: int | None = None
    check_spacing: bool = True
    over_time = True

    def __post_init__(self) -> None:
        if self.bandwidth is not None:
            require_number("bandwidth", self.bandwidth, 1.01, 100)
        given = {name for name in _EQUATION_OPTIONS if getattr(self, name) is not None}
        defaults = _EQUATION_OPTIONS | {"method": "polynomial" if given else "likelihood"}
        for name, default in defaults.items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, default)
        require_choice(
            "method", self.method, ("likelihood", "polynomial", "constant", "homogeneous")
        )
        unused = sorted(name for name in given if getattr(self, name) != defaults[name])
        if unused and self.method == "likelihood":
            raise DataError(
                f"The likelihood has no use for {listing(unused, 'or')}. Leave it out, or pass "
                "method='polynomial'."
            )
        require_choice("degree", self.degree, range(4))
        require_choice("kernel", self.kernel, KERNELS)
        require_whole("lead_in", self.lead_in, 0)
        require_flag("check_spacing", self.check_spacing)
        if isinstance(self.variation, str):
            require_choice("variation, if a name,", self.variation, ("window", "between-captures"))
        else:
            require_number("variation", self.variation, 0, 100)

    @property
    def description(self) -> Note:
        """The method in words, with its citations, for a methods paragraph."""
        if self.method != "likelihood":
            return cited(f"the {self.method} local estimating equations", "Yang and Huggins 2003")
        return Note(
            cited("the Jolly–Seber likelihood with unequal animals", "Pledger et al. 2010"),
            ". The log odds of capture had a normal effect for each animal and one for each "
            "occasion, and arrivals and survival followed random walks. It was fitted by Laplace's "
            "method in sliding windows, with intervals widened for error in the normal shape. ",
            cited("Transients were tested for", "Pradel et al. 1997"),
            ", and had a class of their own where that raised the marginal likelihood. ",
            cited("Any occasions within a session were taken as closed", "Pollock 1982"),
        )

    def fit(self, data: Captures) -> "OpenEstimate":
        """Check the occasions, and return a curve that is computed when it is asked for.

        Parameters
        ----------
        data : Captures
            The lists are three or more occasions, in time order.

        Returns
        -------
        OpenEstimate
            With `summary()`, `ever_present()`, `assumption` and `notes`, and no one total. A time
            with no estimate holds NaN in `summary()`, and its `problem` says why.

        Raises
        ------
        DataError
            If the data are not capture histories, or the occasions are too few or out of order. The
            estimating equations also need them evenly spaced.
        """
        require_occasions(data)
        schedule, by_likelihood = (
            Schedule.of(data.lists, self.check_spacing),
            self.method == "likelihood",
        )
        require_spacing(schedule, even=not by_likelihood)
        return OpenEstimate(self, data if by_likelihood else by_session(data))

    @property
    def settings(self) -> Settings:
        """What the estimating equations need."""
        return Settings(
            self.bandwidth, **{name: getattr(self, name) for name in ("method", *_EQUATION_OPTIONS)}
        )


@dataclass(frozen=True, eq=False, repr=False)
class OpenEstimate:
    """A curve of population sizes. `summary` evaluates it."""

    estimator: OpenPopulation
    data: Captures

    @property
    def assumption(self) -> str:
        """What must be true for the curve to hold."""
        if self.estimator.method == "likelihood":
            return (
                "Assumes that each animal keeps its catchability, which varies moderately, on a "
                "bell curve that also holds for those never caught; that any who only pass through "
                "are as easy to catch as residents; that arrivals and survival change gradually; "
                "and that leaving is permanent and unrelated to capture. A size counts all "
                "present, and survival is that of residents."
            )
        return (
            "Assumes that each animal keeps its catchability, that every capture is released, and "
            "that leaving is permanent and unrelated to capture."
        )

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Cautions that belong beside the curve."""
        by_likelihood = self.estimator.method == "likelihood"
        own = (
            self.likelihood.notes
            if by_likelihood
            else equation_notes(self.estimator.settings, self.data)
        )
        return (*self.data.notes, *own)

    @cached_property
    def schedule(self) -> Schedule:
        """The occasions' names, and the gaps between them."""
        return Schedule.of(self.data.lists, self.estimator.check_spacing)

    @cached_property
    def likelihood(self) -> LikelihoodCurve:
        """The fits in sliding windows, behind the default method's `summary`."""
        return LikelihoodCurve(self.data, self.estimator.bandwidth, self.schedule)

    def summary(
        self,
        times: Sequence[float] | Floats | None = None,
        level: float = 0.95,
        *,
        replicates: int = 200,
        seed: int = 0,
        bootstrap: str = "refit",
        smooth: bool = False,
    ) -> pd.DataFrame:
        """A row per time: by default, each occasion.

        `problem` says why a row is NaN or wrong, and `edge` marks times too near an end to trust.
        The likelihood adds `residents`, `survival` for each unit of time, and resident `arrivals`
        by the next occasion. `replicates=0` leaves out the bands.

        The rest concerns the estimating equations, whose bands come from a bootstrap.
        `failures` counts replicates with no estimate; they count as
        above the upper limit. `bootstrap="one-step"` takes one Newton step per replicate in place
        of a full refit. `smooth` passes the curve and its band through a smoothing spline.
        """
        require_level(level)
        require_whole("replicates", replicates, 0)
        require_whole("seed", seed, 0)
        require_choice("bootstrap", bootstrap, ("refit", "one-step"))
        require_flag("smooth", smooth)
        last = len(self.schedule.names)
        index = pd.Index(
            np.arange(1, last + 1) if times is None else np.atleast_1d(times), name="time"
        )
        for time in index:
            require_number("times", time, 1, last)
        curve = (
            self.likelihood
            if self.estimator.method == "likelihood"
            else SmoothedCurve(self.estimator.settings, self.data, seed, bootstrap == "one-step")
        )
        rows = [curve.row(time, level, replicates) for time in tracked(index, "Occasions")]
        table = pd.DataFrame(rows, index)
        table = finally_smoothed(table) if smooth else table
        table.attrs = {
            "simulated": self.data.simulated,
            "level": level,
            "names": self.schedule.names,
        }
        return table

    def sizes(self, level: float, seed: int) -> pd.DataFrame:
        """`summary` at every occasion, as `analyse` asks for it."""
        return self.summary(level=level, seed=seed)

    def ever_present(self, level: float = 0.95) -> dict[str, float] | None:
        """The `population` present at one or more occasions, and its limits. By likelihood only."""
        return (
            self.likelihood.ever_present(level) if self.estimator.method == "likelihood" else None
        )

    def __repr__(self) -> str:
        return "\n".join(
            [self.summary().iloc[:, :3].round().to_string(), self.assumption, *self.notes]
        )

    def _repr_html_(self) -> str:
        return markup.table(self.summary()) + markup.notes([self.assumption, *self.notes])
