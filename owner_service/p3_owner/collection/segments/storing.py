"""Builds a segment and streams it to the cloud. It needs no catalog, so any process can do it."""

import hashlib
import secrets
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace

from p3_common import schemes
from p3_common.formats import documents, segment
from p3_common.formats.contents import text_copy
from p3_common.formats.manifest import SegmentEntry
from p3_common.schemes.base import IndexKey, Scheme
from p3_common.schemes.corpus import Corpus
from p3_owner.collection.drafts import Draft
from p3_owner.collection.fields.writing import field_sections
from p3_owner.collection.segments import columns, vocabulary
from p3_owner.collection.versions.rows import Discarding, Row
from p3_owner.collection.words.sections import of_segment
from p3_owner.keys.keyring import DocumentKeys, Keyring
from p3_owner.storage.cloud import Cloud

Indexer = Callable[[Scheme, IndexKey, Corpus], Iterator[bytes]]
"""Gives the index of some documents, in pieces."""

_TAG_BYTES = 16
# For progress bars only.
_INDEX_BYTES_PER_WORD = 100
_INDEXED = 0.97


def index_here(scheme: Scheme, key: IndexKey, corpus: Corpus) -> Iterator[bytes]:
    return scheme.index_gen(key, corpus)


@dataclass(frozen=True, repr=False)
class Target:
    """A segment that is yet to be built, and its keys."""

    id: bytes
    epoch: int
    scheme: str
    index_key: IndexKey
    keys: DocumentKeys
    manifest_key: bytes

    @classmethod
    def of(cls, keyring: Keyring, segment_id: bytes, epoch: int) -> "Target":
        return cls(
            segment_id,
            epoch,
            keyring.scheme.name,
            keyring.scheme.index_key(keyring.master(epoch), segment_id),
            keyring.document_keys(epoch, segment_id),
            keyring.manifest_key(epoch),
        )


@dataclass(frozen=True, repr=False)
class Stored:
    entry: SegmentEntry
    sections: dict[str, bytes]
    """Of its local file."""
    trashed: dict[int, Discarding]
    """By number, the documents that are stored for the trash alone."""
    order: list[int]
    """For each document, the place of its draft among those that were given."""


class _TextCopies:
    """Of large originals, so that a snippet does not fetch the whole."""

    def __init__(self, keys: DocumentKeys) -> None:
        self.sealed: list[bytes] = []
        self._keys, self._size = keys, 0

    def add(self, number: int, draft: Draft) -> segment.Range | None:
        if not (copy := draft.words.count and text_copy(draft.content)):
            return None
        pieces = list(documents.seal_content(self._keys.text_copy(number), copy))
        self.sealed += pieces
        start, self._size = self._size, self._size + sum(map(len, pieces))
        return start, self._size - start


def store(
    cloud: Cloud,
    indexer: Indexer,
    target: Target,
    given: Sequence[Draft],
    progress: Callable[[float], None],
) -> Stored:
    scheme, keys = schemes.load(target.scheme), target.keys
    order = _secret_order(len(given))
    drafts = [given[place] for place in order]
    expected = _INDEX_BYTES_PER_WORD * sum(draft.words.count for draft in drafts) + 1
    rows: list[Row] = []
    described: list[SegmentEntry] = []
    sections: dict[str, bytes] = {}

    def chunks(beside: Executor) -> Iterator[bytes]:
        yield segment.header(target.id)
        corpus = Corpus.of([draft.words for draft in drafts])
        # An index starts with steps that leave a core free.
        words = beside.submit(_words, corpus, drafts)
        index_size, tail = 0, b""
        for piece in indexer(scheme, target.index_key, corpus):
            index_size += len(piece)
            tail = (tail + piece[-segment.ROOT_SIZE :])[-segment.ROOT_SIZE :]
            progress(min(index_size / expected, _INDEXED))
            yield piece
        offset = segment.INDEX_OFFSET + index_size
        cards, copies = [], _TextCopies(keys)
        for number, draft in enumerate(drafts):
            length = 0
            for piece in documents.seal_content(keys.content(number), draft.content):
                length += len(piece)
                yield piece
            card = draft.about.to_card(carried=draft.trashed is not None)
            if copy := copies.add(number, draft):
                card.text_copy.offset, card.text_copy.length = copy
            rows.append(Row(draft.about, target.id, number, offset, length, copy or (0, 0)))
            offset += length
            progress(_INDEXED + (1 - _INDEXED) * number / len(drafts))
            cards.append(documents.seal_card(keys.card(number), keys.flip_masks(number, card)))
        yield from cards
        yield from copies.sealed
        table = segment.encode_table([row.length for row in rows], list(map(len, cards)))
        yield table
        encoded, word_sections = words.result()
        sections.update(columns.of_rows(rows) | word_sections)
        sealed_words = b"".join(
            documents.seal_content(keys.vocabulary(), documents.prefixed(encoded))
        )
        yield sealed_words
        entry = SegmentEntry(
            target.id,
            target.epoch,
            len(drafts),
            size=0,
            index_size=index_size,
            digest=b"",
            table_digest=hashlib.sha256(table).digest(),
            vocabulary_size=len(sealed_words),
            index_root=tail if scheme.verifiable else b"",
            carried=sum(draft.trashed is not None for draft in drafts),
        )
        described.append(entry)
        yield segment.encode_trailer(entry, target.manifest_key)

    with ThreadPoolExecutor(1, "p3-vocabulary") as beside:
        size, digest = cloud.put_segment(target.id, chunks(beside))
    entry = replace(described[0], size=size, digest=digest)
    trashed = {number: draft.trashed for number, draft in enumerate(drafts) if draft.trashed}
    return Stored(entry, sections, trashed, order)


def _words(corpus: Corpus, drafts: Sequence[Draft]) -> tuple[bytes, dict[str, bytes]]:
    """The vocabulary for the cloud, and the word indexes for the local file."""
    words = vocabulary.of(corpus)
    fields = field_sections([d.fields for d in drafts], [d.about.file for d in drafts])
    return vocabulary.encode(words), of_segment(words, [d.about.name for d in drafts]) | fields


def _secret_order(count: int) -> list[int]:
    """The numbering of a segment's documents. Its randomness takes one call to the system."""
    tags = secrets.token_bytes(_TAG_BYTES * count)
    return sorted(range(count), key=lambda k: tags[_TAG_BYTES * k : _TAG_BYTES * (k + 1)])
