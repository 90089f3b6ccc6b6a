"""Moves the collection to a new master key, segment by segment."""

import threading

from p3_common.errors import BusyError, IntegrityError
from p3_owner.collection.progress import Progress
from p3_owner.collection.writing.changes import Change
from p3_owner.parts import Parts
from p3_owner.upkeep.merging import Merger


class Rotation:
    def __init__(self, parts: Parts, merger: Merger) -> None:
        self._parts = parts
        self._merger = merger
        self._running = threading.Lock()

    def run(self, progress: Progress) -> None:
        # One that was just cancelled may take a moment to notice.
        if not self._running.acquire(timeout=5):
            raise BusyError("A rotation is already running. Wait for it to end.")
        try:
            self._rotate(progress)
        finally:
            self._running.release()

    def _rotate(self, progress: Progress) -> None:
        collection, keys = self._parts.collection, self._parts.keys
        collection.sync()
        if collection.collector.survey().strays:
            raise IntegrityError(
                "The cloud has segments that are not part of the collection, and that no key "
                "would open after a rotation. Run `p3 check` first."
            )
        if len(keys.keyring.masters) == 1:
            keys.replace(keys.keyring.with_new_master())
        else:
            progress.notices.append("Resuming the rotation that was interrupted.")
        progress.notices.append(
            "Earlier backups can no longer recover the owner. Make a new one: p3 key export -o FILE"
        )
        epoch = keys.keyring.epoch
        collection.commit(Change())
        collection.wait_for_segments_before(epoch)
        collection.settle()
        with self._merger.claiming_all() as entries:
            self._merger.rebuild([[entry] for entry in entries if entry.epoch < epoch], progress)
            collection.collector.erase()
        keys.replace(keys.keyring.without_old_masters())
