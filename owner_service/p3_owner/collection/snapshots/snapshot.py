"""The collection as one commit left it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from p3_common.errors import IntegrityError, StaleError
from p3_common.formats.manifest import Manifest
from p3_owner.collection import names
from p3_owner.collection.snapshots.segment import Segment
from p3_owner.collection.versions.lookup import Versions
from p3_owner.collection.versions.reading import CHANGED, Point
from p3_owner.collection.versions.rows import Place, Row, Version

RECOVER = "recover the owner from its backup into an empty folder"


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot:
    manifest: Manifest
    stored_manifest: bytes
    point: Point
    segments: Mapping[bytes, Segment]
    """In the manifest's order."""
    versions: Versions
    """Lookups by name. Once the snapshot's lease has ended, they raise StaleError."""

    def name_at(self, segment: bytes, number: int) -> str:
        return names.shown(self.segments[segment].name(number).decode())

    def places(self, ids: Iterable[int]) -> dict[int, Place]:
        """Where these versions lie. Those that are gone, or are yet to come, are left out."""
        wanted = np.fromiter(set(ids), np.int64)
        found: dict[int, Place] = {}
        # A file that cannot be made again fails only the lookups that may need it.
        failure = None
        for segment in sorted(self.segments.values(), key=lambda each: each.file.is_lost):
            if len(found) == len(wanted):
                return found
            try:
                found |= {v: (segment.entry.id, n) for v, n in segment.numbers_of(wanted).items()}
            except IntegrityError as error:
                failure = error
        if failure and len(found) < len(wanted):
            raise failure
        return found

    def rows(self, versions: Sequence[Version]) -> list[Row]:
        """Raises StaleError unless it has them all."""
        places = self.places(version.id for version in versions)
        if any(version.id not in places for version in versions):
            raise StaleError(CHANGED)
        placed = ((version.about, *places[version.id]) for version in versions)
        return [self.segments[segment].row(about, number) for about, segment, number in placed]

    def kept_in(self, segment_id: bytes) -> dict[int, Sequence[Any]]:
        """By number, the values for `About.of` of what is live or in the trash, and its id."""
        segment = self.segments[segment_id]
        numbers = np.flatnonzero(segment.kept)
        ids = segment.column("version")[numbers].tolist()
        if len(found := self.versions.values_of(ids)) < len(ids):
            raise IntegrityError(f"The owner's catalog is damaged: {RECOVER}.")
        return dict(zip(numbers.tolist(), map(found.__getitem__, ids), strict=True))
