"""Write output so that a failure never leaves half a report."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from ..support.errors import DataError


def require_writable(folder: Path) -> None:
    with _staging(folder):
        pass


def write_together(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write every file aside, then rename them all into place."""
    with _staging(folder) as staging:
        for name, content in files.items():
            encoded = content.encode(errors="replace") if isinstance(content, str) else content
            (staging / name).write_bytes(encoded)
        for name in files:
            (staging / name).replace(folder / name)


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".building-", dir=folder) as staging:
            yield Path(staging)
    except OSError as error:
        raise DataError(
            f"Cannot write to {folder}: {error.strerror}. Choose another --out."
        ) from None
