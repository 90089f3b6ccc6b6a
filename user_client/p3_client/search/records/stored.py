"""A record as it was stored, with its nesting and types."""

import json
import re
from contextlib import suppress
from typing import Any, NamedTuple

from p3_client.search.match import Match
from p3_common.fields.records import cells_of

_JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
_BETWEEN_TOKENS = re.compile(r"[\r\n\t]\s*")
_NOT_PRINTABLE = re.compile(r"[^ -~]+")


class Stored(NamedTuple):
    value: Any = None
    source: str = ""
    """The JSON as it was written, if it is strictly that."""

    def as_json(self) -> str:
        """On one line. The source keeps every digit of a number, which a float does not."""
        if not self.source:
            return json.dumps(self.value)
        line = _BETWEEN_TOKENS.sub(" ", self.source)
        return _NOT_PRINTABLE.sub(lambda found: json.dumps(found[0])[1:-1], line)


def may_be_record(match: Match) -> bool:
    return match.name != match.file or match.name.lower().endswith(_JSON_SUFFIXES)


def stored(match: Match) -> Stored:
    """A row is a dict of its cells, and a line or message its text. A document has no value."""
    if not may_be_record(match):
        return Stored()
    original = match.original()
    text = match.content().text
    if cells := cells_of(match.file, original, text):
        return Stored(dict(cells.named()))
    with suppress(ValueError, RecursionError):
        source = original.decode("utf-8-sig").strip()
        with suppress(ValueError):
            return Stored(json.loads(source, parse_constant=_refuse), source)
        return Stored(json.loads(source, parse_constant=str, strict=False))
    return Stored(text.content.rstrip("\r\n") if match.name != match.file else None)


def _refuse(constant: str) -> None:
    raise ValueError("JSON has no NaN and no Infinity.")
