"""Word's fields, some of which show a text that no run holds."""

import re
from dataclasses import dataclass, field

from p3_readers.office.parts import Element, attribute
from p3_readers.office.runs import symbol_of_field

_BUTTON = re.compile(r"(?is)\s*(?:MACRO|GOTO)BUTTON\s+\S+\s(.*)")


@dataclass(repr=False)
class Field:
    instruction: str = ""
    has_result: bool = False
    _choices: list[str] = field(default_factory=list)
    _settings: dict[str, str] = field(default_factory=dict)

    def take(self, name: str, element: Element) -> None:
        """One element of a legacy form field's data."""
        if name == "listEntry":
            self._choices.append(attribute(element, "val"))
        else:
            self._settings[name] = attribute(element, "val")

    def unwritten_text(self, font: str) -> str:
        if self.has_result:
            return ""
        if self._choices:
            chosen = self._settings.get("result") or self._settings.get("default", "0")
            at = int(chosen) if chosen.isdecimal() else 0
            return self._choices[at if at < len(self._choices) else 0]
        if "checkBox" in self._settings:
            return " "
        if symbol := symbol_of_field(self.instruction, font):
            return symbol
        if button := _BUTTON.match(self.instruction):
            return button[1]
        return self._settings.get("default", "")
