"""What the recommended estimate assumes: in plain words, and exactly."""

from dataclasses import replace

import numpy as np

from .doubt import Prior, Reading

_UNSEEN = "Units that could never be seen are not counted."


def in_plain_words(
    design: str, reading: Reading, factor: float, doubt: float | None, has_lists: bool
) -> str:
    if not has_lists:
        claim = "the numbers seen once, twice and so on are a fair guide to the number never seen"
        claim = "every unit is equally easy to see" if design == "random" else claim
    elif design == "random":
        claim = "each list is a random sample of the whole population, drawn apart from the others"
    elif reading.blindness <= 0.5:
        claim = "the way the lists overlap is a fair guide to how many they all missed"
    elif doubt is None:
        claim = (
            "units on one list are somewhat more likely to be on another, as in most real studies"
        )
    else:
        claim = "being on one list makes no difference to being on another"
    if doubt == 0 or (design == "random" and doubt is None):
        allowance = "The interval takes that as true, and allows for chance alone."
    elif doubt is not None:
        allowance = "The interval allows for as much error in that as was asked for."
    else:
        allowance = "The interval allows for being as wrong as real studies have been."
    scaled = f" The number missed is then multiplied by {factor:g}, as asked." * (factor != 1)
    return f"Assumes that {claim}.{scaled} The data cannot prove this. {allowance} {_UNSEEN}"


def exactly(design: str, reading: Reading, factor: float, prior: Prior) -> str:
    implied = factor * replace(prior, hidden=0).expected() / reading.missing
    low, high = np.quantile(implied, [0.025, 0.975])
    basis = "the dependence among the listed units implies"
    if design == "random" or reading.blindness > 0.5:
        basis = "independent lists would imply"
    times = f"{factor:g} times " * (factor != 1)
    if prior.spread:
        times = f"{low:.2g} to {high:.2g} times (with probability 0.95) "
    hidden = (
        f", with a {prior.hidden:.0%} chance of a further hidden group as large as that of the "
        "units seen only once"
    )
    return (
        f"Assumes that the number missed is {times}what {basis}{hidden * bool(prior.hidden)}. No "
        f"test of fit can check this. {_UNSEEN}"
    )
