"""Makes snapshots from what the catalog and the local files hold, and remakes those files."""

import logging
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from p3_common.errors import IntegrityError, NotFoundError, StaleError
from p3_common.formats.manifest import Manifest, SegmentEntry
from p3_common.formats.prf import derive
from p3_common.process import logs
from p3_common.system import files
from p3_owner.collection.segments import columns, local_files, readback, salvage
from p3_owner.collection.segments.local_files import TAG_SIZE, Cache, LocalFile, Sections
from p3_owner.collection.snapshots import signing
from p3_owner.collection.snapshots.lacks import Lacks
from p3_owner.collection.snapshots.leases import Leases
from p3_owner.collection.snapshots.segment import Segment
from p3_owner.collection.snapshots.snapshot import RECOVER, Snapshot
from p3_owner.collection.versions.lookup import Versions
from p3_owner.collection.versions.reading import CHANGED, Point, Reading
from p3_owner.collection.versions.rows import KEPT, Row
from p3_owner.keys.keyring import KeyFile
from p3_owner.storage.catalog import Catalog
from p3_owner.storage.cloud import Cloud

_EMPTY = Manifest(0, b"", "", 0, 0, (), b"")


class Shelf:
    leases: Leases

    def __init__(self, folder: Path, keys: KeyFile, catalog: Catalog, cloud: Cloud) -> None:
        self.folder = folder / local_files.FOLDER
        files.make_private_folder(self.folder)
        for draft in self.folder.glob("*.*"):
            draft.unlink()
        self._keys, self._catalog, self._cloud = keys, catalog, cloud
        self._cache = Cache()
        self.lacks = Lacks(lambda segment: segment in self.leases.current.segments)
        self.latest = Versions(self._reading(None))

    def open(self) -> None:
        """Start from the snapshot that the catalog names. It asks nothing of the cloud."""
        keyring, data = self._keys.keyring, self._catalog.fact("manifest") or b""
        manifest = Manifest.decode(data) if data else _EMPTY
        # A catalog from before a rotation has nothing that these keys open, and must catch up.
        can_open = manifest.epoch in keyring.masters
        marks = signing.verify(keyring, manifest.number, data).trash if can_open else {}
        tags = self._catalog.fact("file_tags")
        segments = [
            Segment(e, self.file(e, tags[TAG_SIZE * k :][:TAG_SIZE]), marks.get(e.id, ()))
            for k, e in enumerate(manifest.segments)
        ]
        last_version = self._catalog.fact("last_version") or 0
        self.leases = Leases(self.snapshot(data, manifest, segments, last_version))

    def snapshot(
        self, data: bytes, manifest: Manifest, segments: Sequence[Segment], last_version: int
    ) -> Snapshot:
        point, by_id = Point(manifest.number, last_version), {s.entry.id: s for s in segments}
        return Snapshot(manifest, data, point, by_id, Versions(self._reading(point)))

    def record(self, snapshot: Snapshot) -> None:
        """What `open` reads. Within the transaction of its commit."""
        self._catalog.set_fact("last_version", snapshot.point.last_version)
        self._catalog.set_fact(
            "file_tags", b"".join(s.file.tag for s in snapshot.segments.values())
        )
        self._catalog.set_fact("manifest", snapshot.stored_manifest)

    def file(self, entry: SegmentEntry, tag: bytes = b"") -> LocalFile:
        """Without a tag, one that is yet to be written."""
        tag = tag or os.urandom(TAG_SIZE)

        def key() -> bytes:
            master = self._keys.keyring.master(entry.epoch).secret
            return derive(master, "owner/local-file", entry.id, tag)

        remake = partial(self._remake, entry.id)
        wait = partial(self.lacks.wait, entry.id)
        return LocalFile(self.folder / entry.id.hex(), tag, key, self._cache, remake, wait)

    def _reading(self, point: Point | None) -> Reading:
        return Reading(
            self._catalog.database,
            lambda: point or self.leases.current.point,
            lambda: self.leases.horizon,
        )

    def _remake(self, segment_id: bytes) -> Sections:
        """A card's name, with its stamp if it is in the trash, tells which version it is."""
        with self.leases.holding() as snapshot:
            if not (segment := snapshot.segments.get(segment_id)):
                raise StaleError(CHANGED)
            logs.event("remaking a local file", logging.WARNING, segment=segment_id.hex())
            rows, trashed = self._rows(segment.entry), segment.trashed()
            numbers = np.flatnonzero(segment.kept).tolist()
            named = snapshot.versions.named({rows[n].about.name for n in numbers})
            # By now a live one may also carry the stamp of a later commit.
            known = {(v.about.name, v.why.stamp): v.id for v in named}
            live = snapshot.versions.find_all(rows[n].about.name for n in numbers)
            known |= {(name, 0): version.id for name, version in live.items()}
        ids = [0] * len(rows)
        for n in numbers:
            ids[n] = known.get((rows[n].about.name, trashed.get(n, KEPT).stamp), 0)
            if not ids[n]:
                raise IntegrityError(
                    f"The owner's file of segment {segment_id.hex()} is lost, and the cloud's is "
                    "too damaged to make it again. Restore that segment from a copy of the cloud; "
                    f"or {RECOVER}, with --accept-damage."
                )
        self.lacks.failures.pop(segment_id, None)
        return columns.of_rows(rows) | columns.of_versions(ids)

    def _rows(self, entry: SegmentEntry) -> list[Row]:
        source = self._cloud, self._keys.keyring, entry, range(entry.documents)
        try:
            return list(readback.rows(*source))
        except (NotFoundError, IntegrityError):
            return list(salvage.rows(*source))
