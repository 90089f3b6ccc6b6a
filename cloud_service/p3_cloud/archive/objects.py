"""The manifests and segments in a store, and the rules for changing them."""

import hashlib
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache

from p3_cloud.archive import segments
from p3_cloud.archive.segments import OpenSegments
from p3_cloud.stores.base import Reader, Store
from p3_cloud.stores.cache import Cache
from p3_common.errors import InputError, IntegrityError, NotFoundError, StaleError
from p3_common.formats.manifest import Manifest

MANIFESTS = "manifests"
_MANIFEST_NAME = re.compile(MANIFESTS + r"/([0-9]{20})")
_SEGMENT_NAME = re.compile(segments.FOLDER + r"/([0-9a-f]{32})")
_MOVED_ON = "The collection was reorganised during this request. Try again."


def manifest_name(number: int) -> str:
    return f"{MANIFESTS}/{number:020}"


class ArchiveReader:
    def __init__(self, store: Reader, cache: Cache | None = None) -> None:
        self.store = store
        self.segments = OpenSegments(store, cache)
        self.newest_seen: Manifest | None = None
        self.manifest = lru_cache(maxsize=32)(self._load)

    def latest(self) -> tuple[int, bytes]:
        """The highest manifest's number and bytes; 0 and nothing in an empty store."""
        for _ in range(3):
            number = max(self.manifest_numbers(), default=0)
            try:
                return number, self.store.get(manifest_name(number)) if number else b""
            except NotFoundError:
                continue  # Superseded and discarded since the listing.
        raise StaleError(_MOVED_ON)

    def segment_sizes(self) -> dict[bytes, int]:
        return {
            bytes.fromhex(match[1]): size
            for name, size in self.store.sizes(segments.FOLDER).items()
            if (match := _SEGMENT_NAME.fullmatch(name))
        }

    @contextmanager
    def reading(self, manifest: Manifest) -> Iterator[None]:
        """Tell a segment that a merge took away from one that is lost."""
        try:
            yield
        except NotFoundError as error:
            number, data = self.latest()
            if number > manifest.number:
                current = Manifest.decode(data).by_id
                if any(entry.id not in current for entry in manifest.segments):
                    raise StaleError(_MOVED_ON) from None
            raise IntegrityError(f"{error} Run `p3 check`.") from None

    def _load(self, number: int, digest: bytes) -> Manifest:
        """The manifest that the owner knows by this number and digest."""
        try:
            data = self.store.get(manifest_name(number))
        except NotFoundError:
            latest = max(self.manifest_numbers(), default=0)
            if latest > number:
                raise StaleError(_MOVED_ON) from None
            raise IntegrityError(
                f"The cloud was rolled back: it is at manifest {latest}, and the owner wrote "
                f"{number}. Run `p3 check`."
            ) from None
        manifest = Manifest.decode(data)
        if hashlib.sha256(data).digest() != digest:
            raise IntegrityError(f"The cloud's manifest {number} is damaged. Run `p3 check`.")
        self._saw(manifest)
        return manifest

    def _saw(self, manifest: Manifest) -> None:
        if self.newest_seen is None or manifest.number > self.newest_seen.number:
            self.newest_seen = manifest
            self.segments.keep_only(manifest.by_id)

    def manifest_numbers(self) -> list[int]:
        matches = map(_MANIFEST_NAME.fullmatch, self.store.sizes(MANIFESTS))
        return [int(match[1]) for match in matches if match]


class Archive(ArchiveReader):
    store: Store

    def __init__(self, store: Store, cache: Cache | None = None) -> None:
        super().__init__(store, cache)
        self._changing = threading.Lock()

    def publish(self, data: bytes, previous_digest: bytes) -> None:
        manifest = Manifest.decode(data)
        name = manifest_name(manifest.number)
        with self._changing:
            if previous_digest:
                self._require_successor(manifest, previous_digest)
            elif manifest.number < max(self.manifest_numbers(), default=0):
                raise StaleError("The cloud has a later manifest. Try again.")
            # The same bytes again are a retry whose first answer was lost.
            if not self.store.create(name, data) and self.store.get(name) != data:
                raise StaleError("Another commit took this manifest's number. Try again.")
            if previous_digest:
                # Meanwhile another replica may have used this number, moved on and freed it.
                self._load(manifest.number - 1, previous_digest)
            self._saw(manifest)

    def discard(self, segment_ids: Sequence[bytes], manifests_below: int) -> None:
        """A retired segment never comes back, so no later commit can race its deletion."""
        number, data = self.latest()
        latest = Manifest.decode(data)
        # A manifest of version 1 names no run and retires nothing: all that it lacks may go.
        allowed = latest.retired if latest.run else set(segment_ids) - latest.by_id.keys()
        if not allowed.issuperset(segment_ids):
            raise StaleError("The latest manifest has not retired a segment that was to go.")
        # Oldest first, so that a freed number never follows a manifest that is still stored.
        for old in sorted(self.manifest_numbers()):
            if old < min(manifests_below, number):
                self.store.delete(manifest_name(old))
        for segment_id in segment_ids:
            self.store.delete(segments.object_name(segment_id))
            self.segments.forget(segment_id)

    def _require_successor(self, manifest: Manifest, previous_digest: bytes) -> None:
        previous = self._load(manifest.number - 1, previous_digest)
        for entry in manifest.segments:
            if entry.id not in previous.by_id and not self.segments.is_stored(entry):
                raise InputError("A new segment is not in the cloud. Run the command again.")
