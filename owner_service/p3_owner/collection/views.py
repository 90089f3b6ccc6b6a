"""What one user may see of one state of the collection."""

import secrets
import threading
import time
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from p3_common.errors import StaleError
from p3_common.evaluation import Mask
from p3_common.formats.manifest import Manifest, SegmentEntry
from p3_common.rpc.callers import Caller
from p3_owner.access.folders import Folders
from p3_owner.collection.arrangements import Arrangement
from p3_owner.collection.commits import Collection
from p3_owner.collection.recent import CHANGED, KEPT_SECONDS


@dataclass(frozen=True, repr=False)
class View:
    manifest: Manifest
    folders: Folders
    _arrangements: Mapping[bytes, Arrangement]

    @cached_property
    def segments(self) -> list[SegmentEntry]:
        """Those in which the user may see a document."""
        if self.folders.restricted:
            return [entry for entry in self.manifest.segments if entry.id in self._masks]
        return [entry for entry in self.manifest.segments if entry.live_count]

    def mask(self, entry: SegmentEntry) -> Mask:
        """The live documents that the user may see."""
        return self._masks[entry.id] if self.folders.restricted else entry.live

    def numbers(self, segment: bytes, known_as: list[int]) -> list[int] | None:
        """A user with folders knows documents by rank. None if any is not one of theirs."""
        if not self.folders.restricted:
            entry = self.manifest.by_id.get(segment)
            return known_as if entry and all(map(entry.is_live, known_as)) else None
        if segment not in self._masks:
            return None
        visible = np.flatnonzero(self._masks[segment])
        if max(known_as, default=0) >= len(visible):
            return None
        numbers: list[int] = visible[known_as].tolist()
        return numbers

    @cached_property
    def _masks(self) -> dict[bytes, Mask]:
        masks = {}
        for entry in self.manifest.segments:
            mask = self._arrangements[entry.id].within(self.folders.prefixes)
            if mask is not None and entry.deleted:
                mask &= entry.live
            if mask is not None and mask.any():
                masks[entry.id] = mask
        return masks


class Views:
    def __init__(self, collection: Collection) -> None:
        self._collection = collection
        self._arrangements: dict[bytes, Arrangement] = {}
        self._lock = threading.Lock()
        self._named: OrderedDict[tuple[str, int], tuple[float, View]] = OrderedDict()
        self._latest: dict[Folders, View] = {}
        self._arranged_at: Manifest | None = None
        self._mendings = 0

    def current(self, caller: Caller) -> View:
        collection = self._collection
        manifest, folders = collection.current(), collection.users.folders(caller)
        if not folders.restricted:
            return View(manifest, folders, {})
        view = self._latest.get(folders)
        if view is None or view.manifest is not manifest:
            # The catalog and the manifest change together, under this lock.
            with collection.catalog.database.lock:
                self._arrange(manifest := collection.last_written)
                view = self._latest[folders] = View(manifest, folders, self._arrangements)
        return view

    def name(self, caller: Caller, view: View) -> int:
        """A number for `recall`. For a user with folders it is random, and counts no commits."""
        if not view.folders.restricted:
            return view.manifest.number
        token, now = secrets.randbits(62) | 1 << 62, time.monotonic()
        with self._lock:
            while self._named and next(iter(self._named.values()))[0] < now - KEPT_SECONDS:
                self._named.popitem(last=False)
            self._named[caller.id, token] = (now, view)
        return token

    def recall(self, caller: Caller, token: int) -> View:
        """Raises StaleError if that state is gone, or the user's folders have changed since."""
        self._collection.current()
        history, folders = self._collection.history, self._collection.users.folders(caller)
        if not folders.restricted:
            return View(history.get(token), folders, {})
        _, view = self._named.get((caller.id, token), (0, None))
        if view is None or view.folders != folders:
            raise StaleError(CHANGED)
        history.get(view.manifest.number)
        return view

    def _arrange(self, manifest: Manifest) -> None:
        if manifest is not self._arranged_at:
            # Mending a segment renames its documents.
            old = self._arrangements if self._mendings == self._collection.mendings else {}
            self._arrangements = {
                entry.id: old.get(entry.id) or self._collection.catalog.arrangement(entry)
                for entry in manifest.segments
            }
            self._latest, self._arranged_at = {}, manifest
            self._mendings = self._collection.mendings
