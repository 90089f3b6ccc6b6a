"""A document that is ready to go into a segment."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from p3_common.formats.documents import Content
from p3_common.text.packed_words import Words
from p3_owner.collection import names
from p3_owner.collection.extracts import Extract
from p3_owner.collection.extracts import words_of as words_of
from p3_owner.collection.fields import long_values
from p3_owner.collection.versions.rows import About, Discarding
from p3_readers import Fields

BYTES_PER_WORD = 24
SMALLEST_WEIGHT = 60
"""With these two floors, any full segment takes about the same memory to build."""


def weight_of(words: int, content_size: int) -> int:
    """What a document costs in memory while its segment is built, counted in words."""
    return max(words, content_size // BYTES_PER_WORD, SMALLEST_WEIGHT)


@dataclass(frozen=True, repr=False)
class Draft:
    about: About
    content: bytes
    words: Words
    trashed: Discarding | None = None
    """Set if it is stored for the trash alone, and so has no words."""
    fields: Fields | None = None
    """With the long values shortened. If they are None, they are read later, in the background."""

    @classmethod
    def of(cls, name: str, file: str, content: Content, words: Words) -> "Draft":
        return cls.extracted(Extract.of(name, file, content, words))

    @classmethod
    def extracted(cls, extract: Extract) -> "Draft":
        name, file, size, digest, ocr, content, words, fields, modified = extract
        about = About(name, file, size, digest, words.count, len(content), modified, ocr=ocr)
        return cls(about, content, words, fields=fields)

    @classmethod
    def stored(
        cls,
        about: About,
        content: bytes,
        trashed: Discarding | None = None,
        fields: Fields | None = None,
    ) -> "Draft":
        """Of a content that was read back from the cloud."""
        words = Words(b"", 0) if trashed else words_of(Content.decode(content).text)
        return cls(about, content, words, trashed, fields)

    def flat(self) -> tuple[Any, ...]:
        """In this form it reaches another process several times faster."""
        words = self.words
        return tuple(self.about), self.content, words.packed, words.count, self.trashed, self.fields

    @classmethod
    def of_flat(cls, values: tuple[Any, ...]) -> "Draft":
        about, content, packed, count, trashed, fields = values
        return cls(About._make(about), content, Words(packed, count), trashed, fields)

    def having(self, **facts: Any) -> "Draft":
        return Draft(
            self.about._replace(**facts), self.content, self.words, self.trashed, self.fields
        )

    def moved(self, file: str) -> "Draft":
        return self.having(name=names.moved(self.about.name, self.about.file, file), file=file)

    def keyed(self, keyed_digest: Callable[[bytes], bytes]) -> "Draft":
        """A parser has no keys, so `of` gives plain digests, which must not be stored."""
        about = self.about._replace(digest=keyed_digest(self.about.digest))
        fields = self.fields and long_values.keyed(self.fields, keyed_digest)
        return Draft(about, self.content, self.words, self.trashed, fields)

    @property
    def weight(self) -> int:
        return weight_of(self.words.count, self.about.content_size)
