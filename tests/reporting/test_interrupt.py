import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.helpers import write_notebook

ENDLESS = """
import pathlib, time
import crclib as crc

class Endless:
    def fit(self, data):
        if data is not real:
            pathlib.Path("started").touch()
            time.sleep(600)
        return crc.Estimate(estimator=self, data=data, missing=1)

real = crc.load("wtc")
crc.bootstrap(Endless().fit(real), n_jobs=2)
"""


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.slow
@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)]
)
def test_a_stopped_build_leaves_no_kernel_worker_folder_or_report(send, number):
    Path("temporary").mkdir()
    write_notebook("a.ipynb", ENDLESS, "1")
    process = subprocess.Popen(
        [sys.executable, "-m", "crclib", "report", "a.ipynb"],
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(Path("temporary").resolve())},
        start_new_session=True,
        # A test run in the background inherits an ignored SIGINT; a terminal's command does not.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not Path("started").exists() and process.poll() is None:
        time.sleep(0.1)
    children = psutil.Process(process.pid).children(recursive=True)
    assert len(children) >= 3
    send(process.pid, number)
    errors = process.communicate(timeout=60)[1]
    assert (process.returncode, "Traceback" in errors) == (128 + number, False), errors
    deadline = time.monotonic() + 10
    while any(map(is_running, children)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not any(map(is_running, children))
    assert [*Path("reports").iterdir(), *Path("temporary").iterdir()] == []
