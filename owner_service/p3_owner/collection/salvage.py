"""The catalog's rows for a damaged segment, in a recovery that was told to accept damage."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from p3_common.errors import IntegrityError
from p3_common.formats import documents, segment
from p3_common.formats.documents import Content
from p3_common.formats.manifest import SegmentEntry
from p3_common.formats.segment import Range
from p3_owner.collection import drafts, names
from p3_owner.collection.catalog import About, Row
from p3_owner.keys.keyring import Keyring
from p3_owner.storage.cloud import Cloud

_FOLDER = "lost+found"


def rows(cloud: Cloud, keyring: Keyring, entry: SegmentEntry) -> Iterator[Row]:
    """A row for every live document, so that none is dropped until an admin removes it."""
    remains = _Remains(cloud, keyring, entry)
    for number in filter(entry.is_live, range(entry.documents)):
        about = remains.from_card(number) or remains.from_content(number)
        yield Row(about or _unreadable(entry, number), entry.id, number, *remains.content(number))


def _unreadable(entry: SegmentEntry, number: int) -> About:
    """Named as the records of one file, so that one `p3 rm` takes them all."""
    file = f"{_FOLDER}/{entry.id.hex()}"
    return About(names.of_record(file, str(number)), file, 0, b"", 0, 0)


class _Remains:
    """What the cloud still has of a segment after its index."""

    def __init__(self, cloud: Cloud, keyring: Keyring, entry: SegmentEntry) -> None:
        self._entry = entry
        self._keyring = keyring
        self._keys = keyring.document_keys(entry.epoch, entry.id)
        self._start = segment.INDEX_OFFSET + entry.index_size
        end = min(cloud.segment_sizes().get(entry.id, 0), entry.size)
        self._data = memoryview(b"".join(cloud.read_span(entry.id, self._start, end)))
        try:
            self._layout = segment.Layout.of_table(entry, self._bytes(segment.table_range(entry)))
        except IntegrityError:
            self._layout = segment.Layout.of_sizes(entry, self._sizes_by_trial())

    def content(self, number: int) -> Range:
        return self._layout.content(number)

    def from_card(self, number: int) -> About | None:
        with suppress(IntegrityError):
            sealed = self._bytes(self._layout.card(number))
            return About.of_card(documents.open_card(self._keys.card(number), sealed))
        return None

    def from_content(self, number: int) -> About | None:
        """A content holds all that its card does but the name."""
        with suppress(IntegrityError):
            sealed = self._bytes(self.content(number))
            content = Content.decode(documents.unseal(self._keys.content(number), sealed))
            name = f"{_FOLDER}/{self._entry.id.hex()}-{number}"
            draft = drafts.Draft.of(name, name, content, drafts.words_of(content.text))
            return draft.keyed(self._keyring.digest).about
        return None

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
