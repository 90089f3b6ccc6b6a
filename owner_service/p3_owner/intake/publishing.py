"""Turns batches into one audited commit. It is the writer's only way to the collection."""

from collections.abc import Sequence

from p3_owner.access.audit import Audit
from p3_owner.collection.store import Collection
from p3_owner.collection.versions.rows import SUPERSEDED, Discarding
from p3_owner.collection.writing.changes import Change, NewSegment
from p3_owner.intake.updates import Batch

_APPEND_AUDIT_SECONDS = 60.0


class Publisher:
    def __init__(self, collection: Collection, audit: Audit, *, keeps_trash: bool) -> None:
        self._collection = collection
        self._audit = audit
        self._keeps_trash = keeps_trash

    def settle(self) -> None:
        self._collection.settle()

    def stamp(self) -> int:
        return self._collection.clock.stamp()

    def publish(self, batches: Sequence[Batch], segment: NewSegment | None) -> None:
        self._audit.require_room_for_changes()
        ending = [update for batch in batches for update in batch.ending if not update.failed]
        removals = {name: update for update in ending for name in update.removals}
        written = {name: update for batch in batches for name, update in batch.writers.items()}
        trashing = {
            name: Discarding(update.stamp, update.user, update.cause)
            for name, update in (removals | written).items()
            if update.cause and (self._keeps_trash or update.cause == SUPERSEDED)
        }
        gone = [*removals, *(name for batch in batches for name in batch.vacated)]
        dropped = [each.id for update in ending for each in update.dropped]
        fingerprints = {file: own for u in ending for file, own in u.fingerprints.items()}
        self._record(batches, "")  # First, so that no crash can leave a change out of the log.
        try:
            self._collection.commit(
                Change(segment, gone, trashing, dropped, fingerprints=fingerprints)
            )
        except Exception:
            self._record(batches, "-in-doubt")
            raise

    def _record(self, batches: Sequence[Batch], outcome: str) -> None:
        entries = (
            (update, (update.user, update.action + outcome, name))
            for update in dict.fromkeys(update for batch in batches for update in batch.updates)
            for name in update.names
        )
        self._audit.record_all(
            entry
            for update, entry in entries
            if not update.appends or self._audit.is_due(*entry, _APPEND_AUDIT_SECONDS)
        )
