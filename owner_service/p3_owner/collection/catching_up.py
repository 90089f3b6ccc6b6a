"""Brings the catalog in line with what the cloud holds: a later manifest, or a restored file."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from p3_common.errors import IntegrityError, NotFoundError
from p3_common.formats.manifest import Manifest, SegmentEntry
from p3_common.process import logs
from p3_owner.collection import readback, salvage, trash
from p3_owner.collection.catalog import Catalog
from p3_owner.collection.rows import SUPERSEDED, Delta, Discarding, Row, TrashRow, now
from p3_owner.collection.signing import Verified
from p3_owner.keys.keyring import Keyring
from p3_owner.storage.cloud import Cloud


class CatchingUp:
    def __init__(self, catalog: Catalog, cloud: Cloud, keyring: Keyring) -> None:
        self._catalog = catalog
        self._cloud = cloud
        self._keyring = keyring

    def deltas(self, ours: Manifest, theirs: Verified) -> Iterator[Delta]:
        """One for each segment. Each must be applied before the next is asked for."""
        catalog = self._catalog
        for gone in ours.by_id.keys() - theirs.manifest.by_id.keys():
            purged = [row.place for row, _ in catalog.trash.in_segment(gone)]
            yield Delta(removed=catalog.in_segment(gone), purged=purged)
        marked = trash.decode(theirs.trash)
        for entry in theirs.manifest.segments:
            if entry != ours.by_id.get(entry.id) or entry.deleted:
                yield self._delta(entry, marked.get(entry.id, {}), recovering=not ours.number)

    def mended(self, entry: SegmentEntry) -> Delta | None:
        """Gives a salvaged segment's documents their names back, if its file is whole again."""
        live = {row.number: row for row in self._catalog.in_segment(entry.id)}
        trashed = {row.number: why for row, why in self._catalog.trash.in_segment(entry.id)}
        try:
            rows = list(readback.rows(self._cloud, self._keyring, entry, sorted({*live, *trashed})))
        except (NotFoundError, IntegrityError):
            return None
        delta = Delta()
        for row in rows:
            if row.number in trashed:
                delta.trashed.append(TrashRow(row, trashed[row.number]))
                continue
            delta.removed.append(live[row.number])
            holder = self._catalog.find(row.about.name)
            if holder and holder.place != row.place:  # It was added again meanwhile.
                delta.dead.append(row.place)
                if not holder.about.is_same(row.about):
                    delta.trashed.append(TrashRow(row, Discarding(now(), "owner", SUPERSEDED)))
            else:
                delta.added.append(row)
        return delta

    def _delta(self, entry: SegmentEntry, marked: trash.Marked, *, recovering: bool) -> Delta:
        had = {row.number: row for row in self._catalog.in_segment(entry.id)}
        had_trashed = {row.number: row for row, _ in self._catalog.trash.in_segment(entry.id)}
        live = set(np.flatnonzero(entry.live).tolist())
        rows = had | had_trashed
        if unknown := sorted(live.union(marked) - rows.keys()):
            rows |= {row.number: row for row in self._read(entry, unknown, recovering)}
        return Delta(
            removed=[row for number, row in had.items() if number not in live],
            added=[rows[number] for number in live - had.keys()],
            trashed=[TrashRow(rows[n], why) for n, why in marked.items() if n not in had_trashed],
            purged=[row.place for number, row in had_trashed.items() if number not in marked],
        )

    def _read(self, entry: SegmentEntry, numbers: Sequence[int], recovering: bool) -> list[Row]:
        try:
            return list(readback.rows(self._cloud, self._keyring, entry, numbers))
        except (NotFoundError, IntegrityError):
            if not (recovering and self._catalog.fact("accept_damage")):
                raise IntegrityError(
                    f"The owner cannot rebuild its catalog: segment {entry.id.hex()} is missing "
                    "or damaged. Restore that file from a copy of the cloud. If there is none, "
                    "recover the owner with --accept-damage."
                ) from None
        logs.event("salvaging a damaged segment", logging.WARNING, segment=entry.id.hex())
        self._catalog.database.rows("REPLACE INTO salvaged VALUES (?)", (entry.id,))
        return list(salvage.rows(self._cloud, self._keyring, entry, numbers))
