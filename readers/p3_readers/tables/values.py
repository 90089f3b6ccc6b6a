"""What a cell or a JSON value says, which may itself be written in HTML or JSON."""

import json
import re

from p3_common.errors import LimitError
from p3_readers.base import ReadOptions
from p3_readers.characters.escapes import without_byte_escapes
from p3_readers.characters.terminal_codes import without_terminal_codes
from p3_readers.characters.text_builder import well_formed
from p3_readers.tables.json_syntax import DECODER

NOT_PLAIN = re.compile('[<&\\\\"\x1b\x80-\xbf\ud800-\udfff]')
"""A value without any of these says just what it spells."""
_JSON = re.compile(r'(?:\[\s*)?\{\s*"|\[\s*"')
_LONGEST_NAME = 1000


class Values:
    """Collects the texts of one document, and the fields that they are the values of."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self.texts: list[str] = []
        self.fields: list[tuple[str, str]] = []

    def add(self, name: str, value: object, depth: int = 0) -> None:
        """Takes a string, or what `DECODER` gives. A value without a name is only text."""
        if isinstance(value, str):
            if NOT_PLAIN.search(value):
                self._add_written(name, value, depth)
            elif value:
                self.texts.append(value)
                if name:
                    self.fields.append((name, value))
        elif isinstance(value, bool):
            self.add(name, "true" if value else "false")
        elif isinstance(value, tuple | list):
            if depth >= self._options.max_json_depth:
                raise too_deep(self._options)
            if isinstance(value, list):
                for item in value:
                    self.add(name, item, depth + 1)
                return
            for key, item in value:
                dotted = f"{name}.{key}"[:_LONGEST_NAME] if name else key[:_LONGEST_NAME]
                self.add(well_formed(dotted), item, depth + 1)

    def _add_written(self, name: str, value: str, depth: int) -> None:
        first = len(self.texts)
        if not self._add_json(name, value, depth):
            shown = well_formed(without_terminal_codes(without_byte_escapes(value)))
            if "<" in shown or "&" in shown:
                from p3_readers.markup.reader import without_markup

                self.texts += without_markup(shown, self._options)
            else:
                self.texts.append(shown)
        if name and (whole := "\n".join(filter(None, self.texts[first:]))):
            self.fields.append((name, whole))

    def _add_json(self, name: str, value: str, depth: int) -> bool:
        """JSON must run to the end of the value. A log puts a time or a level before it."""
        start = _JSON.search(value)
        if not start or not value.rstrip().endswith(("}", "]")):
            return False
        inner = Values(self._options)
        try:
            parsed = DECODER.decode(value[start.start() :])
            inner.add("", value[: start.start()].strip())
            inner.add(name, parsed, depth)
        except (json.JSONDecodeError, RecursionError, LimitError):
            return False
        self.texts += inner.texts
        self.fields += [field for field in inner.fields if name and field[0] != name]
        return True


def too_deep(options: ReadOptions) -> LimitError:
    return LimitError(
        f"Its JSON is nested deeper than {options.max_json_depth} levels. "
        "Flatten it, or name it .txt to add it as plain text."
    )
