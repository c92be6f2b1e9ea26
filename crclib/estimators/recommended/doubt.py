"""What the fitted model cannot know: how the unseen units differ from the seen."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np
from scipy.special import logsumexp, ndtri

from ...core.patterns import Floats

# Dependence this strong, an odds ratio of 3.7, is as likely owed to one very easy class as not.
_STRONG = 1.3

# Points that fill the unit cube evenly take the place of random numbers.
_DRAWS = 8000
_LATTICE = np.outer([1 / _DRAWS, (1 + 5**0.5) / 2, 2**0.5, 3**0.5], np.arange(_DRAWS) + 0.5) % 1
_ERROR, _NOISE, _SWING, _HIDDEN = ndtri(_LATTICE[0]), ndtri(_LATTICE[1]), *_LATTICE[2:]


@dataclass(frozen=True)
class Reading:
    """What the fit says. `variance` is that of `log_missing`.

    `blindness` is 1 where the lists cannot show their dependence, as when there are two, and
    nears 0 where they show it well; `unknown` is the part of the variance that it causes.
    `dependence` is the typical pair's log odds ratio, and `explained` is `log_missing` less its
    value under independence.
    """

    log_missing: float
    variance: float
    blindness: float
    unknown: float
    dependence: float
    explained: float
    seen_once: float

    @classmethod
    def average(cls, readings: Sequence["Reading"], weights: Sequence[float]) -> "Reading":
        """With weights that add up to 1."""
        values = np.array([astuple(reading) for reading in readings])
        mean = cls(*np.average(values, axis=0, weights=weights).tolist())
        return replace(mean, log_missing=float(logsumexp(values[:, 0], b=weights)))

    @property
    def missing(self) -> float:
        return float(np.exp(self.log_missing))

    @property
    def chance(self) -> float:
        return max(self.variance - self.unknown, 0)

    @property
    def easy_class(self) -> float:
        """The weight of the reading that one class, very easy to catch, makes the dependence."""
        strength = max(self.dependence, 0) ** 4
        return strength / (strength + _STRONG**4)


@dataclass(frozen=True)
class Prior:
    """On the missing count: `centre`, moved by a log-normal factor of this `spread`.

    It is also moved evenly by up to `swing` either way, on the log scale. With the chance
    `hidden`, a further group of `hidden_size` is missing too.
    """

    centre: float
    spread: float = 0
    swing: float = 0
    hidden: float = 0
    hidden_size: float = 0

    def expected(self, chance: float = 0) -> Floats:
        """Draws of the expected number missing, given the variance that chance adds."""
        missing = self.centre * np.exp(self.swing * (2 * _SWING - 1))
        missing += self.hidden_size * (self.hidden > _HIDDEN)
        return np.asarray(missing * np.exp(np.sqrt(self.spread**2 + chance) * _ERROR))

    def draws(self, chance: float) -> Floats:
        return realised(self.expected(chance), _NOISE)


@dataclass(frozen=True)
class Calibration:
    """The constants that real studies set. The reliability study repeats their choice.

    `spread` is the least standard deviation of the log factor. With the chance `hidden`, there
    is a further hidden group as large as that of the units seen once. Where the lists cannot
    show their dependence, its log odds ratio is expected to be `attraction`.
    """

    spread: float = 0.4
    hidden: float = 0.2
    attraction: float = 0.5

    def prior(self, reading: Reading) -> Prior:
        """Its centre is the median missing count if there is no hidden group."""
        lean = reading.blindness * np.clip(self.attraction - reading.explained, 0, self.attraction)
        # A very easy class says nothing of the rest, among whom lists may as well repel as attract.
        discount = reading.easy_class * reading.dependence
        return Prior(
            centre=float(np.exp(reading.log_missing + lean - discount)),
            spread=float(np.sqrt(self.spread**2 + reading.unknown)),
            swing=discount,
            hidden=self.hidden,
            hidden_size=reading.seen_once + 0.5,
        )


# Samples that are random by design leave nothing to doubt.
DESIGNS = {
    "registers": Calibration(),
    "repeated": Calibration(0.3, 0.05, 0.25),
    "random": Calibration(0, 0, 0),
}
CALIBRATED_ON = {
    "registers": "26 real studies of known size",
    "repeated": "19 real studies of repeated searches, of known size",
}


def realised(expected: Floats, normal: Floats) -> Floats:
    """A Poisson count with this mean, whose square root is close to normal."""
    return np.maximum(np.sqrt(expected) + normal / 2, 0) ** 2


def limits(
    draws: Floats, centre: Floats | float, level: float, least: float = 1
) -> tuple[Floats, Floats]:
    """Along the last axis. They hold the estimate, and one under `least` lets in none missing."""
    lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=-1)
    return np.minimum(lower * (lower >= least), centre), np.maximum(upper, centre)
