"""CPU time and peak memory of the large jobs, on simulated data. Each runs in its own process.

python benchmarks/scale.py
"""

import resource
import subprocess
import sys
import time

import numpy as np
import pandas as pd

import crclib as crc
from crclib.simulation import IndependentCapture, Population, Turnover


def open_curve(occasions, animals, chance, stay):
    first = np.linspace(1 - stay, occasions, animals).round()
    capture = IndependentCapture([f"t{n}" for n in range(occasions)], chance)
    part = Turnover(capture, arrival=lambda _: first, departure=lambda _: first + stay)
    data = Population(animals, part).draw().data
    return lambda: crc.OpenPopulation().fit(data).summary(replicates=200)


def linking():
    units = pd.DataFrame({"x": 2.0 * np.arange(370_400), "y": np.arange(370_400) % 2})
    sample = Population(units, IndependentCapture(list("ABC"), 0.6)).draw()
    records = sample.records(0.5, {"x": 0.4}, {"y": 0.04})
    return lambda: crc.linkage.from_clusters(
        records, crc.linkage.single_linkage(records[["x", "y"]], 1), "source"
    )


JOBS = {
    "open curve, 51 occasions, 400 animals": lambda: open_curve(51, 400, 0.4, 100),
    "open curve, 365 occasions, 20,000 animals": lambda: open_curve(365, 20_000, 0.2, 40),
    "linking a million records": linking,
}

if __name__ == "__main__":
    for name in sys.argv[1:]:
        job, start = JOBS[name](), time.process_time()
        job()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{name}: {time.process_time() - start:.1f} s, {peak:.0f} MiB")
    for name in [] if sys.argv[1:] else JOBS:
        subprocess.run([sys.executable, __file__, name], check=True)
