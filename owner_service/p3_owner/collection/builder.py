"""Builds a segment and streams it to the cloud."""

import hashlib
import secrets
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace

from p3_common.formats import documents, segment
from p3_common.formats.manifest import SegmentEntry
from p3_common.schemes.base import IndexKey, Scheme
from p3_common.schemes.corpus import Corpus
from p3_owner.collection import vocabulary
from p3_owner.collection.changes import NewSegment
from p3_owner.collection.commits import Collection
from p3_owner.collection.drafts import Draft
from p3_owner.collection.rows import Row

Indexer = Callable[[Scheme, IndexKey, Corpus], Iterator[bytes]]
"""Gives the index of some documents, in pieces."""

_TAG_BYTES = 16
# For progress bars only.
_INDEX_BYTES_PER_WORD = 100
_INDEXED = 0.97


def index_here(scheme: Scheme, key: IndexKey, corpus: Corpus) -> Iterator[bytes]:
    return scheme.index_gen(key, corpus)


def _in_secret_order(drafts: Sequence[Draft]) -> list[Draft]:
    """The numbering of a segment's documents. Its randomness takes one call to the system."""
    tags = secrets.token_bytes(_TAG_BYTES * len(drafts))
    order = sorted(range(len(drafts)), key=lambda k: tags[_TAG_BYTES * k : _TAG_BYTES * (k + 1)])
    return [drafts[k] for k in order]


class Builder:
    def __init__(self, collection: Collection, indexer: Indexer, full_weight: int) -> None:
        self.full_weight = full_weight
        self._collection = collection
        self._indexer = indexer
        self._large = threading.Lock()

    def room_for(self, weight: int) -> AbstractContextManager[object]:
        """Large segments are built one at a time, which bounds memory. Small ones never wait."""
        return self._large if weight > self.full_weight / 8 else nullcontext()

    @contextmanager
    def building(
        self, drafts: Sequence[Draft], progress: Callable[[float], None]
    ) -> Iterator[NewSegment | None]:
        """A stored segment of these documents, to commit within the block."""
        if not drafts:
            yield None
            return
        shuffled = _in_secret_order(drafts)
        with self._collection.unfinished.new_segment() as (segment_id, epoch):
            yield self._upload(segment_id, epoch, shuffled, progress)

    def _upload(
        self, segment_id: bytes, epoch: int, drafts: list[Draft], progress: Callable[[float], None]
    ) -> NewSegment:
        keyring = self._collection.keys.keyring
        index_key = keyring.scheme.index_key(keyring.master(epoch), segment_id)
        keys = keyring.document_keys(epoch, segment_id)
        expected = _INDEX_BYTES_PER_WORD * sum(draft.words.count for draft in drafts) + 1
        rows: list[Row] = []
        described: list[SegmentEntry] = []

        def chunks(beside: Executor) -> Iterator[bytes]:
            yield segment.header(segment_id)
            corpus = Corpus.of([draft.words for draft in drafts])
            # An index starts with steps that leave a core free.
            words = beside.submit(vocabulary.encode, corpus)
            index_size, tail = 0, b""
            for piece in self._indexer(keyring.scheme, index_key, corpus):
                index_size += len(piece)
                tail = (tail + piece[-segment.ROOT_SIZE :])[-segment.ROOT_SIZE :]
                progress(min(index_size / expected, _INDEXED))
                yield piece
            offset = segment.INDEX_OFFSET + index_size
            cards = []
            for number, draft in enumerate(drafts):
                length = 0
                for piece in documents.seal_content(keys.content(number), draft.content):
                    length += len(piece)
                    yield piece
                rows.append(Row(draft.about, segment_id, number, offset, length))
                offset += length
                card = draft.about.to_card(carried=draft.trashed is not None)
                progress(_INDEXED + (1 - _INDEXED) * number / len(drafts))
                cards.append(documents.seal_card(keys.card(number), card))
            yield from cards
            table = segment.encode_table([row.length for row in rows], list(map(len, cards)))
            yield table
            sealed_words = b"".join(
                documents.seal_content(keys.vocabulary(), documents.prefixed(words.result()))
            )
            yield sealed_words
            entry = SegmentEntry(
                segment_id,
                epoch,
                len(rows),
                size=0,
                index_size=index_size,
                digest=b"",
                table_digest=hashlib.sha256(table).digest(),
                vocabulary_size=len(sealed_words),
                index_root=tail if keyring.scheme.verifiable else b"",
                carried=sum(draft.trashed is not None for draft in drafts),
            )
            described.append(entry)
            yield segment.encode_trailer(entry, keyring.manifest_key(epoch))

        with ThreadPoolExecutor(1, "p3-vocabulary") as beside:
            size, digest = self._collection.cloud.put_segment(segment_id, chunks(beside))
        return NewSegment(replace(described[0], size=size, digest=digest), rows, drafts)
