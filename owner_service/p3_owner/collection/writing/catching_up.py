"""Brings the catalog in line with what the cloud holds: a later manifest, or a restored file."""

import logging

import numpy as np

from p3_common.errors import IntegrityError, NotFoundError
from p3_common.process import logs
from p3_owner.collection.segments import columns, readback, salvage
from p3_owner.collection.snapshots.segment import Segment
from p3_owner.collection.snapshots.shelf import Shelf
from p3_owner.collection.snapshots.signing import Verified
from p3_owner.collection.versions.rows import KEPT, SALVAGED, Discarding, Row, Version
from p3_owner.collection.versions.table import Delta, Table
from p3_owner.collection.writing.changes import numbered
from p3_owner.keys.keyring import Keyring
from p3_owner.storage.catalog import Catalog
from p3_owner.storage.cloud import Cloud


class CatchingUp:
    """For one use, by the writer. It holds no transaction while it reads the cloud."""

    def __init__(self, shelf: Shelf, catalog: Catalog, cloud: Cloud, keyring: Keyring) -> None:
        self._shelf, self._catalog, self._cloud, self._keyring = shelf, catalog, cloud, keyring
        self._ours = shelf.leases.current
        self.delta = Delta()
        self.last_version = self._ours.point.last_version
        self.last_stamp = 0

    def follow(self, theirs: Verified) -> list[Segment]:
        """Their segments. The rows of new versions are stored ahead, a segment at a time."""
        ours, entries = self._ours.segments, theirs.manifest.segments
        stay = [ours[entry.id] for entry in entries if entry.id in ours]
        if len(stay) < len(ours):  # Their versions are gone, unless a new segment took them over.
            self.delta.dropped = set(self._ours.versions.ids())
            for segment in stay:
                self.delta.dropped.difference_update(segment.column("version").tolist())
        segments = []
        for entry in entries:
            old = ours.get(entry.id)
            file = old.file if old else self._shelf.file(entry)
            segments.append(new := Segment(entry, file, theirs.trash.get(entry.id, ())))
            if not old:
                self._take_in(new, theirs.manifest.number)
            elif (old.entry, old.marks) != (entry, new.marks):
                ids, before = old.column("version"), old.trashed()
                self.delta.dropped.update(ids[old.kept & ~new.kept].tolist())
                trashed = new.trashed().items()
                self.delta.trashed |= {int(ids[n]): why for n, why in trashed if n not in before}
        return segments

    def mend(self, segment: Segment, superseding: Discarding) -> bool:
        """Gives a salvaged segment's versions their cards back, if its file is whole again."""
        entry, ids = segment.entry, segment.column("version").tolist()
        try:
            rows = list(readback.rows(self._cloud, self._keyring, entry, range(entry.documents)))
        except (NotFoundError, IntegrityError):
            return False
        for row in (rows[number] for number in np.flatnonzero(segment.kept)):
            self.delta.mended[own := ids[row.number]] = row.about
            holder = self._ours.versions.find(row.about.name)
            if entry.is_live(row.number) and holder and holder.id != own:  # It was added again.
                if holder.about.is_same(row.about):
                    self.delta.dropped.add(own)
                else:
                    self.delta.trashed[own] = superseding
        segment.file.replace(columns.of_rows(rows))
        return True

    def _take_in(self, segment: Segment, sequence: int) -> None:
        numbers, trashed = np.flatnonzero(segment.kept).tolist(), segment.trashed()
        found, flaws = self._read(segment, numbers)
        loose = self.delta.dropped
        known = self._ours.versions.named({row.about.name for row in found} if loose else ())
        merged = {_identity(v): v for v in known if v.id in loose and not v.flaws}
        rows = [Row(columns.BLANK, segment.entry.id, n, 0, 0) for n in range(len(segment.kept))]
        ids, added = [0] * len(rows), []
        fresh = numbered([row.about for row in found], self.last_version)
        for row, new_id in zip(found, fresh, strict=True):
            version = Version(row.about, new_id, flaws, trashed.get(row.number, KEPT))
            old = merged.get(_identity(version))
            if old and not flaws and old.why in (KEPT, version.why) and old.id in loose:
                loose.remove(old.id)
                if old.why != version.why:
                    self.delta.trashed[old.id] = version.why
                version = old
            else:
                added.append(version)
            rows[row.number], ids[row.number] = row, version.id
            self.last_stamp = max(self.last_stamp, row.about.added, version.why.stamp)
        self.last_version += len(found)
        segment.file.draft(columns.of_rows(rows) | columns.of_versions(ids)).finish(durable=True)
        with self._catalog.database.transaction():
            Table(self._catalog.database).insert(sequence, sorted(added, key=lambda v: v.id))

    def _read(self, segment: Segment, numbers: list[int]) -> tuple[list[Row], int]:
        source = self._cloud, self._keyring, (entry := segment.entry), numbers
        try:
            return list(readback.rows(*source)), 0
        except (NotFoundError, IntegrityError):
            if self._ours.manifest.number or not self._catalog.fact("accept_damage"):
                raise IntegrityError(
                    f"The owner cannot rebuild its catalog: segment {entry.id.hex()} is missing "
                    "or damaged. Restore that file from a copy of the cloud. If there is none, "
                    "recover the owner with --accept-damage."
                ) from None
        logs.event("salvaging a damaged segment", logging.WARNING, segment=entry.id.hex())
        return list(salvage.rows(*source)), SALVAGED


def _identity(version: Version) -> tuple[str, bytes, int]:
    return version.about.name, version.about.digest, version.about.added
