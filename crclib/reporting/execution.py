"""Run a notebook through Papermill, in the interpreter that is running crclib."""

import logging
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from ..support.errors import CrcError, DataError, NotEstimable
from ..support.markup import WANT_PNG
from ..support.progress import STATUS_FILE, showing

_OUR_ERRORS = {error.__name__: error for error in (DataError, NotEstimable)}


class CellFailed(CrcError):
    """A notebook's own code failed."""


class _ThisInterpreter(AsyncKernelManager):
    """Ignores the notebook's remembered kernel, which may be missing or another environment's."""

    png, status = False, Path()

    @property
    def kernel_spec(self) -> KernelSpec:
        argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        quiet = ["--HistoryManager.enabled=False", "--log-level=ERROR"]
        return KernelSpec(
            argv=[*argv, *quiet],
            env={STATUS_FILE: str(self.status), WANT_PNG: "1" if self.png else ""},
            language="python",
            display_name="Python 3",
        )


def execute(
    notebook: NotebookNode, parameters: dict[str, Any], name: str, png: bool
) -> NotebookNode:
    """The executed notebook, or an error that names the cell that failed."""
    notebook.metadata.kernelspec = {
        "name": "python3",
        "language": "python",
        "display_name": "Python 3",
    }
    # Failures are reported below. After Ctrl-C, asyncio would log the dead kernel's traceback.
    for library in ("papermill", "asyncio"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    with tempfile.TemporaryDirectory(prefix="crclib-") as folder:
        manager = _ThisInterpreter(connection_file=str(Path(folder, "kernel.json")))
        manager.png, manager.status = png, Path(folder, "status")
        # Parallel kernels race for TCP ports; a socket file has no such race, but a short name.
        if os.name == "posix" and len(os.fsencode(folder)) < 80:
            manager.transport, manager.ip = "ipc", str(Path(folder, "kernel"))
        stages = [f"{name}: starting"]

        def enter(cell: NotebookNode, cell_index: int) -> None:
            stages.append(
                f"{name}: cell {cell_index + 1} of {len(notebook.cells) + bool(parameters)}"
            )
            if cell.cell_type == "markdown" and cell.source.startswith("#"):
                manager.status.write_text(cell.source.splitlines()[0].lstrip("# "), "utf-8")

        try:
            with showing(manager.status, lambda: stages[-1]):
                executed = papermill.execute_notebook(
                    notebook,
                    None,
                    parameters,
                    progress_bar=False,
                    request_save_on_cell_execute=False,
                    km=manager,
                    on_cell_start=enter,
                )
        except papermill.PapermillExecutionError as error:
            raise _failure(
                name, error.exec_count, error.source, error.ename, error.evalue
            ) from None
        except DeadKernelError:
            raise CellFailed(f"{name}: the kernel died, perhaps for lack of memory.") from None
        finally:
            _shut_down(manager)
    # Papermill takes sys.exit(0) for success, and skips the rest of the notebook.
    for cell in executed.cells:
        for output in cell.get("outputs", ()):
            if output.output_type == "error" and "raises-exception" not in cell.metadata.tags:
                raise _failure(name, cell.execution_count, cell.source, output.ename, output.evalue)
    _move_warnings(executed, name)
    # Papermill notes its input here, which for a notebook in memory is all of it.
    executed.metadata.papermill.input_path = None
    return executed


def _move_warnings(notebook: NotebookNode, name: str) -> None:
    """Warnings are for the author, and name this machine's paths. They go to the terminal."""
    for cell in notebook.cells:
        for output in list(cell.get("outputs", ())):
            if output.get("name") == "stderr":
                print(f"{name}, code cell {cell.execution_count}: {output.text}", file=sys.stderr)
                cell.outputs.remove(output)


def _shut_down(manager: AsyncKernelManager) -> None:
    if manager.has_kernel:
        run_sync(manager.shutdown_kernel)(now=True)


def _failure(name: str, number: int, source: str, kind: str, message: str) -> CrcError:
    start = source.strip().splitlines()[0][:70]
    cause = message if kind in _OUR_ERRORS else f"{kind}: {message}"
    return _OUR_ERRORS.get(kind, CellFailed)(
        f"{cause}\n  in {name}, code cell {number}, which begins: {start}\n"
        "  Nothing was written, so any earlier report is unchanged."
    )
