"""A control for each option of the commands, and buttons that fill one in."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

import ipywidgets as widgets

from ..analysis.methods import NAMES
from ..analysis.options import OPTIONS, Repeated, flag_of
from ..reporting.methods import DESIGN_WORDS
from ..support import markup
from ..support.options import split_names

_MOST_BUTTONS = 40


def control_for(name: str) -> Any:
    option = OPTIONS[name]
    hint: dict[str, Any] = {"placeholder": option.metadata["shape"], "continuous_update": False}
    hint |= {"placeholder": str(option.default)} if option.default else {}
    if name == "design":
        designs = [(words.capitalize(), design) for design, words in DESIGN_WORDS.items()]
        return widgets.Dropdown(options=[("Not stated: taken as registers", ""), *designs])
    if name == "method":
        return widgets.Combobox(options=NAMES, **hint)
    if option.metadata["shape"] == "FILE":
        return widgets.Text(placeholder="none", disabled=True)  # Only an upload fills it in.
    if option.type is bool:
        return widgets.Checkbox(description="Yes", indent=False)
    if option.type == Repeated:
        return widgets.Textarea(rows=2, **hint)
    return widgets.Text(**hint)


def label_for(name: str) -> Any:
    option = OPTIONS[name]
    text = option.metadata["help"] + " One to a line." * (option.type == Repeated)
    label = f"<code>{flag_of(name)}</code> {markup.text(text)}"
    return widgets.HTML(markup.block(label, "hint"))


def choice_in(control: Any) -> Any:
    """What follows the control's flag in a command, or None if the flag is left out."""
    if isinstance(control.value, bool):
        return control.value or None
    lines = [_as_meant(line) for line in control.value.splitlines() if line.strip()]
    return None if not lines else lines if isinstance(control, widgets.Textarea) else lines[0]


def _as_meant(text: str) -> str:
    """People copy values from suggested commands, with the flag and the shell's quotes."""
    text = re.sub(rf"^\s*({'|'.join(map(flag_of, OPTIONS))})\s+", "", text.rstrip())
    return text[1:-1] if re.fullmatch(r'"[^"]*"', text) else text.lstrip()


class Picker(widgets.Box):
    """A button for each name. Those that are pressed are written into a control."""

    def __init__(self, control: Any) -> None:
        super().__init__()
        self.add_class("picker")
        self.control, self.names, self.pressed = control, list[str](), list[str]()

    def offer(self, names: Sequence[str], pressed: Sequence[str]) -> None:
        names, self.pressed = list(dict.fromkeys(names)), list(pressed)
        # A click on a button that is being replaced would be lost.
        if names != self.names:
            for button in self.children:  # type: ignore[has-type]
                button.close()
            self.names = names
            self.children = [widgets.ToggleButton(description=n) for n in names[:_MOST_BUTTONS]]
            for button in self.children:
                button.observe(self._toggle, "value")
        for button in self.children:
            button.value = button.description in self.pressed

    def _toggle(self, change: Any) -> None:
        if (change.owner.description in self.pressed) == change.new:
            return
        chosen = set(self.pressed) ^ {change.owner.description}
        # In the buttons' order and not the clicks', since lists may be occasions.
        names = [name for name in dict.fromkeys(self.names + self.pressed) if name in chosen]
        csv.writer(text := io.StringIO(), lineterminator="").writerow(names)
        # The space tells a name's own quotes from a shell's.
        self.control.value = re.sub('^"', ' "', text.getvalue())


def names_in(control: Any) -> list[str]:
    return split_names(choice_in(control) or "")


def lists_suggested(message: str) -> list[str]:
    """Every name that a refusal offers for --lists."""
    values = re.findall(r'--lists ("[^"]*"|\S*,\S*[^\s.,;)])', message)
    return [name for value in values for name in split_names(_as_meant(value))]


def options_named(message: str) -> list[str]:
    words = re.findall(r"--[a-z-]+|^\w+(?= must be)", message)
    return [name for name in OPTIONS if name in words or flag_of(name) in words]
