"""Other libraries' parsers fail in many ways, a Rust panic among them."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ..support.errors import DataError
from ..support.wording import quoted


@contextmanager
def reading(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (DataError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:
        if re.search(r"bad_alloc|alloc of size|allocate memory|[Oo]ut of memory", str(error)):
            raise MemoryError from None
        raise DataError(
            f"It cannot be read as {kind} ({quoted(str(error), 120)}). Open it in its own program, "
            "remove any password, and save it again or as CSV."
        ) from None
