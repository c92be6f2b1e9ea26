"""Tell a waiting person what is being done.

In the kernel that builds a report, anything printed would end up on the page. There the latest
status goes to a file, which the command that is waiting for the report shows.
"""

import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

STATUS_FILE = "CRCLIB_STATUS_FILE"
_QUIET_SECONDS = 1.5
# Seconds between updates: of one line in a terminal, and with a new line each in a log.
_IN_TERMINAL, _IN_LOG = 0.5, 8.0


class _Status:
    def write(self, text: str) -> None:
        if text.strip():
            with suppress(OSError):  # A worker on another machine has no such folder.
                Path(os.environ[STATUS_FILE]).write_text(text.strip(), "utf-8", "replace")

    def flush(self) -> None:
        """Each write is complete."""


def tracked(items: Iterable[Any] | None, title: str, total: int | None = None) -> tqdm:
    """The items, with a progress bar if they take a while and somebody is watching."""
    if STATUS_FILE in os.environ:
        form = "{desc} {n:,}/{total:,}"
        return tqdm(items, title, total, False, _Status(), bar_format=form, delay=0.3, position=0)
    watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    return tqdm(items, title, total, False, delay=_QUIET_SECONDS, disable=not watched)


def announce(text: str, only_in_report: bool = False) -> None:
    if STATUS_FILE in os.environ:
        _Status().write(text)
    elif not only_in_report:
        print(text, file=sys.stderr, flush=True)


@contextmanager
def showing(status: Path, stage: Callable[[], str]) -> Iterator[None]:
    """While the block runs, show its stage and whatever is in the status file."""
    done, start, in_terminal = threading.Event(), time.monotonic(), sys.stderr.isatty()
    width = shutil.get_terminal_size().columns - 1

    def show() -> None:
        while not done.wait(_IN_TERMINAL if in_terminal else _IN_LOG):
            latest = "".join(filter(str.isprintable, status.read_text("utf-8", "replace")))
            line = f"{stage()}, {time.monotonic() - start:.0f} s. {latest}".strip()
            text = f"\r{line:<{width}.{width}}" if in_terminal else f"{line}\n"
            print(text, end="", file=sys.stderr, flush=True)

    status.touch()
    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        if in_terminal:
            print(f"\r{'':<{width}}\r", end="", file=sys.stderr, flush=True)
