"""Segments that are being built, and the proof that an abandoned one was this owner's own."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager

from p3_common.formats.manifest import SEGMENT_ID_SIZE
from p3_owner.keys.keyring import KeyFile
from p3_owner.storage.database import Database

# An upload that was given up may still land, but not after this long.
_LANDING_SECONDS = 86400


class Unfinished:
    def __init__(
        self, database: Database, keys: KeyFile, committing: AbstractContextManager[object]
    ) -> None:
        self.epochs: dict[bytes, int] = {}
        """Of each segment that is being built or committed. Nothing collects those."""
        self.failed: set[bytes] = set()
        """Those that this very run gave up."""
        self._database = database
        self._keys = keys
        self._committing = committing

    @contextmanager
    def new_segment(self) -> Iterator[tuple[bytes, int]]:
        """A fresh id, and the epoch to build under."""
        segment_id = os.urandom(SEGMENT_ID_SIZE)
        with self._committing:
            epoch = self.epochs[segment_id] = self._keys.keyring.epoch
        try:
            self._database.rows("INSERT INTO started VALUES (?, ?)", (segment_id, time.time()))
            yield segment_id, epoch
            self.forget([segment_id])
        except BaseException:
            self.failed.add(segment_id)
            raise
        finally:
            with self._committing:
                del self.epochs[segment_id]

    def wait_for_segments_before(self, epoch: int) -> None:
        while any(building < epoch for building in self.epochs.copy().values()):
            time.sleep(0.05)

    def abandoned(self) -> set[bytes]:
        """Those that were started and never acknowledged. Ask while no commit runs."""
        started = {segment for (segment,) in self._database.rows("SELECT segment FROM started")}
        return started - self.epochs.keys()

    def forget(self, segment_ids: Iterable[bytes]) -> None:
        with self._database.transaction() as changes:
            changes.executemany("DELETE FROM started WHERE segment = ?", zip(segment_ids))
            changes.execute("DELETE FROM started WHERE time < ?", (time.time() - _LANDING_SECONDS,))
