"""The sections of the report on an open population."""

from typing import Any

import pandas as pd
from IPython.display import display

from .. import plots
from ..analysis.analyse import Analysis
from ..analysis.open_population import analyse_open
from ..estimators.open_population.estimator import OpenPopulation
from .general import Sections

_VAGUE = 0.6
_RIVALS = {
    "local polynomial": "polynomial",
    "local constant": "constant",
    "homogeneous": "homogeneous",
}


class OpenSections(Sections):
    """There is no one total, so `result` stays empty."""

    def _analyse(self, **options: Any) -> None:
        self.open = analyse_open(self.data, **options)

    def headline(self, title: str, where: list[str]) -> None:
        self._title(title or f"How many {self.report.units} were present at each occasion?")
        self._scope("the captures on", "occasions", where)
        self.answer()

    def answer(self, beside: Analysis | None = None) -> None:
        found = self.open
        self.report.curve_answer(found.fit, found.curve, cautions=found.cautions, beside=beside)

    def findings(self) -> None:
        report, curve, jolly = self.report, self.open.curve, self.open.jolly_seber.summary()
        if self.private:
            self.skipped["each occasion's figures"] = "small counts would follow"
            return
        report.heading("How many were present?")
        self._say(
            "The curve pools what nearby occasions show, and allows some units to be easier to "
            "catch than others. Its band is a 95% interval at each time.",
            "The points are Jolly–Seber's estimates, each from one occasion alone. They take all "
            "units as equally easy to catch, which makes them too low when they are not.",
        )
        display(plots.over_time({"pooled likelihood": curve, "Jolly–Seber": jolly}))
        sizes = self.open.sizes.assign(**{"Jolly–Seber": jolly.population.to_numpy()})
        if curve.problem.any():
            sizes["problem"] = curve.problem.to_numpy()
        report.table(sizes, "The number present, with 95% intervals")

        report.heading("How many stayed, and how many arrived?")
        flows = self.open.flows
        known = flows.survival.dropna()
        if known.empty:
            self._say("There are too few recaptures to say.")
            return
        self._say(
            "Survival is the share that are still there at the next occasion. It cannot tell death "
            "from leaving. Arrivals are the newcomers by then. Both are Jolly–Seber's estimates.",
            f"Survival can be estimated for {len(known)} of the {len(flows) - 1} gaps.",
            f"Its median is {known.median():.0%}."
            if (flows.survival_upper - flows.survival_lower).median() < _VAGUE
            else "Recaptures are so few that most of its intervals say little.",
            "Estimates and limits are kept to what is possible.",
        )
        for name, caption in [("survival", "Survival"), ("arrivals", "Arrivals")]:
            table = flows.filter(like=name).set_axis([name, "lower", "upper"], axis=1)
            report.table(table.dropna(how="all"), f"{caption}, with 95% intervals")

    def sensitivity(self) -> None:
        self.report.heading("What would change the answer?")
        self._say(
            "The curve is too low if some units are almost never caught, or if a first capture "
            "makes the next more likely. It is too high if marks are lost or misread, if units "
            "learn to avoid capture, or if many only pass through."
        )

    def methods(self) -> None:
        self.report.heading("Methods, to paste into a paper")
        self.report.methods(self.open.fit)

    def _pairs(self) -> None:
        """Two occasions alone would take the population as closed."""

    def comparisons(self) -> None:
        if self.private:
            return
        report, curves = self.report, {"pooled likelihood": self.open.curve}
        for name, method in _RIVALS.items():
            fit = OpenPopulation(5, method=method, check_spacing=False).fit(self.data)
            curves[name] = fit.summary(replicates=0)
        report.heading("Other estimators, for comparison", level=3)
        self._say(
            "None of these is the answer. They are the local estimating equations of Yang and "
            "Huggins (2003), with a half-width of five occasions. They are biased near both ends, "
            "and the first two take turnover for unequal catchability."
        )
        display(plots.over_time(curves))
        sizes = pd.DataFrame({name: each.population for name, each in curves.items()})
        report.table(sizes.set_axis(self.open.sizes.index), "Comparisons")
