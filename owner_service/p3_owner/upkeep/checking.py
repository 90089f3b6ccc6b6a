"""Verifies what the cloud stores, and repairs what intact documents allow."""

import hashlib
from collections.abc import Sequence, Set

from p3_common.errors import IntegrityError, NotFoundError
from p3_common.formats.manifest import SegmentEntry
from p3_owner.access.audit import GAP
from p3_owner.access.audit import chain as audit_chain
from p3_owner.collection.progress import Progress
from p3_owner.collection.segments import readback
from p3_owner.collection.snapshots.signing import ForkError
from p3_owner.collection.snapshots.snapshot import RECOVER
from p3_owner.collection.versions.rows import About, Version
from p3_owner.collection.writing.changes import Change
from p3_owner.parts import Parts
from p3_owner.upkeep.adoption import Adoption
from p3_owner.upkeep.merging import Merger


class Check:
    def __init__(
        self,
        parts: Parts,
        merger: Merger,
        user: str,
        progress: Progress,
        *,
        full: bool,
        repair: bool,
    ) -> None:
        self._merger = merger
        self._parts = parts
        self._collection = parts.collection
        self._cloud = parts.cloud
        self._audit = parts.audit
        self._user = user
        self._progress = progress
        self._full = full or repair
        self._repair = repair

    def run(self) -> None:
        self._check_audit_log()
        if not self._manifest_is_sound():
            return
        self._collection.mend()
        with self._merger.claiming_all() as claimed, self._collection.holding() as snapshot:
            if not self._catalog_is_sound():
                return
            entries = [entry for entry in claimed if entry.id in snapshot.segments]
            sizes = self._cloud.segment_sizes()
            self._progress.total = sum(entry.size for entry in entries)
            faults = {}
            for entry in entries:
                end = self._progress.done + entry.size
                if fault := self._fault(entry, sizes.get(entry.id)):
                    faults[entry] = fault
                elif self._full:
                    self._note_damage(entry, [])
                    self._collection.collector.unreadable.discard(entry.id)
                self._progress.reach(end)
            lost = {entry: self._lost_documents(entry, sizes.get(entry.id, 0)) for entry in faults}
            with self._collection.collector.paused():
                self._check_strays([version for own in lost.values() for version in own])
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

    def _check_strays(self, lost: Sequence[Version]) -> None:
        survey = self._collection.collector.survey()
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
        adoption = Adoption(self._parts, self._merger.builder, self._user, lost, self._progress)
        if adoption.names_are_lost:  # Any retired document may be one of those.
            adoption.run(strays | retired, partly_deleted)
        else:
            adoption.run(strays, retired | partly_deleted)
        self._collection.collector.survey()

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
                f"to go on from the state that it has, {RECOVER} with --accept-rollback."
            )
            return False
        if not self._repair:
            self._progress.problems.append(f"{fault} No segment is lost: run `p3 check --repair`.")
            return False
        self._collection.republish(number)
        self._progress.notices.append("Published the manifest again.")
        return True

    def _catalog_is_sound(self) -> bool:
        """The local files, which this makes again if need be, must agree with the versions."""
        with self._collection.holding() as snapshot:
            kept = []
            try:
                for segment in snapshot.segments.values():
                    segment.file.verify()
                    kept += segment.column("version")[segment.kept].tolist()
            except IntegrityError as error:
                self._progress.problems.append(str(error))
                return False
            sound = sorted(kept) == snapshot.versions.ids()
        if not (sound and self._parts.catalog.database.scan("PRAGMA quick_check") == [("ok",)]):
            self._progress.problems.append(f"The owner's catalog is damaged: {RECOVER}.")
            return False
        return True

    def _fault(self, entry: SegmentEntry, size: int | None) -> str | None:
        if size is None:
            return "is missing"
        if size != entry.size:
            return f"has {size} bytes in place of {entry.size}"
        try:
            self._cloud.check_segment(self._parts.keys.keyring.scheme.name, entry)
        except (IntegrityError, NotFoundError):
            return "has a damaged header, table or index"
        if self._full or entry.id in self._collection.collector.unreadable:
            digest = hashlib.sha256()
            for data in self._cloud.read_span(entry.id, 0, size):
                digest.update(data)
                self._progress.reach(self._progress.done + len(data))
            if digest.digest() != entry.digest:
                return "has damaged bytes"
            if entry.is_outdated and entry.id in self._collection.collector.unreadable:
                return "is whole again, but is not yet upgraded"
        return None

    def _report(self, entry: SegmentEntry, fault: str, lost: Sequence[Version]) -> bool:
        """Name a segment's damage, unless it is about to be repaired. Says whether it can be."""
        what = f"Segment {entry.id.hex()} {fault}."
        latest = self._collection.snapshot()
        places = latest.places(version.id for version in lost)
        kept = [version for version in lost if version.id in places]
        live = [v for v in kept if latest.manifest.by_id[entry.id].is_live(places[v.id][1])]
        trashed = [] if live else kept
        self._note_damage(entry, live)
        if live:
            self._progress.problems.append(
                f"{what} Restore it from a copy of the cloud; or add the documents below again, or "
                "remove them, and then run `p3 check --repair`."
            )
            shown = {version.about.shown_name for version in live}
            self._progress.problems.extend(f"Damaged document: {name}" for name in sorted(shown))
            return False
        if not self._repair:
            state = (
                "Only documents in the trash are lost" if trashed else "Its documents are intact"
            )
            self._progress.problems.append(f"{what} {state}: run `p3 check --repair`.")
        elif trashed:
            self._collection.commit(Change(dropped=[version.id for version in trashed]))
            shown = {version.about.shown_name for version in trashed}
            self._progress.notices.extend(
                f"Dropped a damaged version from the trash: {name}" for name in sorted(shown)
            )
        return entry.id in self._collection.last_written.by_id

    def _note_damage(self, entry: SegmentEntry, damaged: Sequence[Version]) -> None:
        with self._collection.writing() as writing:
            if segment := writing.snapshot.segments.get(entry.id):
                writing.note_damage(segment.column("version").tolist(), [v.id for v in damaged])

    def _lost_documents(self, entry: SegmentEntry, size: int) -> list[Version]:
        with self._collection.holding() as snapshot:
            if not (segment := snapshot.segments.get(entry.id)):
                return []
            kept = {n: Version(About.of(v), v[-1]) for n, v in snapshot.kept_in(entry.id).items()}
            rows = [segment.row(version.about, number) for number, version in kept.items()]
        within = [row for row in rows if size and row.offset + row.length <= size]
        keys = self._parts.keys.keyring.keys_of(entry)
        read = readback.contents(self._cloud, keys, entry.id, within)
        intact = {row.number for row, content in read if content is not None}
        return [version for number, version in kept.items() if number not in intact]
