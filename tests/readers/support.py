"""Reads a file in memory, and asks what a search would find in it."""

import io
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from p3_common.text.matching import holds
from p3_common.text.queries import parse
from p3_common.text.searchable import Text
from p3_readers import Notice, ReadOptions, Record, WholeFile, read

_CASES_FILE = Path(__file__).parents[1] / "data" / "phrases.jsonl"
CASES = [json.loads(line) for line in _CASES_FILE.read_bytes().splitlines()]


@dataclass
class Reading:
    documents: list[WholeFile | Record]
    notices: str

    @property
    def text(self) -> Text:
        [document] = self.documents
        return document.text

    @property
    def records(self) -> dict[str, Record]:
        return {item.id: item for item in self.documents if isinstance(item, Record)}

    def ids(self, phrase: str) -> list[str]:
        return [key for key, record in self.records.items() if holds(record.text, parse(phrase))]

    def found(self, *phrases: str) -> list[str]:
        return [
            phrase
            for phrase in phrases
            if any(holds(document.text, parse(phrase)) for document in self.documents)
        ]

    def missed(self, *phrases: str) -> list[str]:
        return [phrase for phrase in phrases if not self.found(phrase)]


def load(name: str, content: bytes | str, **options: Any) -> Reading:
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    items = list(read(name, file, ReadOptions(**options)))
    return Reading(
        [item for item in items if not isinstance(item, Notice)],
        " ".join(item.message for item in items if isinstance(item, Notice)),
    )
