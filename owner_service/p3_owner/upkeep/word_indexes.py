"""Makes the word indexes that local files lack: after an upgrade, a recovery or damage.

A segment first gets its vocabulary, with which it is searched, and later the counts from its
texts and the fields from its originals. The steps have a thread each, so that no search waits for
the later ones. What a file lacks is the only record of the work, so it resumes after any kill.
"""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from p3_common.errors import IntegrityError, P3Error, StaleError
from p3_common.process import logs
from p3_owner.building.builder import LIGHT_WEIGHT
from p3_owner.building.worker import Worker
from p3_owner.collection.progress import Progress
from p3_owner.collection.segments import readback, vocabulary
from p3_owner.collection.segments.storing import index_here
from p3_owner.collection.segments.vocabulary import Vocabulary
from p3_owner.collection.snapshots.lacks import Lacks
from p3_owner.collection.snapshots.segment import Segment
from p3_owner.collection.snapshots.snapshot import Snapshot
from p3_owner.collection.words import sections
from p3_owner.collection.words.recounting import Recount, counts_for
from p3_owner.parts import Parts

_IDLE_SECONDS = 0.25
_FETCH_PAUSE, _COUNT_PAUSE, _PAUSE_IF_DAMAGED = 1.0, 10.0, 60.0
"""In seconds, before a segment is tried again."""

_Failures = dict[bytes, tuple[float, P3Error]]
_Step = Callable[[Snapshot, Segment], Mapping[str, bytes] | None]
"""Gives the sections that it can add to a segment's file, if any."""


def share_made(snapshot: Snapshot) -> float:
    """Of the documents, those whose segment has all of its word index."""
    left = total = 0
    for segment in snapshot.segments.values():
        total += segment.entry.documents
        if segment.entry.is_outdated:
            continue
        with suppress(P3Error):
            has_words = not segment.file.is_lost and all(map(segment.file.has, sections.LAST))
            if has_words and not segment.unread.any():
                continue
        left += segment.entry.documents
    return 1 - left / max(total, 1)


def warning(lacks: Lacks) -> str | None:
    count = sum(isinstance(error, IntegrityError) for _, error in lacks.failures.copy().values())
    if not count:
        return None
    return f"Segments too damaged for a word index: {count:,}. Run `p3 check --full --repair`."


class WordIndexes:
    def __init__(
        self, parts: Parts, worker: Worker, field_reader: Callable[[Progress], _Step]
    ) -> None:
        self._parts = parts
        self._collection = parts.collection
        self._lacks = parts.collection.lacks
        self._worker = worker
        self._progress = Progress()
        self._failed_counts: _Failures = {}
        self._failed_fields: _Failures = {}
        self._fields = field_reader(self._progress)

    def fetch_next(self) -> None:
        self._take_next(self._fetched, self._lacks.failures, _FETCH_PAUSE)

    def count_next(self) -> None:
        self._take_next(self._counted, self._failed_counts, _COUNT_PAUSE)

    def read_next_fields(self) -> None:
        self._take_next(self._fields, self._failed_fields, _COUNT_PAUSE)

    def stop(self) -> None:
        self._progress.cancelled = True
        self._lacks.stopping.set()

    def _take_next(self, step: _Step, failures: _Failures, pause: float) -> None:
        with suppress(P3Error):  # The other upkeep logs a cloud that cannot be reached.
            snapshot = self._collection.snapshot()
            for gone in failures.keys() - snapshot.segments.keys():
                failures.pop(gone, None)
            for segment in snapshot.segments.values():
                is_due = self._is_due(segment, failures, pause)
                if is_due and self._try(step, snapshot, segment, failures):
                    return
        self._lacks.stopping.wait(_IDLE_SECONDS)

    def _is_due(self, segment: Segment, failures: _Failures, pause: float) -> bool:
        if not (failure := failures.get(segment.entry.id)):
            return not segment.entry.is_outdated
        failed, error = failure
        is_damaged = isinstance(error, IntegrityError)
        return time.monotonic() > failed + (_PAUSE_IF_DAMAGED if is_damaged else pause)

    def _try(self, step: _Step, snapshot: Snapshot, segment: Segment, failures: _Failures) -> bool:
        segment_id = segment.entry.id
        try:
            if made := step(snapshot, segment):
                # Only now is it held, so that an erasure neither waits for it nor is undone by it.
                with self._collection.holding() as latest:
                    if segment_id in latest.segments:
                        segment.file.replace(made)
        except StaleError:
            return False
        except P3Error as error:
            if segment_id not in failures and not self._progress.cancelled:
                logs.failure("making a word index failed", error)
            failures[segment_id] = time.monotonic(), error
            return False
        failures.pop(segment_id, None)
        return bool(made)

    def _fetched(self, snapshot: Snapshot, segment: Segment) -> Mapping[str, bytes] | None:
        if segment.file.has(sections.WORDS):
            return None
        source = self._parts.cloud, self._parts.keys.keyring, segment.entry
        try:
            words = vocabulary.decode(readback.vocabulary(*source))
        except IntegrityError:
            words, is_whole = self._recount(snapshot, segment)
            if not is_whole:
                raise
        return sections.of_segment(words, [name.decode() for name in segment.names])

    def _counted(self, snapshot: Snapshot, segment: Segment) -> Mapping[str, bytes] | None:
        if segment.file.has(sections.COUNTS) or not segment.file.has(sections.WORDS):
            return None
        counts = counts_for(segment.words, self._recount(snapshot, segment)[0])
        return segment.words.count_section(sections.TEXT, counts)

    def _recount(self, snapshot: Snapshot, segment: Segment) -> tuple[Vocabulary, bool]:
        entry = segment.entry
        live = {n: values for n, values in snapshot.kept_in(entry.id).items() if entry.is_live(n)}
        places = (segment.column(name).tolist() for name in ("offset", "length"))
        keys = self._parts.keys.keyring.keys_of(entry)
        job = Recount(entry.id, keys, live, list(zip(*places, strict=True)))
        if segment.weight < LIGHT_WEIGHT:
            return job.run(self._parts.cloud, index_here, self._progress.reach)
        return self._worker.run(job, self._progress.reach)
