"""A document that is ready to go into a segment."""

import hashlib
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from p3_common.errors import LimitError
from p3_common.formats.documents import Content
from p3_common.text.packed_words import Words
from p3_common.text.searchable import Text
from p3_common.text.words import split
from p3_owner.collection.rows import About, Discarding

BYTES_PER_WORD = 24
SMALLEST_WEIGHT = 60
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


@dataclass(frozen=True, repr=False)
class Draft:
    about: About
    content: bytes
    words: Words
    trashed: Discarding | None = None
    """Set if it is stored for the trash alone, and so has no words."""

    @classmethod
    def of(cls, name: str, file: str, content: Content, words: Words) -> "Draft":
        encoded = content.encode()
        digest = hashlib.sha256(encoded).digest()
        size, ocr = len(content.original), content.text.ocr
        about = About(name, file, size, digest, words.count, len(encoded), ocr=ocr)
        return cls(about, encoded, words)

    @classmethod
    def stored(cls, about: About, content: bytes, trashed: Discarding | None = None) -> "Draft":
        """Of a content that was read back from the cloud."""
        words = Words(b"", 0) if trashed else words_of(Content.decode(content).text)
        return cls(about, content, words, trashed)

    def having(self, **facts: Any) -> "Draft":
        return Draft(self.about._replace(**facts), self.content, self.words, self.trashed)

    def keyed(self, keyed_digest: Callable[[bytes], bytes]) -> "Draft":
        """A parser has no keys, so `of` gives a plain digest, which must not be stored."""
        return self.having(digest=keyed_digest(self.about.digest))

    @property
    def weight(self) -> int:
        """What it costs in memory while its segment is built, counted in words."""
        return max(self.words.count, self.about.content_size // BYTES_PER_WORD, SMALLEST_WEIGHT)
