"""A real Dask scheduler with two worker processes, on loopback."""

import json
import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from joblib import parallel_config

import crclib as crc
from crclib.support.cluster import connected
from tests.helpers import ROOT, aged_population, command, two, write_notebook

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster():
    env = {"PYTHONPATH": str(ROOT)}
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        env=env,
    ) as started:
        yield started


def test_bootstraps_and_studies_match_a_serial_run(cluster):
    def work():
        draws = crc.bootstrap(crc.LogLinear().fit(crc.load("census")), 2000, seed=3)
        return draws.populations, crc.simulation.study(aged_population(300), {"a": crc.Chao()}, 30)

    serial = work()
    with Client(cluster) as client, parallel_config(backend="dask"):
        before = client.run(lambda dask_worker: dask_worker.state.executed_count)
        remote = work()
        assert client.run(lambda dask_worker: dask_worker.state.executed_count) != before
    assert np.array_equal(serial[0], remote[0])
    pd.testing.assert_frame_equal(serial[1], remote[1])


def test_a_worker_killed_midway_changes_no_draw(cluster):
    @dataclass(frozen=True)
    class KillsOneWorker:
        parent: int
        flag: Path

        def fit(self, data):
            if os.getpid() != self.parent and data.observed % 50 == 0:
                try:
                    self.flag.touch(exist_ok=False)
                    os.kill(os.getpid(), signal.SIGKILL)
                except FileExistsError:
                    pass
            second, first, both = data.table()
            return crc.Estimate(estimator=self, data=data, missing=first * second / both)

    estimator = KillsOneWorker(os.getpid(), Path("killed").resolve())
    serial = crc.bootstrap(estimator.fit(two(300, 200, 100)), 400)
    with Client(cluster), parallel_config(backend="dask"):
        remote = crc.bootstrap(estimator.fit(two(300, 200, 100)), 400)
    assert estimator.flag.exists()
    assert np.array_equal(serial.populations, remote.populations)


def test_a_dask_frame_is_reduced_on_the_workers(cluster):
    rows = aged_population().draw(0).data.to_frame()
    units = rows.loc[rows.index.repeat(rows.pop("count"))].sample(
        frac=1, random_state=0, ignore_index=True
    )
    units.loc[:99, "age"] = np.nan
    with Client(cluster):
        remote = crc.Captures.from_frame(dd.from_pandas(units, npartitions=5), list("ABC"))
    local = crc.Captures.from_frame(units, list("ABC"))
    assert remote == local
    assert remote.accounting().equals(local.accounting())


def test_a_report_uses_the_scheduler(cluster):
    write_notebook(
        "a.ipynb", "import crclib as crc\ncrc.Report().answer(crc.LogLinear().fit(crc.load('wtc')))"
    )
    with Client(cluster) as client:
        before = client.run(lambda dask_worker: dask_worker.state.executed_count)
        result = command("report", "a.ipynb", "--scheduler", cluster.scheduler_address)
        assert result.returncode == 0, result.stderr
        assert client.run(lambda dask_worker: dask_worker.state.executed_count) != before
    headline = json.loads(Path("reports/a.json").read_text())["headline"]
    assert (headline["lower"], headline["upper"]) == tuple(
        crc.LogLinear().fit(crc.load("wtc")).interval()
    )


def test_a_scheduler_that_has_gone_gives_a_clear_error():
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as gone:
        address = gone.scheduler_address
    result = command("report", "wtc", "--scheduler", address)
    assert result.returncode == 2
    assert result.stderr.startswith(f"crclib: No Dask scheduler answers at {address}")


def test_work_ends_when_the_cluster_loses_every_worker(monkeypatch, request):
    # A job that a shell started in the background ignores interrupts.
    usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, usual))
    monkeypatch.setattr("crclib.support.cluster._DESERTED_SECONDS", 1)
    options = {"processes": False, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, protocol="tcp", **options) as lone,
        pytest.raises(crc.DataError, match="lost every worker"),
        connected(lone.scheduler_address),
    ):
        lone.scale(0)
        while lone.workers:
            time.sleep(0.05)
        crc.bootstrap(crc.LogLinear().fit(crc.load("wtc")), n_jobs=2)
    assert signal.getsignal(signal.SIGINT) == signal.SIG_IGN
