"""Serve the explorer's notebook through Voilà, to this computer alone."""

import logging
import os
import secrets
import signal
import tempfile
import threading
import webbrowser
from pathlib import Path

from jupyter_core.utils import run_sync
from traitlets.config import Config
from voila.app import Voila

from ..support import markup
from ..support.bundled import bundled_folder
from .start import UPLOAD_LIMIT

LIMIT = 50
# The browser itself then refuses any other host. Voilà needs inline scripts and eval.
_POLICY = (
    "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; "
    "form-action 'self'; frame-ancestors 'none'"
)


class _Server(Voila):
    def setup_template_dirs(self) -> None:
        super().setup_template_dirs()
        self.template_paths.insert(0, str(Path(__file__).with_name("templates")))

    def launch_browser(self) -> None:
        address = f"{self.connection_url}?token={self.token}"
        print(f"The explorer is at {address}\nPress Ctrl-C to stop it.", flush=True)
        if self.show:
            # Through a private file, since other users can read a browser's arguments.
            page = Path(self.connection_dir, "open.html")
            page.write_text(f'<meta http-equiv="refresh" content="0;url={markup.text(address)}">')
            threading.Thread(target=webbrowser.open, args=[page.as_uri()], daemon=True).start()

    def stop(self) -> None:
        run_sync(self.kernel_manager.shutdown_all)(now=True)


def serve(port: int, open_browser: bool) -> None:
    """Until it is stopped. Whatever it and its kernels write is in one folder, which then goes."""
    with tempfile.TemporaryDirectory(prefix="crclib-") as private:
        os.environ |= dict.fromkeys(["TMPDIR", "TEMP", "TMP"], private) | {UPLOAD_LIMIT: str(LIMIT)}
        logging.getLogger("tornado").setLevel(logging.ERROR)  # It warns of Jupyter's own settings.
        if os.name == "posix":  # Closing the terminal must tidy up too.
            signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
        server = _Server(config=_settings(port, private))
        server.show = open_browser
        server.initialize([])
        server.start()


def _settings(port: int, private: str) -> Config:
    settings = Config()
    settings.Voila.update(
        notebook_path=str(bundled_folder("notebooks") / "explorer.ipynb"),
        ip="127.0.0.1",
        port=port,
        token=secrets.token_hex(24),
        # Settings meant for other dashboards must not open this one up.
        config_file_paths=[],
        connection_dir_root=private,
        log_level=logging.ERROR,
        tornado_settings={
            "allow_remote_access": False,
            "headers": {"Content-Security-Policy": _POLICY, "Cache-Control": "no-store"},
            "websocket_max_message_size": (LIMIT + 1) * 10**6,
        },
    )
    settings.VoilaConfiguration.update(
        file_allowlist=[],
        allow_template_override="NO",
        allow_theme_override="NO",
        extension_allowlist=[
            "@jupyter-widgets/jupyterlab-manager",
            "@voila-dashboards/widgets-manager8",
        ],
        resources={"upload_limit": LIMIT * 10**6},
    )
    # An upload is in its kernel's memory. This ends a kernel whose page went without a word.
    settings.MappingKernelManager.update(cull_idle_timeout=600)
    # With no other kernels to find, the one that runs is this interpreter.
    settings.KernelSpecManager.kernel_dirs = []
    # A socket file is private, where a kernel's port could be overheard. Its name must be short.
    if os.name == "posix" and len(os.fsencode(private)) < 60:
        settings.KernelManager.update(transport="ipc")
    return settings
