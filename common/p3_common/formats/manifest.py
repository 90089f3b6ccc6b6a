"""The manifest: the numbered, authenticated list of a collection's segments."""

import hashlib
import hmac
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np
from google.protobuf.message import DecodeError
from numpy.typing import NDArray

from p3_common.errors import IntegrityError
from p3_common.formats.framing import Format
from p3_common.formats.lineage import Lineage
from p3_common.formats.prf import derive
from p3_common.wire import sealed_pb2

FORMAT = Format("manifest", b"P3MF", 2)
SEGMENT_ID_SIZE = 16
_MAC_SIZE = 32


@dataclass(frozen=True)
class SegmentEntry:
    id: bytes
    epoch: int
    documents: int
    size: int
    index_size: int
    digest: bytes
    table_digest: bytes
    deleted: bytes = b""
    vocabulary_size: int = 0
    index_root: bytes = b""
    carried: int = 0
    """Documents that were in the trash when it was built, and so are not indexed."""

    @property
    def is_outdated(self) -> bool:
        """Whether it is of version 1, which can be read but not searched."""
        return not self.vocabulary_size

    @property
    def live_count(self) -> int:
        return self.documents - self.deleted_count

    @cached_property
    def deleted_count(self) -> int:
        return int.from_bytes(self.deleted, "little").bit_count()

    def is_live(self, number: int) -> bool:
        marks = self.deleted[number >> 3 : (number >> 3) + 1] or b"\0"
        return number < self.documents and not marks[0] >> (number & 7) & 1

    @cached_property
    def live(self) -> NDArray[np.bool_]:
        """Whether each document is, in an array that is shared and so read-only."""
        marks = np.frombuffer(self.deleted or b"\0", np.uint8)
        live: NDArray[np.bool_] = np.unpackbits(marks, count=self.documents, bitorder="little") == 0
        live.flags.writeable = False
        return live

    def without(self, numbers: Iterable[int]) -> "SegmentEntry":
        """The same segment with these documents marked deleted too."""
        live = self.live.copy()
        live[list(numbers)] = False
        return replace(self, deleted=np.packbits(~live, bitorder="little").tobytes().rstrip(b"\0"))

    def to_message(self) -> sealed_pb2.SegmentEntry:
        return sealed_pb2.SegmentEntry(**{name: getattr(self, name) for name in _ENTRY_FIELDS})

    @classmethod
    def from_message(cls, message: sealed_pb2.SegmentEntry) -> "SegmentEntry":
        if known := _in_use.get(encoded := message.SerializeToString()):
            return known
        entry = cls(**{name: getattr(message, name) for name in _ENTRY_FIELDS})
        least = entry.index_size + entry.vocabulary_size + entry.documents
        if len(entry.id) != SEGMENT_ID_SIZE or least > entry.size:
            raise IntegrityError("The manifest is damaged. Run `p3 check`.")
        _in_use[encoded] = entry
        return entry


_ENTRY_FIELDS = tuple(SegmentEntry.__dataclass_fields__)
_in_use: WeakValueDictionary[bytes, SegmentEntry] = WeakValueDictionary()
"""Manifests follow each other quickly and differ little, so they share their entries."""


@dataclass(frozen=True, repr=False)
class Manifest:
    number: int
    collection: bytes
    scheme: str
    word_rules: int
    epoch: int
    segments: tuple[SegmentEntry, ...]
    digest: bytes
    """SHA-256 of the stored file. A grant carries it, since the cloud cannot check the MAC."""
    lineage: Lineage = field(default_factory=Lineage)
    retired: frozenset[bytes] = frozenset()
    """Segments that were given up, and may still be stored."""

    @cached_property
    def by_id(self) -> dict[bytes, SegmentEntry]:
        return {entry.id: entry for entry in self.segments}

    @property
    def run(self) -> bytes:
        """Which start of the owner wrote it."""
        return self.lineage.run_at(self.number)

    def descends_from(self, earlier: "Manifest") -> bool:
        return self.number > earlier.number and self.lineage.run_at(earlier.number) == earlier.run

    @classmethod
    def decode(cls, data: bytes) -> "Manifest":
        """Parse a stored manifest, without authenticating it."""
        body = body_of(data)
        segments = tuple(map(SegmentEntry.from_message, body.segments))
        return cls(
            body.number,
            body.collection,
            body.scheme,
            body.word_rules,
            body.epoch,
            segments,
            hashlib.sha256(data).digest(),
            Lineage(tuple((run.first, run.id) for run in body.lineage)),
            frozenset(body.retired),
        )


def body_of(data: bytes) -> sealed_pb2.ManifestBody:
    try:
        return sealed_pb2.ManifestBody.FromString(FORMAT.body(data)[:-_MAC_SIZE])
    except DecodeError:
        raise IntegrityError("The manifest is damaged. Run `p3 check`.") from None


def encode(body: sealed_pb2.ManifestBody, key: bytes) -> bytes:
    signed = FORMAT.header + body.SerializeToString()
    return signed + _mac(key, signed)


def authenticate(data: bytes, key: bytes) -> None:
    if not hmac.compare_digest(data[-_MAC_SIZE:], _mac(key, data[:-_MAC_SIZE])):
        raise IntegrityError("The cloud's manifest is damaged or was altered. Run `p3 check`.")


def _mac(key: bytes, signed: bytes) -> bytes:
    return derive(key, "manifest-mac", signed, size=_MAC_SIZE)
