"""Settings shared by the tests and by the examples in the docs."""

import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _no_progress_lines(monkeypatch):
    """What a command prints must not depend on how busy the machine is."""
    monkeypatch.setattr("crclib.support.progress._IN_LOG", 3600)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Where the extra tables are given, everything can run, so a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("CRCLIB_EXTRA_DATA"):
        report.outcome, report.longrepr = (
            "failed",
            f"Skipped, which is not allowed: {report.longrepr}",
        )
    return report


def pytest_itemcollected(item):
    """These examples start the compiler, and a docstring cannot carry a mark."""
    if item.name.endswith((".LatentClass", ".draw_clusters")):
        item.add_marker("slow")
