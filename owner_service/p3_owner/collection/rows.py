"""What the owner knows of a stored document, and of a change to the stored documents."""

import time
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from p3_common.wire.sealed_pb2 import Card
from p3_owner.collection.arrangements import Arrangement
from p3_owner.collection.names import is_part

Place = tuple[bytes, int]
"""A segment's id, and a document's number in it."""

REMOVED = "removed"
REPLACED = "replaced"
SUPERSEDED = "superseded"
"""By a repair, which may have guessed which version is the later."""

_SUPERSEDED_DAYS = 30


def now() -> int:
    """Dates and stamps are Unix microseconds."""
    return time.time_ns() // 1000


class About(NamedTuple):
    """What a card says. The message `Card` explains each field."""

    name: str
    file: str
    size: int
    digest: bytes
    words: int
    content_size: int
    modified: int | None = None
    added: int = 0
    reader: int = 0
    abilities: int = 0
    options: bytes = b""
    ocr: bool = False
    append_key: bytes = b""

    @property
    def shown_name(self) -> str:
        return self.file if is_part(self.name) else self.name

    def is_same(self, other: "About") -> bool:
        return (self.name, self.file, self.digest) == (other.name, other.file, other.digest)

    def to_card(self, *, carried: bool) -> Card:
        file = "" if self.file == self.name else self.file
        return Card(**{**self._asdict(), "file": file, "carried": carried})

    @classmethod
    def of_card(cls, card: Card) -> "About":
        return cls(*(getattr(card, name) for name in cls._fields))._replace(
            file=card.file or card.name,
            modified=card.modified if card.HasField("modified") else None,
        )


class Row(NamedTuple):
    about: About
    segment: bytes
    number: int
    offset: int
    length: int

    @property
    def place(self) -> Place:
        return self.segment, self.number

    def values(self) -> tuple[object, ...]:
        name, file, *rest = self.about
        return (name.encode(), file.encode(), *rest, *self[1:])

    @classmethod
    def of(cls, values: Sequence[Any]) -> "Row":
        name, file, *rest, ocr, append_key = values[:_ABOUT]
        about = About._make((name.decode(), file.decode(), *rest, bool(ocr), append_key))
        return cls(about, *values[_ABOUT : _ABOUT + 4])


_ABOUT = len(About._fields)
COLUMNS = ", ".join((*About._fields, *Row._fields[1:]))


class Discarding(NamedTuple):
    """The change that moved a document to the trash."""

    stamp: int
    user: str
    cause: str

    def expires(self, trash_days: float) -> float:
        """In Unix seconds."""
        days = max(trash_days, _SUPERSEDED_DAYS) if self.cause == SUPERSEDED else trash_days
        return self.stamp / 1e6 + days * 86400


class TrashRow(NamedTuple):
    row: Row
    why: Discarding


class Fingerprint(NamedTuple):
    """Of a file's bytes and how they were read. While it is stored, the file is stored whole."""

    value: bytes
    documents: int
    how_read: Mapping[str, object] | None = None
    """For the file's unchanged documents too."""


@dataclass(frozen=True, repr=False)
class Moved:
    sources: Set[bytes]
    target: bytes
    steps: Sequence[str]
    arrangement: Arrangement
    """The target's, so that a search by a user with folders need not wait for the rows."""


@dataclass(repr=False)
class Delta:
    """What one commit does to the catalog."""

    removed: list[Row] = field(default_factory=list)
    added: list[Row] = field(default_factory=list)
    moved: Moved | None = None
    """By a merge, which leaves their files unchanged."""
    trashed: list[TrashRow] = field(default_factory=list)
    purged: list[Place] = field(default_factory=list)
    """These leave the trash."""
    dead: list[Place] = field(default_factory=list)
    """These are marked deleted in the manifest."""
    fingerprints: Mapping[str, Fingerprint] = field(default_factory=dict)


def after(prefix: str) -> bytes:
    """Above every name that starts so."""
    return prefix.encode() + b"\xff"  # No UTF-8 holds this byte.
