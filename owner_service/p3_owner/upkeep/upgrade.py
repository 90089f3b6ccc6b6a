"""Rebuilds the segments of version 1, one commit each, so that it resumes after any kill."""

from collections.abc import Sequence

from p3_common.errors import IntegrityError, UnavailableError
from p3_common.formats.manifest import SegmentEntry
from p3_common.process import logs
from p3_owner.collection.progress import Progress
from p3_owner.collection.store import Collection
from p3_owner.upkeep.merging import Merger

DAMAGED = (
    "A segment from an earlier release is damaged, and cannot be upgraded or searched. "
    "An admin should run `p3 check --repair`."
)


class Upgrade:
    def __init__(self, collection: Collection, merger: Merger) -> None:
        self.progress = Progress()
        self._collection = collection
        self._unreadable = collection.collector.unreadable
        self._merger = merger
        self._most_bytes = 0
        self._working_on: SegmentEntry | None = None

    @property
    def done(self) -> float | None:
        """The share that is done since this start; None unless work remains."""
        remaining = [e for e in self._outdated() if e.id not in self._unreadable]
        if not remaining:
            return None
        left = float(sum(entry.size for entry in remaining))
        self._most_bytes = max(self._most_bytes, int(left))
        if (entry := self._working_on) and any(each.id == entry.id for each in remaining):
            left -= entry.size * min(self.progress.done / max(self.progress.total, 1), 1)
        return 1 - left / self._most_bytes

    @property
    def met_damage(self) -> bool:
        return any(entry.id in self._unreadable for entry in self._outdated())

    def require_searchable(self) -> None:
        self._collection.snapshot()
        if not self._outdated():
            return
        if (done := self.done) is not None:
            raise UnavailableError(
                f"The owner is upgrading the index, and is {done:.0%} through. "
                "Search again when it is done; everything else works meanwhile."
            )
        if self.met_damage:
            raise IntegrityError(DAMAGED)

    def step(self) -> bool:
        """Says whether there was a segment to work on."""

        def choose(free: Sequence[SegmentEntry]) -> list[SegmentEntry]:
            self.progress.done = 0
            self._working_on = next((entry for entry in free if entry.is_outdated), None)
            return [self._working_on] if self._working_on else []

        if not self._outdated():
            return False
        self._collection.snapshot()
        try:
            return self._merger.rebuild_next(choose, self.progress)
        except IntegrityError as error:
            if not (self._working_on and self._working_on.id in self._unreadable):
                raise
            logs.failure("a segment cannot be upgraded", error)
            return True

    def _outdated(self) -> list[SegmentEntry]:
        return [e for e in self._collection.last_written.segments if e.is_outdated]
