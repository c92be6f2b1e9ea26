"""RMSE of the bandwidth rules against fixed bandwidths, on simulated populations.

python benchmarks/bandwidth.py
"""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import norm

import crclib as crc
from crclib.simulation import LogLinearCapture, Population

FIXED = [8, 12, 16, 20, 28, 56, np.inf]


def transition(units):
    low, high = norm.cdf([-2.25, 2.5])
    return ((norm.cdf((units.x - 50) / 4) - low) / (high - low)).clip(0, 1)


def between(start, end):
    return lambda units: start + (end - start) * transition(units)


def population(size, coefficients):
    units = pd.DataFrame({"x": np.arange(1, 101).repeat(size // 100)})
    return Population(units, LogLinearCapture(["A", "B", "C"], coefficients))


POPULATIONS = {
    "Simulation I": population(
        5000,
        dict.fromkeys("ABC", between(1, -1.5))
        | {"A:B": between(0, 1), "A:C": between(0, 1.5), "B:C": between(0, 2)},
    ),
    "no effect": population(5000, {"A": -0.5, "B": -0.8, "C": -1, "A:B": 0.7}),
    "steady trend": population(
        5000, dict.fromkeys("ABC", lambda units: 1 - units.x / 40) | {"B:C": 0.5}
    ),
    "narrow dip": population(
        3000, dict.fromkeys("ABC", lambda units: 0.5 - 2 * np.exp(-(((units.x - 25) / 12) ** 2)))
    ),
}


def errors(population, seed):
    sample, row = population.draw(seed), {}
    for bandwidth in [*FIXED, "likelihood", "undersmoothed"]:
        try:
            fit = crc.Local(covariates="x", bandwidth=bandwidth).fit(sample.data)
            row[bandwidth] = fit.population - sample.population
        except crc.NotEstimable:
            row[bandwidth] = np.nan
    return row


if __name__ == "__main__":
    for name, each in POPULATIONS.items():
        rngs = np.random.default_rng(0).spawn(2000 if name == "Simulation I" else 500)
        table = pd.DataFrame(Parallel(-1)(delayed(errors)(each, rng) for rng in rngs))
        rmse = (table**2).mean() ** 0.5
        error = (table**2).sem() / (2 * rmse)
        summary = {
            "RMSE": rmse,
            "its error": error,
            "bias": table.mean(),
            "failed": table.isna().sum(),
        }
        print(name, pd.DataFrame(summary).T.round(1).to_string(), sep="\n", flush=True)
