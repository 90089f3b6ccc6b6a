"""What the owner knows of a stored document."""

import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from p3_common.wire.sealed_pb2 import Card
from p3_owner.collection.names import shown

Place = tuple[bytes, int]
"""A segment's id, and a document's number in it."""

LIVE, TRASHED, GONE = range(3)
"""A version's states, which it passes through in this order."""
DAMAGED, SALVAGED = 1, 2
"""The bits of a version's flaws: its content cannot be read, or its card was guessed at."""

REMOVED = "removed"
REPLACED = "replaced"
SUPERSEDED = "superseded"
"""By a repair, which may have guessed which version is the later."""

ALONE = -1
"""The origin of a file that came with no folder, or was moved."""

_SUPERSEDED_DAYS = 30


def now() -> int:
    """Dates are Unix microseconds."""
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
    restored: int = 0
    origin: int = 0
    arrived: int = 0

    @property
    def shown_name(self) -> str:
        return shown(self.name)

    def is_same(self, other: "About") -> bool:
        return (self.name, self.file, self.digest) == (other.name, other.file, other.digest)

    def values(self) -> tuple[object, ...]:
        return (self.name.encode(), self.file.encode(), *self[2:])

    @classmethod
    def of(cls, values: Sequence[Any]) -> "About":
        name, file, *rest = values[: len(cls._fields)]
        return cls._make((name.decode(), file.decode(), *rest))

    def to_card(self, *, carried: bool) -> Card:
        file = "" if self.file == self.name else self.file
        return Card(**{**self._asdict(), "file": file, "ocr": bool(self.ocr), "carried": carried})

    @classmethod
    def of_card(cls, card: Card) -> "About":
        return cls(*(getattr(card, name) for name in cls._fields))._replace(
            file=card.file or card.name,
            modified=card.modified if card.HasField("modified") else None,
        )


class Discarding(NamedTuple):
    """The change that moved a version to the trash."""

    stamp: int
    """Orders the changes, whatever the clock says."""
    user: str
    cause: str
    time: int = 0
    """In Unix microseconds. The commit sets it."""

    def expires(self, trash_days: float) -> float:
        """In Unix seconds."""
        days = max(trash_days, _SUPERSEDED_DAYS) if self.cause == SUPERSEDED else trash_days
        return self.time / 1e6 + days * 86400


KEPT = Discarding(0, "", "")
"""In place of a discarding, for a version that is not in the trash."""


class Version(NamedTuple):
    about: About
    id: int
    """It outlives merges. A later commit gives higher ones."""
    flaws: int = 0
    why: Discarding = KEPT

    @property
    def arrival(self) -> int:
        """For a version that continues this one. A recovery may have lowered the ids."""
        return min(self.about.arrived or self.id, self.id)

    @classmethod
    def of(cls, values: Sequence[Any]) -> "Version":
        version, flaws, *why = values[len(About._fields) :]
        return cls(About.of(values), version, flaws, Discarding(*why) if why[0] else KEPT)


ABOUT_COLUMNS = ", ".join(About._fields)
COLUMNS = ", ".join((ABOUT_COLUMNS, "id", "flaws", *Discarding._fields))


class Row(NamedTuple):
    """A document, and where one segment has its sealed content."""

    about: About
    segment: bytes
    number: int
    offset: int
    length: int
    text_copy: tuple[int, int] = (0, 0)
    """As the card has it, if this row comes from one."""

    @property
    def place(self) -> Place:
        return self.segment, self.number


class Fingerprint(NamedTuple):
    """Of a file's bytes and how they were read. While it is stored, the file is stored whole."""

    value: bytes
    documents: int
    how_read: Mapping[str, object] | None = None
    """For the file's unchanged documents too."""


def after(prefix: str) -> bytes:
    """Above every name that starts so."""
    return prefix.encode() + b"\xff"  # No UTF-8 holds this byte.
