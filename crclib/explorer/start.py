"""The way into the explorer, which needs packages that the rest of crclib does without."""

from collections.abc import Sequence
from importlib.util import find_spec
from os import PathLike, fspath
from typing import Any

from ..support.errors import DataError

# `crclib app` sets this to its limit on an upload, in MB. JupyterLab's own limit is lower.
UPLOAD_LIMIT = "CRCLIB_UPLOAD_LIMIT"


def explore(file: str | PathLike[str] | Sequence[str | PathLike[str]] = ()) -> Any:
    """A page of widgets: choose data, lists, groups and design, and see the answer change.

    Show it in JupyterLab, or run `crclib app` for the same page in a browser. It needs the extra
    "app".

    Parameters
    ----------
    file : path, or several, optional
        The data to start with: a table, a file per list, or a shipped name. A path is not held to
        the limit on uploads.

    Returns
    -------
    A widget
        Its `result` is the `Analysis` on the page, or None. Its `command` prints the same answer.

    Examples
    --------
    >>> import crclib as crc
    >>> explorer = crc.explore("wtc")
    >>> explorer.result.estimate.observed, explorer.command
    (8965, 'crclib estimate wtc')
    """
    require_extra("ipywidgets")
    from .widgets import Explorer

    files = [file] if isinstance(file, str | PathLike) else file
    return Explorer([fspath(each) for each in files])


def require_extra(package: str) -> None:
    if find_spec(package) is None:
        raise DataError(f"The explorer needs {package}. Install crclib with its 'app' extra.")
