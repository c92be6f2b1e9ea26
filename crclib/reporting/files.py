"""Write output so that a failure never leaves half a report, and no one else's file is lost."""

import hashlib
import json
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from ..support.errors import DataError
from .results import FORMAT

OUR_PAGE = b'<meta name="generator" content="crclib">'
SEAL_KEY = "crclib_seal"
_SEAL = re.compile(rb'<meta name="crclib-seal" content="(\w+)">')
# Reports that predate the JSON's record of files named their exports so.
_OLD_EXPORT = re.compile(r"table-\d{2,}-[a-z0-9-]*\.csv|figure-\d{2,}\.(svg|png)")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def our_extras(folder: Path, name: str) -> list[str]:
    """The documents and exports that the last build of this report wrote, and nobody has edited."""
    results = _json(folder / f"{name}.json")
    if results.get("format") != FORMAT:
        return []
    exports = sorted((folder / f"{name}-files").glob("*"))
    if not isinstance(written := results.get("files"), dict):
        return [f"{name}-files/{path.name}" for path in exports if _OLD_EXPORT.fullmatch(path.name)]
    present = [f"{name}.docx", f"{name}.pdf", *(f"{name}-files/{path.name}" for path in exports)]
    return [each for each in present if written.get(each) == digest(_bytes(folder / each))]


def require_ours(folder: Path, names: Iterable[str], extras: Iterable[str]) -> None:
    for name in sorted(set(names) - set(extras)):
        path = folder / name
        if (path.exists() or path.is_symlink()) and not _is_marked(path):
            raise DataError(
                f"{path} was not written by crclib, or has been edited, so it is not replaced. "
                "Move it, or choose another --out."
            )


def _is_marked(path: Path) -> bool:
    if path.suffix == ".html":
        return OUR_PAGE in _bytes(path)
    if path.suffix == ".ipynb":
        notebook = _json(path)
        ids = [cell.get("id") for cell in notebook.get("cells", ()) if isinstance(cell, dict)]
        return "provenance" in ids and "papermill" in notebook.get("metadata", {})
    return path.suffix == ".json" and _json(path).get("format") == FORMAT


def sealed_page(page: str) -> str:
    """With a digest of itself, by which a later build can tell that it was edited."""
    seal = digest(page.encode(errors="replace"))
    return page.replace("</head>", f'<meta name="crclib-seal" content="{seal}"></head>', 1)


def notebook_seal(notebook: Any) -> str:
    """Of the cells' text only, since to open, run and save a notebook is no edit."""
    return digest(
        json.dumps(["".join(cell.get("source", "")) for cell in notebook["cells"]]).encode()
    )


def edited_copies(folder: Path, name: str) -> dict[str, bytes]:
    """The report's page and notebook, under new names, unless they are just as they were built."""
    page, notebook = _bytes(folder / f"{name}.html"), _json(folder / f"{name}.ipynb")
    seal = _SEAL.search(page)
    edited = {
        "html": page and not (seal and seal[1].decode() == digest(_SEAL.sub(b"", page, 1))),
        "ipynb": notebook and notebook["metadata"].get(SEAL_KEY) != notebook_seal(notebook),
    }
    copies = {}
    for ending in filter(edited.get, edited):
        names = (f"{name}-edited{f'-{at}' * (at > 1)}.{ending}" for at in count(1))
        free = next(each for each in names if not (folder / each).exists())
        copies[free] = _bytes(folder / f"{name}.{ending}")
    return copies


def _bytes(path: Path) -> bytes:
    with suppress(OSError):
        return path.read_bytes()
    return b""


def _json(path: Path) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(content := json.loads(_bytes(path)), dict):
            return content
    return {}


def require_writable(folder: Path) -> None:
    with _staging(folder):
        pass


def write_together(
    folder: Path, files: Mapping[str, str | bytes], stale: Iterable[str] = ()
) -> None:
    """Replace the files and delete the `stale` ones: all of that, or on any failure none."""
    with _staging(folder) as staging:
        leaving = [folder / name for name in dict.fromkeys([*files, *stale])]
        moves = [(path, staging / f"old-{at}") for at, path in enumerate(leaving) if path.is_file()]
        for at, (name, content) in enumerate(files.items()):
            encoded = content.encode(errors="replace") if isinstance(content, str) else content
            (staging / f"new-{at}").write_bytes(encoded)
            (folder / name).parent.mkdir(exist_ok=True)
            moves.append((staging / f"new-{at}", folder / name))
        done = []
        try:
            for source, target in moves:
                source.replace(target)
                done.append((source, target))
        except BaseException as error:
            blamed = target if source.parent == staging else source
            for source, target in reversed(done):
                target.replace(source)
            if not isinstance(error, OSError):
                raise
            raise DataError(
                f"Cannot replace {blamed}: {error.strerror}. Close it in any other program, or "
                "choose another --out. Nothing was changed."
            ) from None


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """An ordinary folder: on Windows, files from a private one stay unreadable to colleagues."""
    staging = folder / f".building-{secrets.token_hex(6)}"
    try:
        staging.mkdir(parents=True)
        yield staging
    except OSError as error:
        raise DataError(
            f"Cannot write to {folder}: {error.strerror}. Choose another --out."
        ) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)
