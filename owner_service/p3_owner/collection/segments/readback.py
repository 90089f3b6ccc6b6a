"""Reads documents and cards back from the cloud, for merges, checks and recovery."""

from collections.abc import Iterator, Sequence

from p3_common.errors import IntegrityError
from p3_common.formats import documents, segment
from p3_common.formats.manifest import SegmentEntry
from p3_owner.collection.versions.rows import About, Row
from p3_owner.keys.keyring import DocumentKeys, Keyring
from p3_owner.storage.cloud import Cloud


def contents(
    cloud: Cloud, keys: DocumentKeys, segment_id: bytes, rows: Sequence[Row]
) -> Iterator[tuple[Row, bytes | None]]:
    """Each encoded content, or None if damaged. It needs nothing else of the segment intact."""
    fetched = cloud.read(segment_id, [(row.offset, row.length) for row in rows])
    for row, sealed in zip(rows, fetched, strict=True):
        try:
            content = documents.unseal(keys.content(row.number), sealed)[: row.about.content_size]
        except IntegrityError:
            content = None
        yield row, content


def rows(
    cloud: Cloud, keyring: Keyring, entry: SegmentEntry, numbers: Sequence[int]
) -> Iterator[Row]:
    """The catalog's rows for some documents, from their segment's table and cards."""
    keys = keyring.keys_of(entry)
    (table,) = cloud.read(entry.id, [segment.table_range(entry)])
    layout = segment.Layout.of_table(entry, table)
    cards = cloud.read(entry.id, [layout.card(number) for number in numbers])
    for number, sealed in zip(numbers, cards, strict=True):
        card = keys.flip_masks(number, documents.open_card(keys.card(number), sealed))
        copy = card.text_copy.offset, card.text_copy.length
        yield Row(About.of_card(card), entry.id, number, *layout.content(number), copy)


def vocabulary(cloud: Cloud, keyring: Keyring, entry: SegmentEntry) -> bytes:
    offset, length = segment.vocabulary_range(entry)
    sealed = b"".join(cloud.read_span(entry.id, offset, offset + length))
    key = keyring.keys_of(entry).vocabulary()
    try:
        return documents.unprefixed(documents.unseal(key, sealed))
    except IntegrityError:
        raise segment.damaged(entry, "has a damaged vocabulary") from None
