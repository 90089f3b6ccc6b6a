"""The one queue for adds and removals. Whatever waits in it shares a segment and a commit."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from p3_common.errors import UnavailableError
from p3_common.process import logs
from p3_owner.access.audit import Audit
from p3_owner.collection.builder import Builder
from p3_owner.collection.changes import Change
from p3_owner.collection.commits import Collection
from p3_owner.collection.drafts import Draft
from p3_owner.collection.rows import SUPERSEDED, Discarding, now
from p3_owner.intake.pacing import Pacing
from p3_owner.intake.updates import Batch, Claims, Update

# A slow stream's documents are committed after this long, without waiting for its end.
_LONGEST_WAIT = 30.0
_APPEND_AUDIT_SECONDS = 60.0


class Writer:
    def __init__(
        self, collection: Collection, builder: Builder, audit: Audit, *, keeps_trash: bool
    ) -> None:
        self._collection = collection
        self._builder = builder
        self._audit = audit
        self._keeps_trash = keeps_trash
        self._state = threading.Condition()
        self._pending = Batch()
        self._claims = Claims()
        self._last_stamp = 0
        self._pacing = Pacing()
        self._closed = False
        self._thread = threading.Thread(target=self._run, name="writer", daemon=True)
        self._thread.start()

    def is_changing(self, file: str) -> bool:
        return file in self._claims

    @contextmanager
    def updating(self, update: Update) -> Iterator[Update]:
        """Claim the update's files. Within the block, the catalog is right about them."""
        with self._state:
            with self._claims.waiting(update):
                while (holders := self._claims.in_the_way(update)) is not None:
                    for holder in holders:
                        if holder.closed:
                            self._hurry(holder.batches[-1])
                    self._wait()
            self._claims.take(update)
            update.stamp = self._stamp()
        try:
            self._collection.settle()
            yield update
        finally:
            with self._state:
                update.closed = True
                self._release(update)
                self._state.notify_all()

    def put(self, update: Update, draft: Draft) -> Batch:
        """Queue a document. It waits while a full segment is already queued."""
        with self._state:
            while 0 < self._pending.weight > self._builder.full_weight - draft.weight:
                self._hurry(self._pending)
                self._wait()
            batch = self._join(update)
            batch.drafts[draft.about.name] = draft, update
            batch.weight += draft.weight
            return batch

    def finish(self, update: Update) -> Batch:
        """Queue what may happen only if all of the update's documents were stored."""
        with self._state:
            batch = self._join(update)
            batch.ending.append(update)
            return batch

    def wait(self, batch: Batch, *, patient: bool = False) -> None:
        """Return once the batch is on the cloud's disk. The patient wait for others to join."""
        place = 0
        with self._state:
            if patient:
                due = self._due()
                place = batch.patient_waiters
                batch.patient_waiters += 1
                self._pacing.arrived()
                if self._due() < due:
                    self._state.notify_all()
            else:
                self._hurry(batch)
        batch.done.wait()
        batch.require_not_failed()
        if pause := place * batch.answer_gap:
            time.sleep(pause)

    def withdraw(self, run: object) -> Batch:
        """Take an ended run's updates out of the batch that is still waiting, and give that."""
        with self._state:
            batch = self._pending
            withdrawn = [update for update in batch.updates if update.run is run]
            batch.updates = [update for update in batch.updates if update.run is not run]
            batch.ending = [update for update in batch.ending if update.run is not run]
            batch.drafts = {n: d for n, d in batch.drafts.items() if d[1].run is not run}
            batch.weight = sum(draft.weight for draft, _ in batch.drafts.values())
            if not batch.updates:
                batch.due = math.inf
            for update in withdrawn:
                update.batches.pop()
                self._release(update)
            self._state.notify_all()
            return batch

    def close(self) -> None:
        with self._state:
            self._closed = True
            self._state.notify_all()
        self._thread.join()

    def _join(self, update: Update) -> Batch:
        self._require_open()
        batch = self._pending
        if not batch.updates:
            batch.due = time.monotonic() + _LONGEST_WAIT
            self._state.notify_all()
        if batch not in update.batches[-1:]:
            update.batches.append(batch)
            batch.updates.append(update)
        return batch

    def _stamp(self) -> int:
        """Updates that wait together share one. The next update of a file has a later one."""
        if not (self._pending.stamp and self._pending.updates):
            self._pending.stamp = self._last_stamp = max(now(), self._last_stamp + 1)
        return self._pending.stamp

    def _hurry(self, batch: Batch) -> None:
        if batch.due:
            batch.due = 0
            self._state.notify_all()

    def _due(self) -> float:
        batch = self._pending
        return min(batch.due, self._pacing.due) if batch.patient_waiters else batch.due

    def _wait(self) -> None:
        self._require_open()
        self._state.wait()

    def _require_open(self) -> None:
        if self._closed:
            raise UnavailableError("The owner is stopping. Run the command again once it is back.")

    def _release(self, update: Update) -> None:
        if update.closed and all(batch.done.is_set() for batch in update.batches[-1:]):
            self._claims.release(update)

    def _run(self) -> None:
        while batch := self._next_batch():
            started = time.monotonic()
            try:
                self._require_open()
                self._commit(batch)
            except Exception as error:
                logs.failure("commit failed", error)
                safe = logs.safe(error)
                batch.error = type(safe)(str(safe))  # Without the frames, which hold documents.
            with self._state:
                appends = sum(update.appends for update in batch.updates)
                batch.answer_gap = self._pacing.committed(appends, started, time.monotonic())
                batch.fraction = 1.0
                batch.done.set()
                for update in batch.updates:
                    update.failed |= batch.error is not None
                    self._release(update)
                batch.drafts, batch.updates, batch.ending = {}, [], []
                self._state.notify_all()

    def _next_batch(self) -> Batch | None:
        with self._state:
            while not self._closed and (wait := self._due() - time.monotonic()) > 0:
                self._state.wait(min(wait, _LONGEST_WAIT))
            batch, self._pending = self._pending, Batch()
            self._state.notify_all()
            return batch if batch.updates else None

    def _commit(self, batch: Batch) -> None:
        ending = [update for update in batch.ending if not update.failed]
        removals = {name: update for update in ending for name in update.removals}
        changed = removals | {name: update for name, (_, update) in batch.drafts.items()}
        trashing = {
            name: Discarding(update.stamp, update.user, update.cause)
            for name, update in changed.items()
            if update.cause and (self._keeps_trash or update.cause == SUPERSEDED)
        }
        restored = [row for update in ending for row in update.restored]
        fingerprints = {u.files[0]: u.fingerprint for u in ending if u.fingerprint}

        def progress(fraction: float) -> None:
            batch.fraction = fraction

        with (
            self._builder.room_for(batch.weight),
            self._builder.building([d for d, _ in batch.drafts.values()], progress) as segment,
        ):
            # First, so that no crash can leave a change out of the log.
            self._record(batch, "")
            try:
                self._collection.commit(
                    Change(segment, list(removals), trashing, restored, fingerprints=fingerprints)
                )
            except Exception:
                self._record(batch, "-in-doubt")
                raise

    def _record(self, batch: Batch, outcome: str) -> None:
        entries = (
            (update, (update.user, update.action + outcome, name))
            for update in batch.updates
            for name in update.names
        )
        self._audit.record_all(
            entry
            for update, entry in entries
            if not update.appends or self._audit.is_due(*entry, _APPEND_AUDIT_SECONDS)
        )
