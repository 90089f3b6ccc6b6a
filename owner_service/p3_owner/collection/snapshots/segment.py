"""One segment as one snapshot has it: its columns, and masks over its documents."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from p3_common.evaluation import Mask
from p3_common.formats.manifest import SegmentEntry
from p3_common.wire.sealed_pb2 import TextCopy, TrashMark
from p3_owner.access.folders import Folders
from p3_owner.access.hiding import hidden_folder
from p3_owner.collection.fields.index import UNREAD, FieldIndex
from p3_owner.collection.segments import columns
from p3_owner.collection.segments.columns import Column, Strings
from p3_owner.collection.segments.local_files import LocalFile
from p3_owner.collection.snapshots import marks
from p3_owner.collection.versions.rows import About, Discarding, Row
from p3_owner.collection.words import sections
from p3_owner.collection.words.index import WordIndex


@dataclass(frozen=True, eq=False, repr=False)
class Segment:
    """Snapshots share it for as long as none of its documents changes its state."""

    entry: SegmentEntry
    file: LocalFile
    marks: tuple[TrashMark, ...] = ()
    _hidden: dict[tuple[str, ...], Mask] = field(default_factory=dict, init=False)

    def column(self, name: str) -> Column:
        """Read-only. `columns.TYPES` has the names."""
        return np.frombuffer(self.file.read(name), columns.TYPES[name])

    @property
    def names(self) -> Strings:
        return Strings(self.file.read("names"))

    def name(self, number: int) -> bytes:
        """As `names[number]`, but it reads only the pages of this one."""
        bounds = np.frombuffer(self.file.read_part("names", 4 * number, 4 * number + 8), "<u4")
        return self.file.read_part("names", *bounds.tolist())

    @cached_property
    def words(self) -> WordIndex:
        """Of the texts. The column `words` has their lengths."""
        return WordIndex(self.file, sections.TEXT)

    @cached_property
    def name_words(self) -> WordIndex:
        """Of the names, with their folders."""
        return WordIndex(self.file, sections.NAME)

    @property
    def fields(self) -> FieldIndex | None:
        """None until its file has them."""
        return FieldIndex(self.file) if self.file.has(UNREAD) else None

    @property
    def unread(self) -> Mask:
        """The live documents whose fields are yet to be read."""
        mask = np.full(self.entry.documents, (fields := self.fields) is None)
        if fields is not None:
            mask[fields.listed(UNREAD)] = True
        return mask & self.entry.live & (self.column("folder") >= 0) if mask.any() else mask

    def names_below(self, bound: bytes) -> int:
        """How many sort before it, which is a place in the column `by_name`."""
        return bisect_left(self.column("by_name").data, bound, key=self.name)

    def in_file(self, file: str) -> Mask:
        """The document of that name, or the records of that file or stream, live or not."""
        start, mask = file.encode(), np.zeros(self.entry.documents, np.bool_)
        low, high = self.names_below(start), self.names_below(start + b"\xff")
        if low < high:
            numbers = self.column("by_name")[low:high]
            mask[numbers] = self.column("file_length")[numbers] == len(start)
        return mask

    @cached_property
    def last_version(self) -> int:
        return int(self.column("sorted_versions")[-1])

    def arrivals(self) -> Column:
        """Each document's `Version.arrival`."""
        ids, first = self.column("version"), self.column("arrived")
        return np.where((first > 0) & (first < ids), first, ids)

    def trashed(self) -> dict[int, Discarding]:
        """By number."""
        return marks.decode(self.marks)

    @cached_property
    def in_trash(self) -> Mask:
        mask = np.zeros(self.entry.documents, np.bool_)
        mask[list(self.trashed())] = True
        return mask

    @cached_property
    def kept(self) -> Mask:
        """The documents that are live or in the trash, which are those that a merge takes."""
        return self.entry.live | self.in_trash if self.marks else self.entry.live

    @cached_property
    def weight(self) -> int:
        """The sum of `Draft.weight` over what a merge would take. The trash has no words."""
        trash = self.column("bare_weight")[self.in_trash].sum() if self.marks else 0
        return int(self.column("weight")[self.entry.live].sum() + trash)

    def within(self, prefixes: Sequence[str]) -> Mask:
        """The documents, live or not, whose files lie in these folders. Parts are left out."""
        mask = np.zeros(self.entry.documents, np.bool_)
        folders = Strings(self.file.read("folders"))
        for prefix in map(str.encode, prefixes):
            low, high = (bisect_left(folders, bound) for bound in (prefix, prefix + b"\xff"))
            if low < high:
                places = self.column("folder")
                mask |= (places >= low) & (places < high)
        return mask

    def seen_with(self, folders: Folders) -> Mask:
        """The documents, live or not, that exist for a user. Parts are left out."""
        mask = self.within(folders.prefixes)
        return mask & ~self.hidden_by(folders.hidden) if folders.hidden else mask

    def hidden_by(self, patterns: tuple[str, ...]) -> Mask:
        if patterns not in self._hidden:
            folders = Strings(self.file.read("folders"))
            own = (folders[place].decode() for place in range(len(folders)))
            # The one more is for `columns.NO_FOLDER`.
            hidden = [*(bool(hidden_folder(patterns, folder)) for folder in own), False]
            self._hidden[patterns] = np.array(hidden, np.bool_)
        return self._hidden[patterns][self.column("folder")]

    def numbers_of(self, ids: Column) -> dict[int, int]:
        """Those of these versions that it keeps, and the number of each."""
        own = self.column("sorted_versions")
        places = np.minimum(own.searchsorted(ids), len(own) - 1)
        if not len(places := places[own[places] == ids]):
            return {}
        numbers = self.column("sorted_numbers")[places]
        kept = self.kept[numbers]
        return dict(zip(own[places][kept].tolist(), numbers[kept].tolist(), strict=True))

    @cached_property
    def with_text_copy(self) -> Column:
        """The numbers of the documents that have one."""
        return np.flatnonzero(self.column("copy_length"))

    def text_copies(self, numbers: Sequence[int]) -> dict[int, TextCopy]:
        """Of those of these documents that have one."""
        offsets, lengths = self.column("copy_offset"), self.column("copy_length")
        return {n: TextCopy(offset=offsets[n], length=lengths[n]) for n in numbers if lengths[n]}

    def row(self, about: About, number: int) -> Row:
        offset, length = (int(self.column(name)[number]) for name in ("offset", "length"))
        return Row(about, self.entry.id, number, offset, length)
