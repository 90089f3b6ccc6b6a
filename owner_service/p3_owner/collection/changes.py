"""What a commit is asked to do, and what that comes to for the catalog and the manifest."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from itertools import chain

from p3_common.formats.manifest import Manifest, SegmentEntry
from p3_owner.collection import moves
from p3_owner.collection.catalog import Catalog
from p3_owner.collection.recent import Occupants
from p3_owner.collection.rows import Delta, Discarding, Fingerprint, Place, Row, TrashRow


@dataclass(frozen=True, repr=False)
class NewSegment:
    entry: SegmentEntry
    rows: list[Row]
    trashed: Mapping[int, Discarding] = field(default_factory=dict)
    """By number, the new documents that are stored for the trash alone."""


class MergedSegment:
    """It holds its commit ready, since the commit itself must be quick."""

    def __init__(self, entry: SegmentEntry, rows: Sequence[Row], origins: Sequence[Place]) -> None:
        """A row becomes whatever its origin has become by the commit."""
        self.entry = entry
        self.origins = origins
        self.ranges = [(row.offset, row.length) for row in rows]
        self.moved = moves.encode(entry.id, rows, origins)
        left = zip(origins, (row.about for row in rows), strict=True)
        self.occupants = Occupants(chain(left, ((row.place, row.about) for row in rows)))


@dataclass(frozen=True, repr=False)
class Change:
    segment: NewSegment | MergedSegment | None = None
    removals: Sequence[str] = ()
    trashing: Mapping[str, Discarding] = field(default_factory=dict)
    """The names whose present documents go to the trash, if they are removed or replaced."""
    restored: Sequence[TrashRow] = ()
    """These leave the trash, wherever a merge has moved them."""
    purged: Sequence[Place] = ()
    fingerprints: Mapping[str, Fingerprint] = field(default_factory=dict)
    merged: Set[bytes] = frozenset()
    """The segments whose documents the new one takes over."""
    mendings: int = 0
    """`Collection.mendings` when those were read."""
    retired: Set[bytes] = frozenset()
    """Segments outside the collection that are proven to hold nothing of use."""


def resolve(catalog: Catalog, latest: Manifest, change: Change) -> Delta:
    delta = Delta(purged=list(change.purged), fingerprints=change.fingerprints)

    def take_out(old: Row, *, to_trash: bool) -> None:
        delta.removed.append(old)
        delta.dead.append(old.place)
        if to_trash and (why := change.trashing.get(old.about.name)):
            delta.trashed.append(TrashRow(old, why))

    for old in filter(None, map(catalog.find, change.removals)):
        take_out(old, to_trash=True)
    for row, why in change.restored:
        same = catalog.trash.select("name = ? AND stamp = ?", row.about.name.encode(), why.stamp)
        delta.purged += [each.row.place for each in same]
    if isinstance(segment := change.segment, MergedSegment):
        delta.moved = segment.moved
        for number in _no_longer_live(latest, change.merged, segment.origins):
            delta.dead.append(place := (segment.entry.id, number))
            if trashed := catalog.trash.at(origin := segment.origins[number]):
                delta.purged.append(origin)
                row = Row(trashed.row.about, *place, *segment.ranges[number])
                delta.trashed.append(TrashRow(row, trashed.why))
    elif segment:
        present = catalog.find_all(row.about.name for row in segment.rows)
        for row in segment.rows:
            if discarding := segment.trashed.get(row.number):
                delta.dead.append(row.place)
                delta.trashed.append(TrashRow(row, discarding))
            else:
                delta.added.append(row)
                if replaced := present.get(row.about.name):
                    take_out(replaced, to_trash=not replaced.about.is_same(row.about))
    return delta


def marked(entries: Iterable[SegmentEntry], dead: Iterable[Place]) -> list[SegmentEntry]:
    numbers = defaultdict(list)
    for segment, number in dead:
        numbers[segment].append(number)
    return [entry.without(numbers[entry.id]) if entry.id in numbers else entry for entry in entries]


def _no_longer_live(latest: Manifest, merged: Set[bytes], origins: Sequence[Place]) -> list[int]:
    """A merged document may have been removed or replaced while the merge ran, or before."""
    entries = latest.by_id
    whole = {source for source in merged if source in entries and not entries[source].deleted}
    return [
        at
        for at, (source, number) in enumerate(origins)
        if source not in whole and not (source in entries and entries[source].is_live(number))
    ]
