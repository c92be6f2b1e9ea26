"""The explorer's page. It gathers choices, hands them to a `Study`, and shows what comes back."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from ..analysis.options import OPTIONS
from ..analysis.result import Analysis
from ..reading.shipped import SHIPPED
from ..support.errors import CrcError, DataError
from ..support.wording import listing
from . import views
from .controls import (
    Picker,
    choice_in,
    control_for,
    label_for,
    lists_suggested,
    names_in,
    options_named,
)
from .start import UPLOAD_LIMIT
from .study import READING, Study

# JupyterLab closes the connection at a message of 10 MiB.
_LIMIT_IN_LAB = "10"
_FIRST = ("lists", "strata", "covariates", "design")
# These describe the page and not the data, so they outlast a change of file.
_LASTING = ("hide_below", "level", "replicates", "seed")


class Explorer(widgets.VBox):
    """`result` is the analysis that the page shows, and `command` prints the same answer."""

    def __init__(self, files: Sequence[str] = ()) -> None:
        super().__init__()
        self.study, self.limit = Study(), int(os.environ.get(UPLOAD_LIMIT, _LIMIT_IN_LAB))
        self.result: Analysis | None = None
        self.controls = {name: control_for(name) for name in OPTIONS}
        self.pickers = {name: Picker(self.controls[name]) for name in _FIRST[:3]}
        self.upload = widgets.FileUpload(description="Upload your data", multiple=True, icon="")
        self.rates_upload = widgets.FileUpload(description="Upload a table", icon="")
        self.no_rates = widgets.Button(description="Remove it")
        self.example = widgets.Dropdown(options=[("Or pick an example", ""), *_examples()])
        self.build = widgets.Button(description="Build the report", button_style="primary")
        panels = ("status", "problem", "files", "reading", "answer", "commands", "downloads")
        self.panels = {name: widgets.HTML().add_class(f"panel-{name}") for name in panels}
        self.mentioned = widgets.VBox()
        self._listening = True
        self._list_names: list[str] = []
        self._lay_out()
        for control in self.controls.values():
            control.observe(self._unless_busy(self._update), "value")
        self.example.observe(self._unless_busy(self._pick_example), "value")
        self.upload.observe(self._unless_busy(self._upload_data), "value")
        self.rates_upload.observe(self._unless_busy(self._upload_rates), "value")
        self.no_rates.on_click(lambda _: setattr(self.controls["denominators"], "value", ""))
        self.build.on_click(self._unless_busy(self._build_report))
        self._unless_busy(lambda: self._start_on(files))()

    @property
    def command(self) -> str:
        return self.study.command("estimate")

    def _lay_out(self) -> None:
        self.rows = {
            name: widgets.VBox([label_for(name), *self._aids(name), control]).add_class(
                f"option-{name}"
            )
            for name, control in self.controls.items()
        }
        purposes: dict[str, list[Any]] = {}
        for name in (name for name in OPTIONS if name not in _FIRST):
            purposes.setdefault(OPTIONS[name].metadata["purpose"], []).append(self.rows[name])
        status, problem, files, reading, answer, commands, downloads = self.panels.values()
        choosing = [
            widgets.HTML(views.introduction(self.limit)),
            self.upload.add_class("upload-data"),
            self.example.add_class("example"),
            files,
            *(self.rows[name] for name in _FIRST),
            widgets.Accordion(list(map(widgets.VBox, purposes.values())), titles=list(purposes)),
            self.build,
            downloads,
            commands,
        ]
        self.children = [
            widgets.VBox([status, problem]).add_class("banner"),
            widgets.VBox(choosing).add_class("choosing"),
            widgets.VBox([self.mentioned, answer, reading]).add_class("showing"),
        ]
        self.add_class("crclib-explorer")

    def _aids(self, name: str) -> list[Any]:
        if name == "denominators":
            return [self.rates_upload, self.no_rates]
        return [self.pickers[name]] if name in self.pickers else []

    def _unless_busy(self, action: Callable[[], None]) -> Callable[..., None]:
        """A handler that ignores the changes that it makes itself."""

        def handle(*_: Any) -> None:
            if self._listening:
                with self._working():
                    action()

        return handle

    @contextmanager
    def _working(self) -> Iterator[None]:
        """Whatever goes wrong is said on the page, which goes on working."""
        self._listening, named = False, []
        self._say(status=views.status("Working…"), problem="")
        try:
            yield
        except CrcError as error:
            self._say(problem=views.problem(str(error)))
            named = options_named(str(error))
        except Exception as error:  # A callback's traceback would be shown to nobody.
            self._say(problem=views.problem(f"crclib failed. {type(error).__name__}: {error}"))
        finally:
            self._say(status="")
            # Only now, so that a box or button does not vanish from under the user's hand.
            self.mentioned.children = [self.rows[name] for name in named]
            self.build.layout.display = None if self.panels["commands"].value else "none"
            self._listening = True

    def _say(self, **panels: str) -> None:
        for name, html in panels.items():
            self.panels[name].value = html

    def _clear(self) -> None:
        """An answer must never stand beside choices that it does not come from."""
        self.result = None
        self._say(reading="", answer="", commands="", downloads="")

    def _pick_example(self) -> None:
        self._start_on([self.example.value] if self.example.value else [])

    def _upload_data(self) -> None:
        self.example.value = ""
        self._start_on([])
        self._start_on(self.study.receive(self._taken_from(self.upload)))

    def _upload_rates(self) -> None:
        (name,) = self.study.receive(self._taken_from(self.rates_upload), beside=self.study.files)
        self.controls["denominators"].value = name
        self._update()

    def _taken_from(self, upload: Any) -> list[tuple[str, bytes]]:
        sent, upload.value = upload.value, ()
        if (size := sum(file["size"] for file in sent) / 1e6) > self.limit:
            raise DataError(
                f"The upload is {size:,.2f} MB, and the limit is {self.limit} MB. "
                "Use the commands `crclib estimate` and `crclib report`, which take larger files."
            )
        return [(file["name"], bytes(file["content"])) for file in sent]

    def _start_on(self, files: Sequence[str]) -> None:
        self.study.files, self._list_names = list(files), []
        self._say(files=views.status(f"The data: {listing(files)}") if files else "")
        for name in set(OPTIONS) - set(_LASTING):
            self.controls[name].value = type(self.controls[name].value)()
        self._update()

    def _update(self) -> None:
        self._clear()
        choices = {name: choice_in(control) for name, control in self.controls.items()}
        if any(choices[name] != self.study.choices.get(name) for name in READING):
            self._list_names = []
        self.study.choices = {name: each for name, each in choices.items() if each is not None}
        self.study.forget_unused()
        self._offer_columns()
        if not self.study.files and not {"sizes", "overlap"} & set(self.study.choices):
            return self._say(answer=views.status("Upload your data, or pick an example."))
        options, data = self.study.read()
        self._say(reading=views.reading(data, options))
        result = self.study.analyse(data)
        self._say(answer=views.answer(result, options))
        commands = self.command, self.study.command("report"), bool(self.study.uploads)
        self._say(commands=views.commands(*commands))
        self.result = result if isinstance(result, Analysis) else None
        return None

    def _offer_columns(self) -> None:
        lists, others = names_in(self.controls["lists"]), []
        found: Sequence[str] = []
        try:
            if self.study.files:
                data = self.study.everything()
                others = list(map(str, data.covariates))
                if data.has_lists and len(self.study.files) == 1:
                    found = data.lists
                    lists = lists if lists and set(lists) <= set(found) else list(found)
        except CrcError as error:  # The reading that follows gives the message.
            found = [] if self._list_names else lists_suggested(str(error))
        # Lists that are switched off stay on offer.
        dropped = set(self._list_names) - set(found)
        self._list_names = list(dict.fromkeys([*self._list_names, *found] if dropped else found))
        self.pickers["lists"].offer(self._list_names, lists)
        others = [name for name in others if name not in self._list_names]
        for name in ("strata", "covariates"):
            self.pickers[name].offer(others, names_in(self.controls[name]))

    def _build_report(self) -> None:
        self._say(downloads=views.status("Building the report. This takes a few seconds…"))
        name = Path(self.study.files[0]).stem if self.study.files else "two-lists"
        files: Mapping[str, bytes] = {}
        try:
            files = self.study.report()
        finally:
            self._say(downloads=views.downloads(name, files))


def _examples() -> list[tuple[str, str]]:
    return [(f"Example: {name.replace('_', ' ')}", name) for name in sorted(SHIPPED)]
