"""A methods paragraph for a paper, put together from what the data and the fit say."""

from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

from ..analysis.knowledge import Knowledge
from ..analysis.result import Analysis
from ..core.captures import Captures
from ..core.estimate import description_of
from ..core.intervals import Interval
from ..estimators.open_population.jolly_seber import JollySeber
from ..support.notes import Count, Note, cited
from ..support.wording import amount, level_name, listing

DESIGN_WORDS = {
    "registers": "registers made for other purposes",
    "repeated": "repeated searches of one kind",
    "random": "independent random samples",
}
_FORMULAS = {
    "profile": "the multinomial profile likelihood",
    "posterior": "the posterior distribution",
    "poisson": "the Poisson distribution of the number of recaptures",
    "wald": "a normal approximation to the log of the missing count",
    "fienberg": cited("the asymptotic variance", "Fienberg 1972"),
}


def methods_text(
    fit: Any, interval: Interval | None, replicates: int, seed: int, result: Any = None
) -> Note:
    data, over_time = fit.data, getattr(fit.estimator, "over_time", False)
    sentences = [
        f"We estimated the {'number present' if over_time else 'size of the population'} by "
        f"capture-recapture, from {source_of(data, over_time)}. The "
        f"{'simulated ' * data.simulated}data held {data.observed:,} distinct units.",
        *_left_out(data),
        *(_asked(result) if result else ()),
        Note("We used ", description_of(fit.estimator), "."),
    ]
    if over_time or interval is None:
        sentences += [Note("Survival and arrivals are by ", JollySeber.description, ".")] * bool(
            result and "residents" not in result.occasions
        )
    else:
        resampled = f"{replicates:,} bootstrap replicates (seed {seed}) that repeated the analysis"
        resampled = cited(f"{resampled}, with any model selection", "Norris and Pollock 1996")
        found = (
            f"The estimate was {amount(fit.population)}, of which {amount(fit.missing)} were never "
            f"seen. Its {level_name(interval.level)} interval was {interval}, from "
        )
        sentences += [*fit.details(), Note(found, _FORMULAS.get(interval.method, resampled), ".")]
        sentences += [fit.calibration(), "We assumed a closed population and correct matching."]
    sentences += [getattr(fit, "exact_assumption", fit.assumption).replace("Assumes", "We assumed")]
    spaced = (Note(sentence, " ") for sentence in sentences if sentence)
    return Note(*spaced, f"The analysis used crclib {version('crclib')}.")


def source_of(data: Captures, over_time: bool) -> str:
    if len(data.lists) == 1:
        return "how often each was seen"
    kind = "the captures on {} occasions" if over_time else "the overlap of {} lists"
    kind = kind if data.has_lists else "the totals caught on {} occasions"
    return f"{kind.format(len(data.lists))} ({listing(data.lists)})"


def _left_out(data: Captures) -> Iterator[Note]:
    for why, rows in data.origin.left_out:
        if rows:
            yield Note("We left out ", Count(rows, "row"), f" of the input ({why}).")
    if merged := data.origin.merged:
        yield Note("We joined ", Count(merged, "row"), " to others with the same identifier.")
    for which, units in data.origin.subsets:
        yield Note(f"We kept only the units {which}, which left out ", Count(units), ".")


def _asked(result: Analysis) -> Iterator[str]:
    known, uses_bounds = result.known, Knowledge().with_that_of(result.estimate.estimator).bounds
    if known.design:
        yield f"We took the lists as {DESIGN_WORDS[known.design]}."
    if known.bounds:
        use = "conditioned the posterior on that" if uses_bounds else "checked the estimate by that"
        yield f"We knew the population to be {known.bounds}, and {use}."
    for name, bands in result.bands.items():
        use = "modelled and reported" if name in result.strata else "reported"
        yield f"We {use} {name} in these bands: {'; '.join(bands.labels)}."
