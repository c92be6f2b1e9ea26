"""CPU time on one core, beside a loop of statsmodels GLMs and, where R has it, VGAM.

make bench
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm

import crclib as crc
from crclib.estimators.loglinear.hierarchy import hierarchical_tree
from crclib.simulation import LogLinearCapture, Population

SCALES = {"age": 0.2, "sex": 2**0.5, "area": 2**0.5}
LOCAL = crc.Local(covariates=list(SCALES), scales=SCALES, span=0.2)
VGAM = """
suppressMessages(library(VGAM)); d <- read.csv(commandArgs(TRUE))
d$y <- factor(paste0(d$A, d$B, d$C))
cpu <- function(code) sum(system.time(code)[1:2])
cat(cpu(vglm(cbind(A, B, C) ~ age + sex, posbernoulli.t, d)),
    cpu(vglm(y ~ splines::ns(age, 3) + sex + area, multinomial, d)))
"""


def registry(k):
    """A simulated disease registry of 4300 patients, about 90% of them seen."""
    rng, lists = np.random.default_rng(k), list("ABCDE"[:k])
    units = pd.DataFrame(
        {
            "age": rng.normal(50, 13, 4300).clip(16, 89).round(),
            "sex": rng.choice(["f", "m"], 4300, p=[0.72, 0.28]),
            "area": rng.choice(list("wxyz"), 4300, p=[0.42, 0.36, 0.15, 0.07]),
        }
    )
    odds = [1.5 - 0.35 * (k - 3), -0.5, -1.3, -1, -1.4]
    terms = {
        name: odds[at] + (-0.01, 0.04, 0.015)[at % 3] * (units.age - 50) - 0.5 * (units.area == "w")
        for at, name in enumerate(lists)
    }
    return (
        Population(units, LogLinearCapture(lists, terms | {"A:B": 0.4, "B:C": 0.3})).draw(rng).data
    )


def cpu(work, repeats=1):
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats


def glm_seconds(tables, k):
    """The mean time of one GLM, over a random sample of models and tables."""
    rng, models = np.random.default_rng(0), hierarchical_tree(k, True).models
    pairs = [
        (tables[rng.integers(len(tables))], models[rng.integers(len(models))].design().T)
        for _ in range(300)
    ]
    fits = iter(pairs)
    return cpu(lambda: sm.GLM(*next(fits), family=sm.families.Poisson()).fit(), len(pairs))


def replicate_seconds(fit, replicates):
    crc.bootstrap(fit, min(replicates, 20), seed=1)  # Loads the compiled code.
    return cpu(lambda: crc.bootstrap(fit, replicates)) / replicates


def show(job, ours, baseline):
    print(f"{job:<42}{ours * 1000:9.1f} ms{baseline:10.2f} s{baseline / ours:9,.0f} ×", flush=True)


def against_statsmodels():
    for k, replicates in [(3, 1000), (4, 100), (5, 3)]:
        fit, models = LOCAL.fit(registry(k)), len(hierarchical_tree(k, True).models)
        tables = fit.shares.mul(fit.units.effective_size, axis=0).to_numpy() + 0.5 ** (k - 1)
        show(
            f"Local, {k} lists, one replicate",
            replicate_seconds(fit, replicates),
            glm_seconds(tables, k) * len(tables) * models,
        )
    data = registry(5)
    fit, baseline = crc.LogLinear().fit(data), glm_seconds([data.table().to_numpy()], 5) * 6893
    show("Global, 5 lists, all models ranked", cpu(lambda: crc.LogLinear().fit(data), 3), baseline)
    show("Global, 5 lists, one replicate", replicate_seconds(fit, 500), baseline)


def against_vgam():
    data = registry(3)
    rows = data.to_frame()
    with tempfile.TemporaryDirectory() as folder:
        rows.loc[rows.index.repeat(rows.pop("count"))].to_csv(path := Path(folder, "units.csv"))
        result = shutil.which("Rscript") and subprocess.run(
            ["Rscript", "-e", VGAM, path], capture_output=True, text=True
        )
    if not result or result.returncode:
        return print("R with VGAM is not installed, so it is not compared.")
    ours = {
        "Logistic": crc.Logistic("age + sex"),
        "AdditiveLogit": crc.AdditiveLogit(list(SCALES), "saturated"),
    }
    for (name, estimator), theirs in zip(ours.items(), result.stdout.split(), strict=True):
        show(
            f"{name}, against VGAM",
            cpu(lambda estimator=estimator: estimator.fit(data), 5),
            float(theirs),
        )


def compile_time():
    with tempfile.TemporaryDirectory() as cache:
        for when in ("first use", "later"):
            command = [sys.executable, __file__, "compile"]
            seconds = subprocess.check_output(
                command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, text=True
            )
            print(f"Loading the compiled code, {when}: {float(seconds):.1f} s")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="statsmodels")  # It warns of every saturated fit.
    if sys.argv[1:]:
        print(cpu(lambda: crc.bootstrap(LOCAL.fit(registry(3)), 10)))
    else:
        print(f"{'Job (simulated data)':<42}{'crclib':>12}{'baseline':>12}{'ratio':>11}")
        against_statsmodels()
        against_vgam()
        compile_time()
