"""`crclib new`: a copy of the general report's notebook, to start from."""

from pathlib import Path

from ..support.errors import DataError
from .build import bundled_notebooks, require_report_name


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
            file.write(bundled_notebooks()["template"].read_bytes())
    except OSError as error:
        raise DataError(f"Cannot create {path}: {error.strerror}. Choose another name.") from None
    return path
