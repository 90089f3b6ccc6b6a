"""Reads what is left of a damaged segment, or of one that no manifest describes."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain

import numpy as np

from p3_common.errors import IntegrityError
from p3_common.formats import documents, segment
from p3_common.formats.documents import Content
from p3_common.formats.manifest import SegmentEntry
from p3_common.formats.segment import Range
from p3_common.wire.sealed_pb2 import Card
from p3_owner.collection import drafts, names
from p3_owner.collection.versions.rows import About, Row
from p3_owner.keys.keyring import Keyring
from p3_owner.storage.cloud import Cloud

FOLDER = "lost+found"
_TAIL_BYTES = 32 << 20


def rows(
    cloud: Cloud, keyring: Keyring, entry: SegmentEntry, numbers: Iterable[int]
) -> Iterator[Row]:
    """A row for each of these documents, so that none is dropped until an admin removes it."""
    remains = Remains(cloud, keyring, entry)
    for number in numbers:
        about = remains.about(number) or _unreadable(entry, number)
        yield Row(about, entry.id, number, *remains.place(number))


def entry_of(cloud: Cloud, keyring: Keyring, segment_id: bytes, size: int) -> SegmentEntry | None:
    """What a segment says of itself; None if it is not under one of these keys."""
    tail = b"".join(cloud.read_span(segment_id, max(size - _TAIL_BYTES, 0), size))
    keys = {epoch: keyring.manifest_key(epoch) for epoch in keyring.masters}
    trailer = tail[-segment.TRAILER_SIZE :]
    return segment.decode_trailer(segment_id, size, trailer, keys.get) or _entry_of_version_1(
        keyring, segment_id, size, tail
    )


def _entry_of_version_1(
    keyring: Keyring, segment_id: bytes, size: int, tail: bytes
) -> SegmentEntry | None:
    """It ends in its table, whose sizes are small numbers, unlike the ciphertext before it."""
    values = np.frombuffer(tail[len(tail) % 8 :], "<u8")
    beyond = np.flatnonzero(values > size)
    sizes = values[beyond[-1] + 1 :] if len(beyond) else values[:0]
    count, table = len(sizes) // 2, sizes.tobytes()
    index_size = size - segment.INDEX_OFFSET - len(table) - int(sizes.sum())
    if not count or index_size < 0:
        return None
    last_card = tail[: -len(table)][-int(sizes[-1]) :]
    for epoch in keyring.masters:
        keys = keyring.document_keys(epoch, segment_id, is_outdated=True)
        with suppress(IntegrityError):
            documents.unseal(keys.card(count - 1), last_card)
            digest = hashlib.sha256(table).digest()
            return SegmentEntry(segment_id, epoch, count, size, index_size, b"", digest)
    return None


def _unreadable(entry: SegmentEntry, number: int) -> About:
    """Named as the records of one file, so that one `p3 rm` takes them all."""
    file = f"{FOLDER}/{entry.id.hex()}"
    return About(names.of_record(file, str(number)), file, 0, b"", 0, 0)


class Remains:
    """What the cloud still has of a segment after its index."""

    def __init__(self, cloud: Cloud, keyring: Keyring, entry: SegmentEntry) -> None:
        self._entry = entry
        self._keyring = keyring
        self._keys = keyring.keys_of(entry)
        self._start = segment.INDEX_OFFSET + entry.index_size
        end = min(cloud.segment_sizes().get(entry.id, 0), entry.size)
        self._data = memoryview(b"".join(cloud.read_span(entry.id, self._start, end)))
        try:
            self._layout = segment.Layout.of_table(entry, self._bytes(segment.table_range(entry)))
        except IntegrityError:
            self._layout = segment.Layout.of_sizes(entry, self._sizes_by_trial())

    def place(self, number: int) -> Range:
        return self._layout.content(number)

    def content(self, number: int) -> bytes | None:
        """With its padding."""
        with suppress(IntegrityError):
            return documents.unseal(self._keys.content(number), self._bytes(self.place(number)))
        return None

    def card(self, number: int) -> Card | None:
        with suppress(IntegrityError):
            sealed = self._bytes(self._layout.card(number))
            card = documents.open_card(self._keys.card(number), sealed)
            return self._keys.flip_masks(number, card)
        return None

    def about(self, number: int) -> About | None:
        """Without its card, a document loses its name and its date."""
        if card := self.card(number):
            return About.of_card(card)
        if (padded := self.content(number)) is None:
            return None
        content = Content.decode(padded)
        name = f"{FOLDER}/{self._entry.id.hex()}-{number}"
        draft = drafts.Draft.of(name, name, content, drafts.words_of(content.text))
        return draft.keyed(self._keyring.digest).about

    def _sizes_by_trial(self) -> list[int]:
        """The table's sizes, up to the first damaged item. Those after it are given as 0."""
        numbers = range(self._entry.documents)
        sizes, rest = [], self._data
        for key in chain(map(self._keys.content, numbers), map(self._keys.card, numbers)):
            if not (size := documents.sealed_size(key, rest)):
                break
            sizes.append(size)
            rest = rest[size:]
        return sizes + [0] * (2 * len(numbers) - len(sizes))

    def _bytes(self, place: Range) -> bytes:
        offset, length = place
        return bytes(self._data[offset - self._start :][:length])
