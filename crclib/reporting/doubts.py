"""The sections that say how far the answer can be trusted."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

import crclib as crc

from ..analysis.comparisons import comparisons, search_is_long
from ..analysis.result import Analysis
from ..checks.matching import match_errors
from ..checks.regrouping import without_each_list
from ..core.estimate import Estimate, chance_alone
from ..core.formula import plain_model
from ..core.overlap import largest_lists, recaptured
from ..support.errors import CrcError
from ..support.wording import amount, change, level_name, listing
from .methods import DESIGN_WORDS
from .section import SMALL_COUNTS, Sectioned, section

_MOST_DROPPED, _MOST_CORRECTED, _WRONG_MATCHES = 16, 12, 0.05
_OPEN_RIVALS = ("polynomial", "constant", "homogeneous")


class Doubts(Sectioned):
    @section("what would change the answer", over_time=None)
    def sensitivity(self, result: Analysis) -> None:
        """The same method under other suppositions: wrong matches, a list fewer, a wider filter."""
        if result.over_time:
            return self._say(
                "The curve is too low if some units are almost never caught, or if a first capture "
                "makes the next more likely. It is too high if marks are lost or misread, if units "
                "learn to avoid capture, or if they leave for a while and come back."
            )
        fit, wrong = result.estimate, f"{_WRONG_MATCHES:.0%} of matches"
        matches, dropped, unknown = _wrong_matches(fit), _without_each(fit), _with_unknown(fit)
        moves = {f"Corrected for {wrong} being {kind}": size for kind, size in matches.items()}
        if dropped:
            furthest = max(dropped.values(), key=lambda size: abs(np.log(size / fit.population)))
            moves["Without the list that matters most"] = furthest
        moves |= {which.capitalize(): size for which, size in unknown.items()}
        self._say(
            f"The estimate needs the population to stay the same while the {fit.data.sources} were "
            "made, every record to belong to it, and records to be matched correctly.",
            *(_moved(condition, size / fit.population - 1) for condition, size in moves.items()),
            "Wrong matches are not tried, since the matches are too few or the lists too many."
            * (fit.data.has_lists and not matches),
        )
        rows = {
            "as reported": fit.population,
            f"if the {fit.data.sources} missed half as many as assumed": fit.observed
            + fit.missing / 2,
            "if they missed twice as many": fit.observed + 2 * fit.missing,
            **{f"if {wrong} were {kind}": size for kind, size in matches.items()},
            **{f"without {name}": size for name, size in dropped.items()},
        }
        rows = {
            name: n for name, n in rows.items() if result.known.allows(n) or n == fit.population
        }
        table = pd.DataFrame({"population": rows | unknown}).rename_axis("supposition")
        table["change"] = (table.population / fit.population).map(change).replace("+0%", "")
        return self.table(table, "The same method under other suppositions")

    @section("the other designs")
    def designs(self, result: Analysis) -> str | None:
        """The recommended estimate under each design, beside the one that was chosen."""
        if self._is_private(result):
            return SMALL_COUNTS
        settings: dict[str, Any] = {"covariates": result.covariates, "strata": result.strata}
        chosen, fits = result.known.design or "registers", {}
        for name in DESIGN_WORDS:
            fits[name] = crc.Recommended(design=name, **settings).fit(result.data)
        self._say(
            *(
                f"{'Taken' if name == chosen else 'Were they taken'} as {words}, the lists "
                f"{'give' if name == chosen else 'would give'} {amount(fits[name].population)} "
                f"({self.interval(fits[name])})."
                for name, words in sorted(DESIGN_WORDS.items(), key=lambda item: item[0] != chosen)
            )
        )
        self._draw(crc.plots.intervals(self.estimates(fits, "The estimate under each design")))
        return None

    @section("the test against a known size", needs_lists=True)
    def hidden_lists(self, result: Analysis) -> str | None:
        """Each large list's known size, estimated from the other lists."""
        if (table := result.hidden_lists).empty:
            return "it needs three lists that share 30, and a method that can do without one"
        self._say(
            f"The {level_name(self.level)} interval holds the truth for {table.covered.sum()} of "
            f"the {len(table)} lists tried."
        )
        shown = table[[] if self._is_private(result) else ["truth", "population", "lower", "upper"]]
        covered = table.covered.map({True: "yes", False: "no"})
        self.table(shown.assign(covered=covered), "Each list, estimated from the others")
        return None

    @section("dependence between lists", needs_lists=True)
    def dependence(self, result: Analysis) -> str | None:
        """The odds ratio of each pair of lists."""
        if self._is_private(result):
            return SMALL_COUNTS
        if len(result.data.lists) < 3:
            return "two lists cannot show it"
        self._draw(crc.plots.dependence(result))
        return None

    @section("other estimators", over_time=None)
    def comparisons(self, result: Any) -> str | None:
        """Other estimators on the same data and strata."""
        if result.over_time:
            return self._other_curves(result)
        if self._is_private(result):
            return SMALL_COUNTS
        fits, failures = comparisons(result)
        if not fits:
            return "none has an estimate for these data and strata"
        sampling = chance_alone(result.estimate, self.level)
        self._say(
            "They use the same data and strata. Their intervals take their assumptions as true.",
            f"On those terms, and with no lean, the reported model gives {sampling}."
            * bool(sampling),
            f"There is no estimate by {listing(failures, 'or')}." * bool(failures),
            "A model search in each stratum was skipped to save time. Choose --method conventional "
            "to get it." * search_is_long(result),
        )
        self.compared(fits, "Comparisons")
        best: Any = fits.get("conventional")
        if getattr(best, "criterion", ""):
            models = best.models[best.models.ruled_out == ""].head(8)
            self.table(
                models[["population", "score", "deviance", "df"]].rename(index=plain_model),
                f"For comparison: the best models by {best.criterion}, from {best.search}",
            )
        return None

    def _other_curves(self, result: Any) -> str | None:
        if self._is_private(result):
            return SMALL_COUNTS
        if len(result.curve) < 3:
            return "they need three sessions"
        curves = {"estimate": result.curve}
        for method in _OPEN_RIVALS:
            fit = crc.OpenPopulation(5, method=method, check_spacing=False).fit(result.data)
            curves[method] = fit.summary(replicates=0)
        self._say(
            "They are the local estimating equations of Yang and Huggins (2003), with a half-width "
            "of five occasions. They are biased near both ends, and the first two take turnover "
            "for unequal catchability. They take each gap as one step."
        )
        self._draw(
            crc.plots.over_time(
                {n: each.set_axis(result.schedule.places) for n, each in curves.items()}
            )
        )
        sizes = pd.DataFrame({name: each.population for name, each in curves.items()})
        self.table(sizes.set_axis(result.occasions.index), "Comparisons")
        return None


