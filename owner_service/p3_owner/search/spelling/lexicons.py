"""The vocabulary of every segment, in memory.

A thread fetches each one whole when its segment appears. A search at most waits for that, so that
no read tells the cloud what kind of search it is.
"""

import threading
import time
from dataclasses import dataclass

from p3_common.errors import IntegrityError, P3Error, StaleError, UnavailableError
from p3_common.formats.manifest import SegmentEntry
from p3_common.process import logs
from p3_owner.collection.segments import readback, vocabulary
from p3_owner.collection.snapshots.views import View
from p3_owner.collection.versions.reading import CHANGED
from p3_owner.parts import Parts
from p3_owner.search.spelling.lexicon import Lexicon
from p3_owner.search.spelling.reach import Reach

_WAIT_SECONDS = 45.0
_FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 2.0
_LONGEST_PAUSE_IF_DAMAGED = 300.0


@dataclass(frozen=True)
class _Failure:
    error: P3Error
    time: float
    pause: float


class Lexicons:
    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._collection = parts.collection
        self._loaded: dict[bytes, Lexicon] = {}
        self._failures: dict[bytes, _Failure] = {}
        self._progress = threading.Condition()
        self._wake = threading.Event()
        self._closed = False
        parts.collection.on_commit(self._wake.set)
        threading.Thread(target=self._follow, name="vocabularies", daemon=True).start()

    def reaches(self, view: View) -> list[Reach]:
        """One for each segment. Raises StaleError if one has been merged away meanwhile."""
        asked, may_use_pairs = time.monotonic(), not view.folders.restricted
        with self._progress:
            lexicons = [self._awaited(entry.id, asked) for entry in view.segments]
        return [
            Reach(lexicon, view.mask(entry), may_use_pairs)
            for lexicon, entry in zip(lexicons, view.segments, strict=True)
        ]

    def close(self) -> None:
        self._closed = True
        self._wake.set()

    def _awaited(self, segment_id: bytes, asked: float) -> Lexicon:
        while segment_id not in self._loaded:
            if segment_id not in self._collection.last_written.by_id:
                raise StaleError(CHANGED)
            failure = self._failures.get(segment_id)
            if failure and (failure.time > asked or isinstance(failure.error, IntegrityError)):
                raise type(failure.error)(*failure.error.args)
            if self._closed or not self._progress.wait(asked + _WAIT_SECONDS - time.monotonic()):
                raise UnavailableError("The owner is still fetching its vocabularies. Try again.")
        return self._loaded[segment_id]

    def _follow(self) -> None:
        while not self._closed:
            self._wake.clear()
            manifest = self._collection.last_written
            with self._progress:
                for table in (self._loaded, self._failures):
                    for gone in table.keys() - manifest.by_id.keys():
                        del table[gone]
                self._progress.notify_all()
            missing = [
                e for e in manifest.segments if not e.is_outdated and e.id not in self._loaded
            ]
            waits = [self._wait_for_retry(entry) for entry in missing]
            if missing and min(waits) <= 0:
                self._load(missing[waits.index(min(waits))])
            else:
                self._wake.wait(min(waits, default=None))

    def _wait_for_retry(self, entry: SegmentEntry) -> float:
        failure = self._failures.get(entry.id)
        return failure.time + failure.pause - time.monotonic() if failure else 0

    def _load(self, entry: SegmentEntry) -> None:
        try:
            encoded = readback.vocabulary(self._parts.cloud, self._parts.keys.keyring, entry)
            self._loaded[entry.id] = Lexicon(vocabulary.decode(encoded))
            self._failures.pop(entry.id, None)
        except P3Error as error:
            self._failed(entry, error)
        except Exception as error:
            logs.failure("loading a vocabulary failed", error)
            self._failed(entry, IntegrityError("A vocabulary cannot be loaded. Run `p3 check`."))

    def _failed(self, entry: SegmentEntry, error: P3Error) -> None:
        last = self._failures.get(entry.id)
        longest = _LONGEST_PAUSE_IF_DAMAGED if isinstance(error, IntegrityError) else _LONGEST_PAUSE
        pause = min(2 * last.pause, longest) if last else _FIRST_PAUSE
        self._failures[entry.id] = _Failure(error, time.monotonic(), pause)
