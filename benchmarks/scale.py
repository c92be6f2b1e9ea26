"""CPU time and peak memory of the large jobs, on simulated data. Each runs in its own process.

make bench
"""

import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
from pyarrow.csv import CSVWriter
from pyarrow.parquet import ParquetWriter

import crclib as crc
from crclib.simulation import IndependentCapture, LogLinearCapture, Population, Turnover


def open_curve(occasions, animals, chance, stay):
    first = np.linspace(1 - stay, occasions, animals).round()
    capture = IndependentCapture([f"t{n}" for n in range(occasions)], chance)
    part = Turnover(capture, arrival=lambda _: first, departure=lambda _: first + stay)
    data = Population(animals, part).draw().data
    return lambda: crc.OpenPopulation().fit(data).summary(replicates=200)


def linking(size):
    index = np.arange(int(size / 2.7))
    units = pd.DataFrame({"x": 2.0 * index, "y": index % 2})
    sample = Population(units, IndependentCapture(list("ABC"), 0.6)).draw()
    records = sample.records(0.5, {"x": 0.4}, {"y": 0.04})
    return lambda: crc.linkage.from_clusters(
        records, crc.linkage.single_linkage(records[["x", "y"]], 1), "source"
    )


def people(size, rng):
    units = pd.DataFrame(
        {
            "age": rng.uniform(0, 90, size),
            "income": rng.normal(0, 1, size),
            "sex": rng.choice(["f", "m"], size),
        }
    )
    odds = (
        0.3
        - 1.5 * np.exp(-(((units.age - 25) / 15) ** 2))
        + 0.3 * units.income
        - 0.2 * (units.sex == "m")
    )
    return Population(
        units, LogLinearCapture(list("ABC"), dict.fromkeys("ABC", odds) | {"A:B": 0.5})
    ).draw(rng)


def local(observed, **options):
    data = people(int(observed / 0.85), np.random.default_rng(0)).data
    return lambda: (
        f"{crc.Local(covariates=['age', 'income', 'sex'], **options).fit(data).missing:,.1f} "
        f"missing of {data.observed:,} seen"
    )


def recommended(observed, gaps=0):
    data = people(int(observed / 0.85), np.random.default_rng(0)).data
    if gaps:
        frame = data.to_frame()
        frame["income"] = frame.income.mask(np.random.default_rng(1).random(len(frame)) < gaps)
        data = crc.Captures.from_frame(frame, data.lists, "count")
    return lambda: crc.Recommended(covariates=["age", "income", "sex"]).fit(data).groups("sex")


def write_rows(path, rows):
    rng = np.random.default_rng(0)
    frame = people(300_000, rng).data.to_frame().sample(10**6, replace=True, random_state=0)
    frame = (
        frame[["A", "B", "C", "age", "sex"]]
        .astype({"age": int})
        .assign(region=rng.integers(50, size=len(frame)))
    )
    table = pyarrow.Table.from_pandas(frame, preserve_index=False)
    with (ParquetWriter if path.suffix == ".parquet" else CSVWriter)(path, table.schema) as writer:
        for _ in range(rows // len(frame)):
            writer.write_table(table)


def write_identified(path, rows):
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        for start in range(0, rows, 250_000):
            frame = (
                people(300_000, rng).data.to_frame().sample(250_000, replace=True, random_state=0)
            )
            frame = frame[["A", "B", "C", "age", "sex"]].astype({"age": int}).assign(area="north")
            frame.index = pd.Index(range(start, start + len(frame)), name="id").map("P{:08}".format)
            frame.to_csv(file, header=not start)


def reading(rows, ending, write=write_rows):
    path = Path(FOLDER.name, f"people.{ending}")
    writer = multiprocessing.Process(target=write, args=(path, rows))  # Its memory is not ours.
    writer.start()
    writer.join()
    return lambda: crc.read(path)


FOLDER = tempfile.TemporaryDirectory()
JOBS = {
    "open curve, 51 occasions, 400 animals": lambda: open_curve(51, 400, 0.4, 100),
    "open curve, 365 occasions, 20,000 animals": lambda: open_curve(365, 20_000, 0.2, 40),
    "linking 100,000 records": lambda: linking(100_000),
    "linking a million records": lambda: linking(1_000_000),
    "local, 20,000 units, exact": lambda: local(20_000, span=0.1, most_points=np.inf),
    "local, 20,000 units, on the grid": lambda: local(20_000, span=0.1),
    "local, 100,000 units": lambda: local(100_000),
    "local, a million units": lambda: local(1_000_000),
    "recommended, a million units": lambda: recommended(1_000_000),
    "recommended, a tenth with a gap": lambda: recommended(1_000_000, 0.1),
    "Parquet, 3 million rows": lambda: reading(3_000_000, "parquet"),
    "Parquet, 30 million rows": lambda: reading(30_000_000, "parquet"),
    "CSV, 3 million rows": lambda: reading(3_000_000, "csv"),
    "CSV, 30 million rows": lambda: reading(30_000_000, "csv"),
    "CSV with identifiers, 20 MB": lambda: reading(750_000, "csv", write_identified),
    "CSV with identifiers, 200 MB": lambda: reading(7_500_000, "csv", write_identified),
}

if __name__ == "__main__":
    for name in sys.argv[1:]:
        job, start = JOBS[name](), time.process_time()
        remark = result if isinstance(result := job(), str) else ""
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{name:<44}{time.process_time() - start:6.1f} s{peak:7.0f} MiB  {remark}")
    for name in [] if sys.argv[1:] else JOBS:
        subprocess.run([sys.executable, __file__, name], check=True)
