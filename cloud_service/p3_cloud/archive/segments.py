"""Stored segments, opened once and kept ready for searching."""

import threading
from collections.abc import Container, Sequence

from p3_cloud.stores.base import Reader
from p3_cloud.stores.cache import Cache
from p3_common import schemes
from p3_common.errors import InputError, NotFoundError
from p3_common.formats import segment
from p3_common.formats.blob import Blob, BlobSlice, MemoryBlob
from p3_common.formats.manifest import SEGMENT_ID_SIZE, SegmentEntry
from p3_common.schemes.base import Index

FOLDER = "segments"


def object_name(segment_id: bytes) -> str:
    if len(segment_id) != SEGMENT_ID_SIZE:
        raise InputError(f"A segment id has {SEGMENT_ID_SIZE} bytes.")
    return f"{FOLDER}/{segment_id.hex()}"


class _MeteredSlice(BlobSlice):
    """What a scheme reads while it opens an index is what it keeps in memory."""

    bytes_read = 0

    def view(self, places: int) -> memoryview | None:
        if not isinstance(self._whole, MemoryBlob):
            return None
        return self._whole.buffer_for(places)[self._offset :][: self.size]

    def read(self, ranges: Sequence[tuple[int, int]]) -> list[bytes]:
        self.bytes_read += sum(length for _, length in ranges)
        return super().read(ranges)


class OpenSegment:
    """Its two halves open separately, so that documents can be read beside a damaged index."""

    def __init__(self, scheme: str, entry: SegmentEntry, blob: Blob, cache: Cache) -> None:
        self.scheme = scheme
        self.entry = entry
        self.blob = blob
        self._cache = cache
        # Python 3.11's cached_property has one lock for all segments, which would open in turn.
        self._opening = threading.RLock()
        self._layout: segment.Layout | None = None
        self._index: Index | None = None

    @property
    def layout(self) -> segment.Layout:
        if self._layout is None:
            with self._opening:
                if self._layout is None:
                    self._layout = segment.Layout.read(self.entry, self.blob)
                    self._cache.put(self.entry.id, self, self._layout.bounds.nbytes)
        return self._layout

    @property
    def index(self) -> Index:
        return self._index or self._open_index()

    def _open_index(self) -> Index:
        with self._opening:
            if self._index is None:
                layout = self.layout  # Refuses a file of another size, version or segment.
                part = _MeteredSlice(self.blob, segment.INDEX_OFFSET, self.entry.index_size)
                self._index = schemes.load(self.scheme).open_index(part, self.entry.index_root)
                self._cache.put(self.entry.id, self, layout.bounds.nbytes + part.bytes_read)
            return self._index


class OpenSegments:
    def __init__(self, store: Reader, cache: Cache | None = None) -> None:
        """The tables of open segments count against the cache, if there is one."""
        self.map = store.map
        self.are_remote = store.is_remote
        self._store = store
        self._cache = cache or Cache()
        self._ids: set[bytes] = set()

    def blob(self, segment_id: bytes) -> Blob:
        """It may hold a file open, until `keep_only` lets it go."""
        blob = self._store.open(object_name(segment_id))
        self._ids.add(segment_id)
        return blob

    def get(self, scheme: str, entry: SegmentEntry) -> OpenSegment:
        """Raises NotFoundError if the store does not have it."""
        blob = self.blob(entry.id)
        known: OpenSegment | None = self._cache.get(entry.id)
        if known is None or known.blob is not blob:
            known = OpenSegment(scheme, entry, blob, self._cache)
            self._cache.put(entry.id, known, 0)
        return known

    def is_stored(self, entry: SegmentEntry) -> bool:
        """Whether the storage itself has a file of the right size, whatever is cached."""
        self.forget(entry.id)
        try:
            return self._store.open(object_name(entry.id)).size == entry.size
        except NotFoundError:
            return False
        finally:
            self.forget(entry.id)

    def forget(self, segment_id: bytes) -> None:
        self._ids.discard(segment_id)
        self._cache.drop([segment_id])
        self._store.forget(object_name(segment_id))

    def keep_only(self, wanted: Container[bytes]) -> None:
        for segment_id in list(self._ids):
            if segment_id not in wanted:
                self.forget(segment_id)
