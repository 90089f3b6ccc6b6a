"""Verifies what the cloud stores, and repairs what intact documents allow."""

import hashlib
from collections.abc import Sequence

from p3_common.errors import IntegrityError, NotFoundError
from p3_common.formats.manifest import SegmentEntry
from p3_owner.collection import readback
from p3_owner.collection.catalog import Row
from p3_owner.upkeep.merging import Merger
from p3_owner.upkeep.progress import Progress

_RECOVER = "recover the owner from its backup into an empty folder"


class Check:
    def __init__(self, merger: Merger, progress: Progress, *, full: bool, repair: bool) -> None:
        self._merger = merger
        self._collection = merger.collection
        self._cloud = merger.collection.cloud
        self._progress = progress
        self._full = full or repair
        self._repair = repair

    def run(self) -> None:
        if not (self._manifest_is_sound() and self._catalog_is_sound()):
            return
        with self._merger.holding_all() as entries:
            sizes = self._cloud.segment_sizes()
            self._progress.total = sum(entry.size for entry in entries)
            repairable = []
            for entry in entries:
                end = self._progress.done + entry.size
                fault = self._fault(entry, sizes.get(entry.id))
                if fault and self._report(entry, fault, sizes.get(entry.id, 0)):
                    repairable.append(entry)
                self._progress.reach(end)
            if self._repair and repairable:
                self._merger.rebuild([[entry] for entry in repairable], self._progress)
                self._progress.notices.extend(
                    f"Rebuilt segment {entry.id.hex()} from its documents." for entry in repairable
                )

    def _manifest_is_sound(self) -> bool:
        ours = self._collection.last_written
        try:
            self._collection.sync()
        except IntegrityError as error:
            number, _ = self._cloud.latest_manifest()
            if number > ours.number:  # It may be a later owner's or release's, so leave it be.
                self._progress.problems.append(str(error))
                return False
        else:
            return True
        fault = f"The cloud's manifest {ours.number} is damaged."
        if number < ours.number:
            fault = (
                f"The cloud was rolled back to manifest {number}; the owner wrote {ours.number}."
            )
        if missing := ours.by_id.keys() - self._cloud.segment_sizes().keys():
            self._progress.problems.append(
                f"{fault} Segments missing: {len(missing)}. Restore the cloud's latest copy; or, "
                f"to go on from its older state, {_RECOVER} with --accept-rollback."
            )
            return False
        if not self._repair:
            self._progress.problems.append(f"{fault} No segment is lost: run `p3 check --repair`.")
            return False
        self._collection.republish()
        self._progress.notices.append("Published the manifest again.")
        return True

    def _catalog_is_sound(self) -> bool:
        catalog = self._collection.catalog
        with catalog.database.lock:
            segments = self._collection.last_written.segments
            expected = {entry.id: entry.documents - entry.deleted_count for entry in segments}
            sound = catalog.database.rows("PRAGMA quick_check") == [("ok",)]
            sound = sound and catalog.counts_by_segment() == expected
        if not sound:
            self._progress.problems.append(f"The owner's catalog is damaged: {_RECOVER}.")
        return sound

    def _fault(self, entry: SegmentEntry, size: int | None) -> str | None:
        if size is None:
            return "is missing"
        if size != entry.size:
            return f"has {size} bytes in place of {entry.size}"
        try:
            self._cloud.check_segment(self._collection.keys.keyring.scheme.name, entry)
        except (IntegrityError, NotFoundError):
            return "has a damaged header, table or index"
        if self._full:
            digest = hashlib.sha256()
            for data in self._cloud.read_span(entry.id, 0, size):
                digest.update(data)
                self._progress.reach(self._progress.done + len(data))
            if digest.digest() != entry.digest:
                return "has damaged bytes"
        return None

    def _report(self, entry: SegmentEntry, fault: str, size: int) -> bool:
        """Name a segment's damage, unless it is about to be repaired. Says whether it can be."""
        what = f"Segment {entry.id.hex()} {fault}."
        lost = self._lost_documents(entry, size)
        if not lost:
            if not self._repair:
                self._progress.problems.append(
                    f"{what} Its documents are intact: run `p3 check --repair`."
                )
            return True
        self._collection.catalog.mark_damaged(lost)
        self._progress.problems.append(
            f"{what} Restore it from a copy of the cloud; or add the documents below again, or "
            "remove them, and then run `p3 check --repair`."
        )
        shown = {row.about.shown_name for row in lost}
        self._progress.problems.extend(f"Damaged document: {name}" for name in sorted(shown))
        return False

    def _lost_documents(self, entry: SegmentEntry, size: int) -> Sequence[Row]:
        rows = self._collection.catalog.in_segment(entry.id)
        within = [row for row in rows if row.offset + row.length <= size]
        read = readback.contents(self._cloud, self._collection.keys.keyring, entry, within)
        return [row for row, content in read if content is None] + rows[len(within) :]
