"""What a commit is asked to do, and what that comes to for the catalog and the manifest."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field

from p3_common.errors import UnavailableError
from p3_common.formats.manifest import SegmentEntry
from p3_owner.collection.catalog import Catalog
from p3_owner.collection.rows import About, Delta, Discarding, Fingerprint, Place, Row, TrashRow


@dataclass(frozen=True, repr=False)
class NewSegment:
    entry: SegmentEntry
    rows: list[Row]
    origins: Sequence[Place] = ()
    """Where a merge read each row. It becomes whatever that place has become by the commit."""
    trashed: Mapping[int, Discarding] = field(default_factory=dict)
    """By number, the new documents that are stored for the trash alone."""


@dataclass(frozen=True, repr=False)
class Change:
    segment: NewSegment | None = None
    removals: Sequence[str] = ()
    trashing: Mapping[str, Discarding] = field(default_factory=dict)
    """The names whose present documents go to the trash, if they are removed or replaced."""
    restored: Sequence[TrashRow] = ()
    """These leave the trash, wherever a merge has moved them."""
    purged: Sequence[Place] = ()
    fingerprints: Mapping[str, Fingerprint] = field(default_factory=dict)
    merged: Set[bytes] = frozenset()
    """The segments whose documents the new one takes over."""
    retired: Set[bytes] = frozenset()
    """Segments outside the collection that are proven to hold nothing of use."""


def resolve(catalog: Catalog, change: Change) -> tuple[Delta, dict[Place, About]]:
    """The delta, and the documents whose places it vacates."""
    delta = Delta(purged=list(change.purged), fingerprints=change.fingerprints)
    vacated: dict[Place, About] = {}

    def take_out(old: Row, *, to_trash: bool) -> None:
        vacated[old.place] = old.about
        delta.removed.append(old)
        delta.dead.append(old.place)
        if to_trash and (why := change.trashing.get(old.about.name)):
            delta.trashed.append(TrashRow(old, why))

    for old in filter(None, map(catalog.find, change.removals)):
        take_out(old, to_trash=True)
    for row, why in change.restored:
        same = catalog.trash.select("name = ? AND stamp = ?", row.about.name.encode(), why.stamp)
        delta.purged += [each.row.place for each in same]
    if (segment := change.segment) and segment.origins:
        live = {each: catalog.names_in_segment(each) for each in change.merged}
        for row, origin in zip(segment.rows, segment.origins, strict=True):
            source, number = origin
            if (name := live[source].get(number)) is not None:
                vacated[origin] = row.about
            _follow(catalog, name, origin, row, delta)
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
    return delta, vacated


def marked(entries: Iterable[SegmentEntry], dead: Iterable[Place]) -> list[SegmentEntry]:
    numbers = defaultdict(list)
    for segment, number in dead:
        numbers[segment].append(number)
    return [entry.without(numbers[entry.id]) if entry.id in numbers else entry for entry in entries]


def _follow(catalog: Catalog, name: str | None, origin: Place, row: Row, delta: Delta) -> None:
    """A merged document may have been removed, replaced or purged while the merge ran.

    `name` is that of the live document at its origin, if there still is one.
    """
    trashed = catalog.trash.at(origin) if name is None else None
    if (trashed.row.about.name if trashed else name) not in (None, row.about.name):
        raise UnavailableError("A segment was mended during this merge. Run the command again.")
    if name is not None:
        delta.moved.append(row)
        return
    delta.dead.append(row.place)
    if trashed:
        delta.purged.append(origin)
        delta.trashed.append(TrashRow(row, trashed.why))
