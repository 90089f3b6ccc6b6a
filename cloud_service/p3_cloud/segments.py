"""Stored segments, opened once and kept ready for searching."""

from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property

from p3_cloud.stores.base import Store
from p3_common import schemes, segment
from p3_common.blob import Blob, BlobSlice
from p3_common.errors import InputError
from p3_common.manifest import SEGMENT_ID_SIZE, SegmentEntry
from p3_common.schemes.base import Index

FOLDER = "segments"


def object_name(segment_id: bytes) -> str:
    if len(segment_id) != SEGMENT_ID_SIZE:
        raise InputError(f"A segment id has {SEGMENT_ID_SIZE} bytes.")
    return f"{FOLDER}/{segment_id.hex()}"


@dataclass
class OpenSegment:
    """Its two halves open separately, so that documents can be read beside a damaged index."""

    scheme: str
    entry: SegmentEntry
    blob: Blob

    @cached_property
    def layout(self) -> segment.Layout:
        return segment.Layout.read(self.entry, self.blob)

    @cached_property
    def index(self) -> Index:
        _ = self.layout  # Refuses a file of another size, version or segment.
        part = BlobSlice(self.blob, segment.INDEX_OFFSET, self.entry.index_size)
        return schemes.load(self.scheme).open_index(part)


class OpenSegments:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._open: dict[bytes, OpenSegment] = {}

    def get(self, scheme: str, entry: SegmentEntry) -> OpenSegment:
        """Raises NotFoundError if the store does not have it."""
        blob = self._store.open(object_name(entry.id))
        known = self._open.get(entry.id)
        if known is None or known.blob is not blob:
            known = self._open[entry.id] = OpenSegment(scheme, entry, blob)
        return known

    def forget(self, segment_id: bytes) -> None:
        self._open.pop(segment_id, None)
        self._store.forget(object_name(segment_id))

    def keep_only(self, wanted: Container[bytes]) -> None:
        for segment_id in list(self._open):
            if segment_id not in wanted:
                self.forget(segment_id)
