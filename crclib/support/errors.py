"""The errors that crclib raises on purpose."""

from typing import Any


class CrcError(ValueError):
    """Base of every error that a user can put right. It is a `ValueError`.

    Parameters
    ----------
    message : str

    Examples
    --------
    >>> import crclib as crc
    >>> try:
    ...     crc.Chapman().fit(crc.load("wtc").regroup(["volunteers", "passes"])).interval(95)
    ... except crc.CrcError as error:
    ...     print(error)
    level must be a number between 0 and 1, such as 0.95; got 95.
    """


class DataError(CrcError):
    """The data or an option cannot be used. The message gives the place, cause and fix.

    Parameters
    ----------
    message : str

    Examples
    --------
    >>> import crclib as crc
    >>> try:
    ...     crc.Captures.from_counts({"10": 28, "011": 2})
    ... except crc.DataError as error:
    ...     print(error)
    A pattern must be a string of 2 digits, each 0 or 1; got '011'.
    """


class NotEstimable(CrcError):
    """The data are valid but cannot support a number. The message says why.

    Parameters
    ----------
    message : str

    Attributes
    ----------
    data : Captures or None
        The data, where the error came from the fit in `analyse`.

    Examples
    --------
    >>> import crclib as crc
    >>> try:
    ...     crc.analyse(crc.Captures.from_counts({"10": 40, "01": 30}))
    ... except crc.NotEstimable as error:
    ...     print(error.data.observed, error)
    70 The lists A and B do not overlap: ...
    """

    # `analyse` attaches the data, so that a report can still show them.
    data: Any = None
