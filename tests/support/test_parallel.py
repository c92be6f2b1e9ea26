import re
import sys

import pytest

from crclib.support import parallel, progress
from tests.helpers import build_report, write_notebook


@pytest.mark.parametrize(
    ("terminal", "kernel", "report", "shown"),
    [
        (True, False, False, True),
        (False, True, False, True),
        (False, True, True, False),
        (False, False, False, False),
    ],
)
def test_the_progress_bar_shows_only_to_a_person(
    monkeypatch, capsys, terminal, kernel, report, shown
):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    if kernel:
        monkeypatch.setitem(sys.modules, "ipykernel", sys)
    if report:
        monkeypatch.setenv(progress.STATUS_FILE, "status")
    assert parallel.run_batches(lambda rng, size: size, 5, 2, 0, 1, "Working") == [2, 2, 1]
    assert ("Working" in capsys.readouterr().err) == shown


@pytest.mark.slow
def test_a_report_says_what_it_is_doing_and_keeps_that_off_the_page(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_IN_LOG", 0.05)
    work = "for _ in tracked(range(12), 'Counting moths'.upper()):\n    time.sleep(0.1)"
    source = write_notebook(
        "slow.ipynb", "import time\nfrom crclib.support.progress import *", work
    )
    page = build_report(source, {}, "out")
    assert re.search(r"slow: cell 4 of 4, \d+ s. COUNTING MOTHS \d+/12", capsys.readouterr().err)
    assert "COUNTING MOTHS" not in page.read_text()
