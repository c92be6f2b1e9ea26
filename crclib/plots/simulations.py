"""Figures of simulation results."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..support.wording import listing
from .theme import COLOURS, INK, chart, count_axis, legend_below


def distributions(
    samples: Mapping[str, Any], label: str, truth: float | None = None, log: bool = False
) -> Figure:
    """Outline histograms of simulated values. The extreme 1% at each end is left off."""
    values = [pd.Series(np.asarray(each, dtype=float)).dropna() for each in samples.values()]
    ends = np.array([each.quantile([0.01, 0.99]) for each in values if len(each)])
    alt = f"Histograms of {label.lower()}, for {listing(samples)}."
    with chart(alt, True, 3.3, samples) as figure:
        axes = figure.subplots()
        bins = (np.geomspace if log else np.linspace)(ends.min(), ends.max() + 1e-9, 60)
        handles: list[Any] = [
            axes.stairs(
                np.histogram(each, bins)[0] * 100 / max(len(each), 1),
                bins,
                lw=2,
                color=COLOURS[index % len(COLOURS)],
            )
            for index, each in enumerate(values)
        ]
        labels = list(samples)
        if truth is not None:
            handles.append(axes.axvline(truth, color=INK, ls="--", lw=1))
            labels.append("truth")
        count_axis(axes.xaxis, label, log)
        axes.set_ylabel("Share of values (%)")
        legend_below(axes, handles, labels)
    return figure
