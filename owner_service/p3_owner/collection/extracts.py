"""What is made of a document without any key, and so can be made in a parser process."""

import hashlib
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from p3_common.errors import LimitError
from p3_common.formats.contents import Content
from p3_common.text.packed_words import Words
from p3_common.text.searchable import Text
from p3_common.text.words import split
from p3_owner.collection.fields.long_values import shortened
from p3_readers import Fields

_STRETCH = 1 << 16
_BLANK = re.compile("[ \n]")


def words_of(text: Text, limit: float = math.inf) -> Words:
    """Long fields are split a stretch at a time, so a text far over the limit is refused early."""
    fields = []
    count = 0
    for field in text.fields():
        stretches = []
        for stretch in _stretches(field):
            if words := split(stretch):
                count += len(words)
                stretches.append(" ".join(words))
            if count > limit:
                raise LimitError(
                    f"It is over the limit of {limit:,} words in a document. Split it."
                )
        fields.append(stretches)
    return Words(Words.of(fields).packed, count)


def _stretches(field: str) -> Iterator[str]:
    start = 0
    while cut := _BLANK.search(field, start + _STRETCH):
        yield field[start : cut.start()]
        start = cut.start()
    yield field[start:]


class Extract(NamedTuple):
    name: str
    file: str
    size: int
    digest: bytes
    ocr: bool
    content: bytes
    words: Words
    fields: Fields
    modified: int | None = None
    """The date that its content gives it, in Unix microseconds."""

    @classmethod
    def of(
        cls, name: str, file: str, content: Content, words: Words, fields: Fields = ()
    ) -> "Extract":
        encoded = content.encode()
        digest = hashlib.sha256(encoded).digest()
        size, ocr = len(content.original), content.text.ocr
        return cls(name, file, size, digest, ocr, encoded, words, shortened(fields, content.text))

    def __repr__(self) -> str:
        return "Extract(...)"
