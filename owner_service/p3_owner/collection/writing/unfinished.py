"""Segments that are being built, and the proof that an abandoned one was this owner's own."""

import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from p3_common.formats.manifest import SEGMENT_ID_SIZE
from p3_owner.collection.clock import Clock
from p3_owner.collection.segments.storing import Target
from p3_owner.keys.keyring import KeyFile
from p3_owner.storage.database import Database

# An upload that was given up may still land, but not after this long.
_LANDING_SECONDS = 86400


class Unfinished:
    def __init__(self, database: Database, keys: KeyFile, clock: Clock) -> None:
        self.failed: set[bytes] = set()
        """Those that this very run gave up."""
        self._database, self._keys, self._clock = database, keys, clock
        self._epochs: dict[bytes, int] = {}
        self._state = threading.Condition()

    @contextmanager
    def new_segment(self) -> Iterator[Target]:
        segment_id = os.urandom(SEGMENT_ID_SIZE)
        with self._state:
            epoch = self._epochs[segment_id] = self._keys.keyring.epoch
        try:
            started = segment_id, self._clock.now() / 1e6
            self._database.rows("INSERT INTO started VALUES (?, ?)", started)
            yield Target.of(self._keys.keyring, segment_id, epoch)
            self.forget([segment_id])
        except BaseException:
            self.failed.add(segment_id)
            raise
        finally:
            with self._state:
                del self._epochs[segment_id]
                self._state.notify_all()

    def building(self) -> set[bytes]:
        with self._state:
            return set(self._epochs)

    def started(self) -> set[bytes]:
        """Those that were started and not yet acknowledged."""
        return {segment for (segment,) in self._database.scan("SELECT segment FROM started")}

    def wait_for_segments_before(self, epoch: int) -> None:
        with self._state:
            self._state.wait_for(lambda: min(self._epochs.values(), default=epoch) >= epoch)

    def forget(self, segment_ids: Iterable[bytes]) -> None:
        landed = self._clock.believed() - _LANDING_SECONDS
        with self._database.transaction() as changes:
            changes.executemany("DELETE FROM started WHERE segment = ?", zip(segment_ids))
            changes.execute("DELETE FROM started WHERE time < ?", (landed,))
