import sys

import pytest

from crclib.support import parallel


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
    monkeypatch.setattr(parallel, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    if kernel:
        monkeypatch.setitem(sys.modules, "ipykernel", sys)
    if report:
        monkeypatch.setenv(parallel.IN_REPORT, "1")
    assert parallel.run_batches(lambda rng, size: size, 5, 2, 0, 1, "Working") == [2, 2, 1]
    assert ("Working" in capsys.readouterr().err) == shown
