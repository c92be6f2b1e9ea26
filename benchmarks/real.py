"""The time that people wait, as ratios within this run. Each job runs in its own process.

    python benchmarks/real.py [start] [sampling] [reports] [--against COMMIT]

CRCLIB_EXTRA_DATA names the folder of real tables, which cannot be shipped. docs/reliability.md says
where they come from. With a commit, the bootstraps and chains are timed on its code too.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import pandas as pd

import crclib as crc

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("CRCLIB_EXTRA_DATA", "")).resolve()
CRCLIB = [sys.executable, "-m", "crclib"]
STEPWISE = {"model": "stepwise", "criterion": "bic"}
BOOTSTRAPS = {
    "western_us.csv": {},
    "new_orleans.csv": STEPWISE,
    "benchmark/philippines_caloocan.csv": STEPWISE,
    "registry5.csv": {"average": True},
}
CHAINS = "kosovo.csv"


def studies():
    index = pd.read_csv(DATA / "benchmark/index.csv", dtype=str, keep_default_na=False)
    for file, lists in zip(index.file, index.lists, strict=True):
        name = file.removeprefix("crclib:")
        path = DATA / "benchmark" / file if name == file else ROOT / "data" / f"{name}.csv"
        yield path, lists.split("|")


def seconds(*command):
    """By the clock, or None where crclib refuses."""
    start = time.monotonic()
    done = subprocess.run(command, capture_output=True, check=False)
    if done.returncode == 2:
        return None
    done.check_returncode()
    return time.monotonic() - start


def start():
    imports = [sys.executable, "-c", "import pandas, scipy.special, scipy.linalg"]
    jobs = {"wtc.csv": [], "scotland.csv": ["--strata", "gender"]}
    for file, options in jobs.items():
        command = [*CRCLIB, "estimate", ROOT / "data" / file, *options]
        pairs = [(seconds(*command), seconds(*imports)) for _ in range(9)]
        ours, theirs = map(median, zip(*pairs, strict=True))
        print(f"crclib estimate {file}", *options, end=": ")
        print(f"{ours:.2f} s, {ours / theirs:.2f} times the imports")


def sample(file):
    """Print the CPU seconds for 1000 replicates, or for 1000 effective draws."""
    lists = next((lists for path, lists in studies() if path == DATA / file), None)
    data = crc.read(DATA / file, lists, covariates=[])
    if file == CHAINS:
        crc.LatentClass(iterations=100).fit(data)  # Compiling is timed apart.
        begun = time.process_time()
        draws = sum(crc.LatentClass(seed=seed).fit(data).effective_draws for seed in range(3))
        return print(1000 * (time.process_time() - begun) / draws)
    estimator = crc.LogLinear(**BOOTSTRAPS[file])
    estimator.fit(data).interval(replicates=100, seed=1)
    begun = time.process_time()
    estimator.fit(data).interval()
    return print(time.process_time() - begun)


def sampling(commit):
    with tempfile.TemporaryDirectory() as earlier:
        if commit:
            archive = subprocess.check_output(["git", "archive", commit, "crclib"], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        for file in [*BOOTSTRAPS, CHAINS]:
            command = [sys.executable, __file__, "--sample", file]
            now, *then = (
                float(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(code)}))
                for code in [ROOT, *[earlier] * bool(commit)]
            )
            job = "effective draws" if file == CHAINS else f"replicates of {BOOTSTRAPS[file]}"
            gain = "".join(f", {each / now:.1f} times as fast as {commit}" for each in then)
            print(f"{file}, 1000 {job}: {now:.1f} s of CPU{gain}", flush=True)


def reports():
    with tempfile.TemporaryDirectory() as out:
        command, timed, plain = [*CRCLIB, "report", "--out", out], {}, []
        # The model search is compiled once for each installation, so that is timed apart.
        first = seconds(*command, ROOT / "data/scotland.csv")
        print(f"A first report, with any compiling: {first:.1f} s", flush=True)
        for path, lists in studies():
            columns = crc.read(path, lists).covariates
            plain.append(seconds(*command, ROOT / "data/wtc.csv"))
            for strata in [[], *(["--strata", name] for name in columns)]:
                label = " ".join([path.name, *strata])
                timed[label] = seconds(*command, path, "--lists", ",".join(lists), *strata)
                result = f"{timed[label]:.1f} s" if timed[label] else "refused"
                print(f"Report on {label}, {len(lists)} lists: {result}", flush=True)
    slowest = max(filter(timed.get, timed), key=timed.get)
    print(f"A report on three lists: {median(plain):.1f} s")
    print(
        f"The slowest of {len(timed)}: {slowest}, {timed[slowest] / median(plain):.1f} times that"
    )


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=["start", "sampling", "reports"])
    parser.add_argument("--against", metavar="COMMIT")
    parser.add_argument("--sample", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.sample:
        return sample(given.sample)
    parts = {"start": start, "sampling": lambda: sampling(given.against), "reports": reports}
    for name in given.parts:
        if name != "start" and not (DATA / "benchmark").is_dir():
            return print("CRCLIB_EXTRA_DATA does not name the real tables, so they are not timed.")
        parts[name]()
    return None


if __name__ == "__main__":
    main()
