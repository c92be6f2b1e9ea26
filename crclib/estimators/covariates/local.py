"""Local log-linear models (Kurtz 2014, chapter 5)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.captures import Captures
from ...core.estimate import description_of
from ...core.overlap import require_overlap
from ...core.patterns import Floats, Ints, list_count, membership, pattern_labels
from ...core.resampling import Replicates, Resampler, prior_draws
from ...core.stacks import Stack, TableEstimator
from ...support.errors import DataError, NotEstimable
from ...support.notes import Count, Note, cited, coded
from ...support.options import (
    as_names,
    as_pairs,
    refuse,
    require_choice,
    require_flag,
    require_number,
    require_positive,
)
from ...support.wording import counted, listing, quoted
from ..loglinear.estimator import LogLinear
from .bandwidth import RULES, choose_bandwidths
from .binning import binned
from .points import Points, require_usable
from .result import CovariateEstimate, summed
from .smoothing import KERNELS, Smoother, Space

# Under this many effective units a cell, local selection falls back on too simple a model.
_ENOUGH_PER_CELL = 10
_LEAST_PER_CELL = 5


@dataclass(frozen=True)
class Local:
    """Smooth the pattern shares over the covariates, fit `inner` at each point, and add up.

    Both the capture rates and the dependence between lists may then change with the
    covariates. With two lists this is Chen and Lloyd's kernel estimator.

    Parameters
    ----------
    inner : table estimator
        By default, selection by AICc with the EB adjustment, as in Kurtz's (2014) applications.
    covariates : list of str
        Numbers and dates are smoothed over; anything else is a category.
    span : float, optional
        The share of the units in each window.
    bandwidth : float, dict, "undersmoothed" or "likelihood"
        A fixed window in each covariate's own units (days, for dates): the half-width of the
        kernel's support, or the Gaussian's standard deviation. Different categories are one
        unit apart. A name asks the data to choose, and "undersmoothed" is the default.
    scales : dict, optional
        What a gap in each covariate is multiplied by to give a distance. By default a standard
        deviation of a numeric covariate, and a change of category, are each a distance of 1.
    kernel : {"epanechnikov", "gaussian", "boxcar"}
    widen : bool
        Widen a bandwidth near the ends of a covariate's range.
    within : dict, optional
        Ranges, as {"rank": (1, 150)}, outside which nobody is taken to be missing.
    effective_size : {"kish", "peak"}
        (Σw)² / Σw², or Σw / max w as in Kurtz's smooth post-stratification paper.
    rechoose : bool
        Choose the bandwidth again in each bootstrap replicate.
    most_points : float
        With more distinct covariate points than this, numeric covariates are rounded to a grid
        of about this size. `math.inf` fits exactly.

    References
    ----------
    Kurtz, Z. T. (2014). Local Log-linear Models for Capture-Recapture. PhD thesis, Carnegie Mellon
    University.

    Examples
    --------
    >>> import crclib as crc
    >>> trees = crc.load("bci")
    >>> fit = crc.Local(crc.LogLinear("independence"), ["rank"], span=0.5).fit(trees)
    >>> fit.units.missing_rate.iloc[[0, -1]].round(2).tolist()
    [1.79, 0.0]
    """

    inner: TableEstimator = field(default_factory=lambda: LogLinear(adjust="eb"))
    covariates: str | Sequence[str] = ()
    _: KW_ONLY
    span: float | None = None
    bandwidth: Any = None
    scales: Any = None
    kernel: str = "epanechnikov"
    widen: bool = False
    within: Any = None
    effective_size: str = "kish"
    rechoose: bool = False
    most_points: float = 4000

    def __post_init__(self) -> None:
        if not isinstance(self.inner, TableEstimator):
            refuse("inner", "a table estimator, such as LogLinear()", self.inner)
        names = as_names("covariates", self.covariates)
        if not names:
            refuse("covariates", "one or more names", self.covariates)
        object.__setattr__(self, "covariates", names)
        require_choice("kernel", self.kernel, KERNELS)
        require_choice("effective_size", self.effective_size, ("kish", "peak"))
        _require_width("most_points", self.most_points)
        require_flag("widen", self.widen)
        require_flag("rechoose", self.rechoose)
        if self.span is not None:
            require_positive("span", self.span)
            require_number("span", self.span, 0, 1)
            if self.bandwidth is not None or self.widen:
                raise DataError(
                    "A span sets its own widths. Leave out bandwidth and widen, or span."
                )
        if isinstance(self.bandwidth, str):
            require_choice("bandwidth, if a name,", self.bandwidth, RULES)
        elif isinstance(self.bandwidth, Mapping | tuple):
            object.__setattr__(
                self, "bandwidth", as_pairs("bandwidth", self.bandwidth, names, _require_width)
            )
        elif self.bandwidth is not None:
            _require_width("bandwidth", self.bandwidth)
        object.__setattr__(self, "scales", as_pairs("scales", self.scales, names, require_positive))
        object.__setattr__(self, "within", as_pairs("within", self.within, names, _require_range))
        if self.scales and self.bandwidth_rule:
            raise DataError(
                "scales has no effect when the data choose the bandwidths. Give a span too."
            )
        if self.rechoose and not self.bandwidth_rule:
            raise DataError(
                "rechoose applies only when the data choose the bandwidths. Leave it out."
            )

    def fit(self, data: Captures) -> "LocalEstimate":
        """Estimate the number missed at each covariate point, and add up.

        Parameters
        ----------
        data : Captures

        Returns
        -------
        Estimate
            With `population`, `missing`, `notes`, a bootstrap `interval()`, `units`, `groups()`,
            `bandwidth`, `shares` and `smoothing_curve()`.

        Raises
        ------
        NotEstimable
            If the lists do not overlap, or `inner` has no estimate in some window.
        DataError
            If the data are not capture histories, or a covariate cannot be used.
        """
        require_usable(data, self.covariates)
        coarse, rounding = binned(data, self.covariates, self.most_points)
        points = Points.of(coarse, self.covariates)
        require_overlap(data)
        space = Space.of(points.values)
        targets = self._targets(points)
        smoother = Smoother(
            space,
            targets,
            self._widths(points, space),
            self.kernel,
            self.span,
            self.widen,
            self.effective_size,
        )
        if self.bandwidth_rule:
            # Bandwidths that suit most units leave the hardest to catch with too few overlaps to
            # fit interactions. Two lists have none to fit, so there any neighbour counts.
            counts = membership(len(data.lists)).sum(axis=1) > (1 if len(data.lists) > 2 else 0)
            smoother = replace(
                smoother, sizes=points.tables @ counts, least_units=_LEAST_PER_CELL * len(counts)
            )
        local = smoother.local_tables(points.tables)
        sizes = local.sum(axis=1)
        fits = self.inner.fit_stack(Stack(local, data.lists, smoothed=True))
        if fits.failed.any():
            raise NotEstimable(self._why_not(points, targets[fits.failed], sizes[fits.failed]))
        rates, effective = np.zeros(len(points)), np.full(len(points), np.nan)
        rates[targets], effective[targets] = fits.missing / sizes, sizes
        models = np.full(len(points), "not fitted", dtype=object)
        models[targets] = fits.models
        shares = points.tables / points.sizes[:, np.newaxis]
        shares[targets] = local / sizes[:, np.newaxis]
        return LocalEstimate(
            estimator=self,
            data=data,
            missing=float(points.sizes @ rates),
            model=f"local in {listing(self.covariates)}",
            assumption=(
                f"Among units alike in {listing(self.covariates)}: "
                f"{self.inner.assumption(data.lists)}"
            ),
            notes=(*rounding, *self._notes(points, smoother, local)),
            points=points,
            rates=rates,
            _details={"effective_size": effective, "model": models},
            _smoother=smoother,
            _shares=shares,
        )

    @property
    def description(self) -> Note:
        """The method in words, with its citations, for a methods paragraph."""
        window = "bandwidths chosen by cross-validation" if self.bandwidth_rule else "a bandwidth"
        window = f"a span of {self.span:g}" if self.span else window
        local = f", fitted locally in {listing(self.covariates)} with {window}"
        return Note(description_of(self.inner), cited(local, "Kurtz 2014"))

    @property
    def without_covariates(self) -> TableEstimator:
        """The same method for the whole table: `inner`."""
        return self.inner

    @property
    def bandwidth_rule(self) -> str | None:
        """The rule by which the data choose the bandwidths, if they do."""
        if self.span is None and isinstance(self.bandwidth, str | None):
            return self.bandwidth or RULES[0]
        return None

    def _widths(self, points: Points, space: Space) -> Floats:
        if self.bandwidth_rule:
            return choose_bandwidths(space, points.tables, self.kernel, self.bandwidth_rule)
        centred = space.places - np.average(space.places, axis=0, weights=points.sizes)
        spread = np.sqrt(np.average(centred**2, axis=0, weights=points.sizes))
        names, scales = list(self.covariates), dict(self.scales or ())
        units = pd.Series(np.where(space.numeric & (spread > 0), spread, 1), names)
        units.update(1 / pd.Series(scales, dtype=float))
        if self.span is not None:
            return units.to_numpy()
        numeric = list(units.index[space.numeric])
        if isinstance(self.bandwidth, tuple):
            given = pd.Series(dict(self.bandwidth), dtype=float)
        elif not numeric or (len(numeric) > 1 and self.bandwidth == math.inf):
            return units.to_numpy() * self.bandwidth
        else:
            given = pd.Series({numeric[0]: self.bandwidth}, dtype=float)
        if not set(numeric) <= set(given.index):
            refuse(
                "bandwidth", f"a dict with a width for each of {listing(numeric)}", self.bandwidth
            )
        # A category with no width of its own keeps its place in the scaled distance.
        widths = units * (given / units).min()
        widths.update(given)
        return widths.to_numpy()

    def _targets(self, points: Points) -> Ints:
        inside = np.ones(len(points), bool)
        for name, (low, high) in self.within or ():
            try:
                inside &= points.values[name].between(low, high).to_numpy()
            except TypeError:
                refuse(f"within[{name!r}]", "two values of the covariate's own kind", (low, high))
        if not inside.any():
            raise DataError(f"No unit lies within {quoted(dict(self.within))}. Widen the range.")
        return np.flatnonzero(inside)

    def _why_not(self, points: Points, failed: Ints, sizes: Floats) -> str:
        window = "span" if self.span else "bandwidth"
        return Note(
            f"The local model has no estimate at {counted(len(failed), 'covariate point')}, ",
            "such as ",
            points.describe(failed[0]),
            f", where the window holds the equivalent of {sizes[0]:,.1f} units and lacks the "
            f"patterns that it needs. Use a larger {window}, a simpler model, or "
            "LogLinear(adjust='eb').",
        )

    def _notes(self, points: Points, smoother: Smoother, local: Floats) -> tuple[str, ...]:
        notes, idle = {}, points.values.columns[np.isinf(smoother.widths)].tolist()
        if self.bandwidth_rule and idle:
            notes["no-effect"] = (
                f"The data show no effect of {listing(idle, 'or')}, so the fit ignores it."
            )
        inside = points.sizes[smoother.targets]
        if outside := int(points.sizes.sum() - inside.sum()):
            notes["outside-range"] = Note(
                "Nobody is taken to be missing among the likes of the ",
                Count(outside),
                " outside the fitted range.",
            )
        bare = local @ (membership(list_count(local)).sum(axis=1) > 1) < 1
        if bare.any():
            notes["bare-window"] = Note(
                "Around ",
                Count(int(inside[bare].sum())),
                " the window holds less than one recapture's worth of overlap, so the estimate "
                "there is little more than a guess. Use a larger span or bandwidth.",
            )
        typical = np.average(local.sum(axis=1), weights=inside)
        if typical < _ENOUGH_PER_CELL * local.shape[1]:
            notes["small-windows"] = (
                f"A typical window holds the equivalent of only {typical:,.0f} units, too few to "
                "detect dependence between lists. See how the estimate moves with the smoothing."
            )
        return coded(notes)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LocalEstimate(CovariateEstimate):
    estimator: Local
    _smoother: Smoother
    _shares: Floats

    @property
    def bandwidth(self) -> dict[str, float] | None:
        """Each covariate's bandwidth, infinite if it is ignored. None with a span."""
        widths = dict(zip(self.estimator.covariates, self._smoother.widths.tolist(), strict=True))
        return None if self.estimator.span else widths

    @property
    def shares(self) -> pd.DataFrame:
        """The smoothed share of each capture pattern at each covariate point."""
        return pd.DataFrame(
            self._shares, self.units.index, pattern_labels(len(self.data.lists)), copy=True
        )

    def smoothing_curve(self, values: Sequence[float] | None = None) -> pd.DataFrame:
        """The estimate at other spans, or at other multiples of the bandwidths.

        A row with no estimate holds NaN.
        """
        span, widths = self.estimator.span, self.bandwidth or {}
        if values is None:
            values = (
                np.linspace(0.05, 1, 20).round(2) if span else 2 ** np.arange(-2, 2.1, 0.25)
            ).tolist()
        rows = []
        for value in values:
            scaled = {name: value * width for name, width in widths.items()}
            changes: dict[str, Any] = (
                {"span": value} if span else {"bandwidth": scaled, "rechoose": False}
            )
            try:
                fit = (
                    self
                    if value == 1 and not span
                    else replace(self.estimator, **changes).fit(self.data)
                )
            except NotEstimable:
                rows.append([np.nan] * 3)
            else:
                rows.append([fit.missing, fit.population, fit.units.effective_size.median()])
        index = pd.Index(values, name="span" if span else "multiple")
        return pd.DataFrame(rows, index, ["missing", "population", "effective_size"])

    def resampler(self) -> Resampler:
        again = "chosen again" if self.estimator.rechoose else "not chosen again"
        note = f"The bandwidth came from the data, and was {again} in each replicate."
        notes = coded({"bandwidth": note * bool(self.estimator.bandwidth_rule)})
        batch_size = int(np.clip(200_000 // self._shares.size, 1, 50))
        return self._resampler(self._replicate, batch_size, notes=notes, repeats_bias=True)

    def _replicate(self, rng: np.random.Generator, size: int) -> Replicates:
        tables, targets = self._redraw_tables(rng, self._shares, size), self._smoother.targets
        local = np.concatenate([self._smoother_for(each).local_tables(each) for each in tables])
        priors = prior_draws(rng, size).repeat(len(targets))
        sizes = local.sum(axis=1)
        used = sizes > 0
        fits = self.estimator.inner.fit_stack(
            Stack(local[used], self.data.lists, True, priors[used])
        )
        fitted, stuck = np.full(len(local), np.nan), np.ones(len(local), bool)
        fitted[used], stuck[used] = fits.missing / sizes[used], fits.failed
        seen = tables.sum(axis=2)
        rates = np.zeros_like(seen)
        rates[:, targets] = fitted.reshape(size, -1)
        failed = (stuck.reshape(size, -1) & (seen[:, targets] > 0)).any(axis=1)
        return summed(seen, rates, failed, self.model)

    def _smoother_for(self, tables: Floats) -> Smoother:
        smoother, rule = self._smoother, self.estimator.bandwidth_rule
        if not (rule and self.estimator.rechoose and tables.any()):
            return smoother
        return replace(
            smoother, widths=choose_bandwidths(smoother.space, tables, smoother.kernel, rule)
        )


def _require_width(name: str, value: object) -> None:
    if value != math.inf:
        require_positive(name, value)


def _require_range(name: str, value: object) -> None:
    if not (isinstance(value, tuple) and len(value) == 2):
        refuse(name, "a pair (lowest, highest)", value)
