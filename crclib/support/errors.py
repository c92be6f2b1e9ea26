"""The errors that crclib raises on purpose."""

from typing import Any


class CrcError(ValueError):
    """Base of every error that a user can put right."""


class DataError(CrcError):
    """The data or an option cannot be used. The message gives the place, cause and fix."""


class NotEstimable(CrcError):
    """The data are valid but cannot support a number. The message says why."""

    # `analyse` attaches the data, so that a report can still show them.
    data: Any = None
