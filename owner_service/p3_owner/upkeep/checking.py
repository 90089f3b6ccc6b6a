"""Verifies what the cloud stores, and repairs what intact documents allow."""

import hashlib
from collections.abc import Sequence, Set

from p3_common.errors import IntegrityError, NotFoundError
from p3_common.formats.manifest import SegmentEntry
from p3_owner.access.audit import GAP, Audit
from p3_owner.access.audit import chain as audit_chain
from p3_owner.collection import readback
from p3_owner.collection.changes import Change
from p3_owner.collection.commits import ForkError
from p3_owner.collection.progress import Progress
from p3_owner.collection.rows import Row
from p3_owner.upkeep.adoption import Adoption
from p3_owner.upkeep.merging import Merger

_RECOVER = "recover the owner from its backup into an empty folder"


class Check:
    def __init__(
        self,
        merger: Merger,
        audit: Audit,
        user: str,
        progress: Progress,
        *,
        full: bool,
        repair: bool,
    ) -> None:
        self._merger = merger
        self._collection = merger.collection
        self._catalog = merger.collection.catalog
        self._cloud = merger.collection.cloud
        self._audit = audit
        self._user = user
        self._progress = progress
        self._full = full or repair
        self._repair = repair

    def run(self) -> None:
        self._check_audit_log()
        if not (self._manifest_is_sound() and self._catalog_is_sound()):
            return
        self._collection.mend()
        with self._merger.holding_all() as entries:
            sizes = self._cloud.segment_sizes()
            self._progress.total = sum(entry.size for entry in entries)
            faults = {}
            for entry in entries:
                end = self._progress.done + entry.size
                if fault := self._fault(entry, sizes.get(entry.id)):
                    faults[entry] = fault
                elif self._full:
                    self._catalog.set_damaged(entry.id, ())
                    self._merger.unreadable.discard(entry.id)
                self._progress.reach(end)
            lost = {entry: self._lost_documents(entry, sizes.get(entry.id, 0)) for entry in faults}
            self._check_strays([row for rows in lost.values() for row in rows])
            repairable = [e for e, fault in faults.items() if self._report(e, fault, lost[e])]
            if self._repair and repairable:
                self._merger.rebuild([[entry] for entry in repairable], self._progress)
                self._progress.notices.extend(
                    f"Rebuilt segment {entry.id.hex()} from its documents." for entry in repairable
                )

    def _check_audit_log(self) -> None:
        new, on_record = audit_chain.breaks(self._audit)
        if self._repair:
            self._audit.record_all((self._user, GAP, found) for found in new)
            new, on_record = [], on_record + new
        self._progress.notices.extend(f"On record in the audit log: {b}." for b in on_record)
        self._progress.problems.extend(
            f"In the audit log, {found}. Compare it with a backup; `p3 check --repair` then puts "
            "the break on record."
            for found in new
        )

    def _check_strays(self, lost: Sequence[Row]) -> None:
        survey = self._merger.collector.survey()
        if not self._repair:
            self._progress.problems.extend(
                f"Segment {stray.hex()} is in the cloud, but is not part of the collection. It is "
                "kept, and may hold documents that are missing: `p3 check --repair` adopts them."
                for stray in sorted(survey.strays)
            )
            return
        manifest = self._collection.last_written

        def if_any_is_lost(ids: Set[bytes]) -> dict[bytes, int]:
            return {each: survey.sizes[each] for each in ids & survey.sizes.keys() if lost}

        strays = {stray: survey.sizes[stray] for stray in survey.strays}
        retired = if_any_is_lost(manifest.retired | survey.given_up)
        # A restore or a new version leaves a deleted copy behind, until the next merge.
        partly_deleted = if_any_is_lost(
            {entry.id for entry in manifest.segments if entry.live_count < entry.documents}
        )
        adoption = Adoption(self._merger, self._user, lost, self._progress)
        with self._merger.collector.keeping(retired | partly_deleted):
            if adoption.names_are_lost:  # Any retired document may be one of those.
                adoption.run(strays | retired, partly_deleted)
            else:
                adoption.run(strays, retired | partly_deleted)
        self._merger.collector.survey()

    def _manifest_is_sound(self) -> bool:
        ours = self._collection.last_written
        try:
            self._collection.sync()
        except IntegrityError as error:
            number, _ = self._cloud.latest_manifest()
            forked = isinstance(error, ForkError)
            # It may be a later owner's or release's, so leave it be.
            if not ours.number or (number > ours.number and not forked):
                self._progress.problems.append(str(error))
                return False
        else:
            return True
        fault = f"The cloud's manifest {ours.number} is damaged."
        if forked:
            fault = f"The cloud's manifest {number} is of another history of this collection."
        elif number < ours.number:
            fault = (
                f"The cloud was rolled back to manifest {number}; the owner wrote {ours.number}."
            )
        if missing := ours.by_id.keys() - self._cloud.segment_sizes().keys():
            self._progress.problems.append(
                f"{fault} Segments missing: {len(missing)}. Restore the cloud's latest copy; or, "
                f"to go on from the state that it has, {_RECOVER} with --accept-rollback."
            )
            return False
        if not self._repair:
            self._progress.problems.append(f"{fault} No segment is lost: run `p3 check --repair`.")
            return False
        self._collection.republish(number)
        self._progress.notices.append("Published the manifest again.")
        return True

    def _catalog_is_sound(self) -> bool:
        catalog = self._catalog
        manifest, counts = self._collection.with_manifest(catalog.counts_by_segment)
        sound = counts == {e.id: e.live_count for e in manifest.segments if e.live_count}
        if not (sound := sound and catalog.database.scan("PRAGMA quick_check") == [("ok",)]):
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
        if self._full or entry.id in self._merger.unreadable:
            digest = hashlib.sha256()
            for data in self._cloud.read_span(entry.id, 0, size):
                digest.update(data)
                self._progress.reach(self._progress.done + len(data))
            if digest.digest() != entry.digest:
                return "has damaged bytes"
            if entry.is_outdated and entry.id in self._merger.unreadable:
                return "is whole again, but is not yet upgraded"
        return None

    def _report(self, entry: SegmentEntry, fault: str, lost: Sequence[Row]) -> bool:
        """Name a segment's damage, unless it is about to be repaired. Says whether it can be."""
        what = f"Segment {entry.id.hex()} {fault}."
        live = [row for row in lost if self._catalog.at(*row.place)]
        trashed = [row for row in lost if self._catalog.trash.at(row.place)]
        self._catalog.set_damaged(entry.id, live)
        if live:
            self._progress.problems.append(
                f"{what} Restore it from a copy of the cloud; or add the documents below again, or "
                "remove them, and then run `p3 check --repair`."
            )
            shown = {row.about.shown_name for row in live}
            self._progress.problems.extend(f"Damaged document: {name}" for name in sorted(shown))
            return False
        if not self._repair:
            state = (
                "Only documents in the trash are lost" if trashed else "Its documents are intact"
            )
            self._progress.problems.append(f"{what} {state}: run `p3 check --repair`.")
        elif trashed:
            self._collection.commit(Change(purged=[row.place for row in trashed]))
            shown = {row.about.shown_name for row in trashed}
            self._progress.notices.extend(
                f"Dropped a damaged version from the trash: {name}" for name in sorted(shown)
            )
        return entry.id in self._collection.last_written.by_id

    def _lost_documents(self, entry: SegmentEntry, size: int) -> list[Row]:
        with self._catalog.database.lock:
            rows = self._catalog.in_segment(entry.id)
            rows += [row for row, _ in self._catalog.trash.in_segment(entry.id)]
        within = [row for row in rows if size and row.offset + row.length <= size]
        keys = self._collection.keys.keyring.keys_of(entry)
        read = readback.contents(self._cloud, keys, entry.id, within)
        intact = {row.number for row, content in read if content is not None}
        return [row for row in rows if row.number not in intact]
