"""The time that people wait on real, sparse tables. Each job runs in its own process.

CRCLIB_EXTRA_DATA names the folder of tables, which cannot be shipped. docs/reliability.md says
where they come from.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import crclib as crc

DATA = Path(os.environ.get("CRCLIB_EXTRA_DATA", ""))
STEPWISE = {"model": "stepwise", "criterion": "bic"}
BOOTSTRAPS = {
    "western_us.csv": {},
    "new_orleans.csv": STEPWISE,
    "benchmark/philippines_caloocan.csv": STEPWISE,
    "registry5.csv": {"average": True},
}
STRATA = {"philippines_caloocan.csv": "perpetrator"}


def studies():
    index = pd.read_csv(DATA / "benchmark/index.csv", dtype=str, keep_default_na=False)
    shipped = Path(__file__).parents[1] / "data"
    for file, lists, groups in zip(index.file, index.lists, index.groups, strict=True):
        name = file.removeprefix("crclib:")
        path = DATA / "benchmark" / file if name == file else shipped / f"{name}.csv"
        groups = STRATA.get(file, groups)
        yield path, lists.split("|"), list(filter(None, groups.split("|")))


def bootstrap(file):
    lists = next((lists for path, lists, _ in studies() if path == DATA / file), None)
    data, estimator = crc.read(DATA / file, lists, covariates=[]), crc.LogLinear(**BOOTSTRAPS[file])
    start = time.process_time()
    estimator.fit(data).interval()
    print(
        f"{file}, {BOOTSTRAPS[file]}, 1000 replicates: {time.process_time() - start:.1f} s of CPU"
    )


def command(label, *arguments):
    start = time.monotonic()
    subprocess.run([sys.executable, "-m", "crclib", *arguments], check=True, capture_output=True)
    print(f"{label}: {time.monotonic() - start:.1f} s", flush=True)


def main():
    command("crclib estimate", "estimate", Path(__file__).parents[1] / "data/wtc.csv")
    if not (DATA / "benchmark").is_dir():
        return print("CRCLIB_EXTRA_DATA does not name the real tables, so they are not timed.")
    for file in BOOTSTRAPS:
        subprocess.run([sys.executable, __file__, file], check=True)
    with tempfile.TemporaryDirectory() as out:
        for path, lists, groups in studies():
            options = ["--lists", ",".join(lists), *["--strata", ",".join(groups)] * bool(groups)]
            label = f"Report on {path.name}, {len(lists)} lists, {len(groups)} groupings"
            command(label, "report", path, "--out", out, *options)


if __name__ == "__main__":
    bootstrap(sys.argv[1]) if sys.argv[1:] else main()
