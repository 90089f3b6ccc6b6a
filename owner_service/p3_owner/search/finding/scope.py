"""A user's segments laid end to end, so that a set of documents is one mask."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from p3_common.errors import IntegrityError
from p3_common.evaluation import Mask
from p3_common.wire.find_pb2 import Found, Matches
from p3_owner.collection.segments.columns import TYPES, Column
from p3_owner.collection.snapshots.segment import Segment
from p3_owner.collection.snapshots.views import View
from p3_owner.collection.versions.rows import About
from p3_owner.search.finding.caching import cached_property


class Stretch(NamedTuple):
    segment: Segment
    start: int
    """The position of its first document in the scope."""
    visible: Mask


class Scope:
    """A document's position counts hidden ones too, so it never leaves the owner."""

    def __init__(self, view: View) -> None:
        self.view = view
        segments = [view.snapshot.segments[entry.id] for entry in view.segments]
        masks = [view.mask(each.entry) & (each.column("folder") >= 0) for each in segments]
        self.visible: Mask = np.concatenate([np.zeros(0, np.bool_), *masks])
        self.visible.flags.writeable = False
        self.documents = int(np.count_nonzero(self.visible))
        self._bounds = np.cumsum([0, *map(len, masks)])
        bounds = self._bounds.tolist()
        self.stretches = [
            Stretch(segment, start, self.visible[start:stop])
            for segment, start, stop in zip(segments, bounds, bounds[1:], strict=False)
        ]

    @cached_property
    def average_length(self) -> float:
        words = int(self.column("words")[self.visible].sum(dtype=np.int64))
        return words / self.documents if words else 1.0

    def nothing(self) -> Mask:
        return np.zeros(len(self.visible), np.bool_)

    def column(self, name: str) -> Column:
        columns = [each.segment.column(name) for each in self.stretches]
        return np.concatenate(columns) if columns else np.zeros(0, TYPES[name])

    def joined(self, masks: Iterable[Mask]) -> Mask:
        """The visible documents in one mask for each stretch."""
        joined: Mask = np.concatenate([np.zeros(0, np.bool_), *masks])
        return joined & self.visible

    def split(self, positions: Column) -> Iterator[tuple[Stretch, slice, Column]]:
        """For rising positions: each stretch that has some, which those are, and their numbers."""
        cuts = positions.searchsorted(self._bounds).tolist()
        for stretch, low, high in zip(self.stretches, cuts, cuts[1:], strict=False):
            if low < high:
                yield stretch, slice(low, high), positions[low:high] - stretch.start

    def claimed(self, matches: Matches) -> Mask:
        """What a client says that the cloud returned, or that it found in texts."""
        mask, stretches = self.nothing(), {each.segment.entry.id: each for each in self.stretches}
        for found in matches.segments:
            numbers = np.fromiter(found.numbers, np.int64, len(found.numbers))
            if stretch := stretches.get(found.segment):
                known = self._known(stretch)
                if numbers.max(initial=0) < len(known) and stretch.visible[known[numbers]].all():
                    mask[known[numbers] + stretch.start] = True
                    continue
            raise IntegrityError(
                "The cloud returned a document that is not in the collection. Run `p3 check`."
            )
        return mask

    def found(self, positions: Column) -> list[Found]:
        """For rising positions: what a client needs to show each, and to fetch it."""
        places: list[tuple[bytes, int, int]] = []
        for stretch, _, numbers in self.split(positions):
            segment, ids = stretch.segment.entry.id, stretch.segment.column("version")[numbers]
            if self.view.folders.restricted:
                numbers = self._known(stretch).searchsorted(numbers)
            places += [(segment, *two) for two in zip(numbers.tolist(), ids.tolist(), strict=True)]
        values = self.view.snapshot.versions.values_of(version for _, _, version in places)
        return [_found(segment, number, About.of(values[id_])) for segment, number, id_ in places]

    def _known(self, stretch: Stretch) -> Column:
        """The documents' numbers, at the places by which this user knows them."""
        if self.view.folders.restricted:
            return np.flatnonzero(stretch.visible)
        return np.arange(len(stretch.visible))


def _found(segment: bytes, number: int, about: About) -> Found:
    return Found(
        name=about.name,
        file="" if about.file == about.name else about.file,
        size=about.size,
        digest=about.digest,
        modified=about.modified,
        ocr=bool(about.ocr),
        segment=segment,
        number=number,
    )