def _wrong_matches(fit: Estimate) -> dict[str, float]:
    """The corrected table has no covariates, so the fit moves in proportion to it."""
    with suppress(CrcError):
        # Under one wrong match would be rounded to none.
        if len(fit.data.lists) <= _MOST_CORRECTED and recaptured(fit.data) * _WRONG_MATCHES >= 1:
            estimator = getattr(fit.estimator, "without_covariates", fit.estimator)
            table = match_errors(estimator, fit.data, [0, _WRONG_MATCHES])
            sizes = (fit.population * table.iloc[1] / table.iloc[0]).dropna()
            return {kind.removeprefix("if_"): size for kind, size in sizes.items()}
    return {}


def _without_each(fit: Estimate) -> dict[str, float]:
    if not (fit.data.has_lists and 2 < len(fit.data.lists) <= _MOST_DROPPED):
        return {}
    table = without_each_list(fit.estimator, fit.data, largest_lists(fit.data))
    return dict(table.population.dropna())


def _with_unknown(fit: Estimate) -> dict[str, float]:
    with suppress(CrcError):
        if wide := fit.data.origin.with_unknown:
            which = "if all those of unknown value met the filter"
            return {which: fit.estimator.fit(wide).population}
    return {}


def _moved(condition: str, shift: float) -> str:
    if abs(shift) < 0.005:
        return f"{condition}, the estimate would hardly move."
    way = "higher" if shift > 0 else "lower"
    return f"{condition}, the estimate would be {abs(shift):.0%} {way}."
