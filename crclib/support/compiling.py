"""Compile with Numba, keeping the result on disk wherever that is possible."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit
from numba.core import event

from .progress import announce

Function = TypeVar("Function", bound=Callable[..., Any])


class _Notice(event.Listener):
    """Compiling takes seconds, and would look like a hang."""

    def __init__(self) -> None:
        self.ours: set[Any] = set()
        self.depth = 0

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] in self.ours and not self.depth:
            announce("Compiling a fast routine. It takes some seconds, once after installing.")
        self.depth += 1

    def on_end(self, ended: Any) -> None:
        self.depth -= 1


_NOTICE = _Notice()
event.register("numba:compile", _NOTICE)


def compiled(**options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Any:
        try:
            routine = njit(cache=True, **options)(function)
        except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
            routine = njit(**options)(function)
        _NOTICE.ours.add(routine)
        return routine

    return decorate
