"""`crclib new`: a notebook to start a report from."""

from pathlib import Path

from ..support.errors import DataError
from .build import require_report_name

_SKELETON = Path(__file__).parent / "templates" / "skeleton.ipynb"


def write_starter(name: str) -> Path:
    """Write NAME.ipynb; at the top of the checkout, into notebooks/, where make finds it."""
    path = Path(name if name.endswith(".ipynb") else f"{name}.ipynb")
    require_report_name(path.stem, "NAME")
    in_checkout = Path("notebooks/template.ipynb").exists() and Path("Makefile").exists()
    if in_checkout and path.parent == Path():
        path = "notebooks" / path
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(_SKELETON.read_bytes())
    except OSError as error:
        raise DataError(f"Cannot create {path}: {error.strerror}. Choose another name.") from None
    return path
