"""What a commit is asked to do, and what that comes to for the versions and the segments."""

from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field

import numpy as np

from p3_owner.collection.segments import columns
from p3_owner.collection.segments.local_files import FileDraft, LocalFile
from p3_owner.collection.segments.storing import Stored
from p3_owner.collection.snapshots import marks
from p3_owner.collection.snapshots.segment import Segment
from p3_owner.collection.snapshots.snapshot import Snapshot
from p3_owner.collection.versions.rows import KEPT, About, Discarding, Fingerprint, Version
from p3_owner.collection.versions.table import Delta

_Fates = Mapping[int, Discarding | None]
"""For documents that are not live: why each is in the trash, or None if it is gone."""


@dataclass(frozen=True, repr=False)
class NewSegment:
    """It is in the cloud, and its local file lacks only the ids of its versions."""

    stored: Stored
    file: LocalFile
    draft: FileDraft
    abouts: Sequence[About]
    """Of its new versions, by number. A merge has none."""


@dataclass(frozen=True, repr=False)
class Merge:
    basis: Snapshot
    sources: Set[bytes]
    versions: Sequence[int]
    """By their numbers in the new segment: all that the sources kept in the basis."""


@dataclass(frozen=True, repr=False)
class Change:
    segment: NewSegment | None = None
    removals: Sequence[str] = ()
    trashing: Mapping[str, Discarding] = field(default_factory=dict)
    """The names whose present versions go to the trash, if they are removed or replaced."""
    dropped: Sequence[int] = ()
    """These versions are gone for good, whether they are live or in the trash."""
    fingerprints: Mapping[str, Fingerprint] = field(default_factory=dict)
    merge: Merge | None = None
    retired: Set[bytes] = frozenset()
    """Segments outside the collection that are proven to hold nothing of use."""


def resolve(latest: Snapshot, change: Change, time: int) -> tuple[list[Segment], Delta]:
    """The next snapshot's segments, among which some may have become empty."""
    delta = Delta(dropped=set(change.dropped), fingerprints=change.fingerprints)
    new, segments = change.segment, dict(latest.segments)
    trashed = {n: why._replace(time=time) for n, why in new.stored.trashed.items()} if new else {}
    abouts = new.abouts if new else ()
    arriving = {about.name: about for n, about in enumerate(abouts) if n not in trashed}
    for name, old in latest.versions.find_all({*change.removals, *arriving}).items():
        why = change.trashing.get(name)
        if why and not (name in arriving and old.about.is_same(arriving[name])):
            delta.trashed[old.id] = why._replace(time=time)
        else:
            delta.dropped.add(old.id)
    segments |= with_fates(latest, delta)
    if new:
        if change.merge:
            ids, fates = change.merge.versions, _meanwhile(latest, change.merge)
        else:
            ids, fates = numbered(abouts, latest.point.last_version), dict(trashed)
            delta.added = sorted(
                (Version(a, ids[n], why=trashed.get(n, KEPT)) for n, a in enumerate(abouts)),
                key=lambda version: version.id,
            )
        new.draft.add(columns.of_versions(ids))
        new.draft.finish()
        segments[new.stored.entry.id] = _marked(Segment(new.stored.entry, new.file), fates)
    merged = change.merge.sources if change.merge else ()
    return [segment for each, segment in segments.items() if each not in merged], delta


def numbered(abouts: Sequence[About], last_version: int) -> list[int]:
    """New ids in the order of the names, which keeps a commit or a listing within few pages."""
    ids = [0] * len(abouts)
    for rank, number in enumerate(sorted(range(len(abouts)), key=lambda n: abouts[n].name), 1):
        ids[number] = last_version + rank
    return ids


def with_fates(latest: Snapshot, delta: Delta) -> dict[bytes, Segment]:
    """The segments in which the delta ends a version, as they are afterwards."""
    ended: _Fates = delta.trashed | dict.fromkeys(delta.dropped)
    fates: dict[bytes, dict[int, Discarding | None]] = defaultdict(dict)
    for version, (segment, number) in latest.places(ended).items():
        fates[segment][number] = ended[version]
    return {segment: _marked(latest.segments[segment], own) for segment, own in fates.items()}


def _marked(segment: Segment, fates: _Fates) -> Segment:
    trashed = {n: why for n, why in {**segment.trashed(), **fates}.items() if why}
    entry = segment.entry.without(fates) if fates else segment.entry
    return Segment(entry, segment.file, marks.encode(entry.id, trashed))


def _meanwhile(latest: Snapshot, merge: Merge) -> dict[int, Discarding | None]:
    """Each merged document becomes whatever its version has become by the commit."""
    live: list[columns.Column] = [np.zeros(0, np.int64)]
    trashed: dict[int, Discarding] = {}
    for source in filter(None, map(latest.segments.get, merge.sources)):
        live.append((own := source.column("version"))[source.entry.live])
        trashed |= {int(own[number]): why for number, why in source.trashed().items()}
    ended = np.flatnonzero(~np.isin(merge.versions, np.concatenate(live))).tolist()
    return {number: trashed.get(merge.versions[number]) for number in ended}
