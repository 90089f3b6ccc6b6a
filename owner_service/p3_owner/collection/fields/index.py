"""Reads a segment's fields.

Each name has a column, and the columns lie end to end in every section. A column has its distinct
values as they were written, with what each can mean, and an entry for each value of each document.
How a value is read in the end is left to the search, since a file's column may span segments.
"""

import secrets
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from p3_common.fields.readings import LONG
from p3_common.text.words import split
from p3_owner.collection.fields.long_values import LONGEST, LongValue
from p3_owner.collection.fields.readings import READING
from p3_owner.collection.words.arrays import Array, Numbers, Source, width_for
from p3_owner.collection.words.sorted_words import SortedWords
from p3_readers import Fields

PREFIX = "field"
STARTS = f"{PREFIX}/starts"
"""For each column and for the end: its first entry, its first value, and that value's offset."""
HOLDERS, PLACES, VALUES = f"{PREFIX}/holders", f"{PREFIX}/places", f"{PREFIX}/values"
FILES = f"{PREFIX}/files"
"""For each document, a number that those of one file or stream share. It is odd if that is
saved as some region writes numbers, and even if its format always has a decimal point."""
CUT, UNREAD = f"{PREFIX}/cut", f"{PREFIX}/unread"
"""The documents that lack some of their fields for good, and those that lack all for now."""
INCOMPLETE = "", ""
"""Among a document's fields, it stands for those that are not kept."""

_LABELS_AT_ONCE = 256


class FieldColumn:
    """It keeps what it has read, so let it go soon. It has deleted and hidden documents too."""

    def __init__(self, index: "FieldIndex", number: int, label: str) -> None:
        self.key, self.name, _ = label.split("\t")
        self._index, self._source, self._number = index, index.source, number
        starts = self._source.read_part(STARTS, 24 * number, 24 * number + 48)
        self._entries, self._values, self._bytes = np.frombuffer(starts, "<i8").reshape(2, 3).T

    @cached_property
    def holders(self) -> Numbers:
        """Each entry's document. They rise, and repeat for the items of a list."""
        holders = Array(self._source, HOLDERS, width_for(self._index.document_count))
        return holders.between(*self._entries.tolist()).astype(np.intp)

    @cached_property
    def places(self) -> Numbers:
        """Each entry's place among the distinct values."""
        places = Array(self._source, PLACES, self._source.size(PLACES) // self._index.entry_count)
        return places.between(*self._entries.tolist()).astype(np.intp)

    @cached_property
    def values(self) -> list[str]:
        return self._source.read_part(VALUES, *self._bytes.tolist()).decode().split("\0")

    @cached_property
    def forms(self) -> NDArray[np.uint16]:
        return self.read("form")

    def files(self) -> NDArray[np.uint64]:
        """For each document of the segment."""
        return np.frombuffer(self._source.read(FILES), "<u8")

    def read(self, part: str) -> NDArray[Any]:
        """One part of `READING`, for each distinct value."""
        kind = READING[part]
        start, stop = (self._values * kind.itemsize).tolist()
        return np.frombuffer(self._source.read_part(f"{PREFIX}/{part}", start, stop), kind)

    @cached_property
    def words(self) -> str:
        """A line for each distinct value, with a blank before and after each word."""
        return self._source.derived(f"{VALUES}/{self._number}", self._split).decode()

    def _split(self) -> bytes:
        """They are split as one text, with a word between them that none has, which is quicker."""
        values, mark = self.values, secrets.token_hex(6)
        if (self.forms & LONG).any():
            values = [LongValue.of(v).words if len(v) > LONGEST else v for v in values]
        words = " ".join(["", *split(f" {mark} ".join(values)), mark])
        return words.replace(f" {mark}", " \n").encode()


class FieldIndex(SortedWords):
    """Its words are the columns' labels: the key of a name, the name, and a number."""

    def __init__(self, source: Source) -> None:
        super().__init__(source, PREFIX)

    @cached_property
    def entry_count(self) -> int:
        return self.source.size(HOLDERS) // width_for(self.document_count)

    def named(self, key: str) -> Iterator[FieldColumn]:
        return self._columns(self.starting_with(f"{key}\t"))

    def columns(self) -> Iterator[FieldColumn]:
        return self._columns(range(len(self)))

    def listed(self, section: str) -> Numbers:
        """`CUT` or `UNREAD`."""
        return np.frombuffer(self.source.read(section), "<u4")

    def of_documents(self, numbers: Numbers) -> dict[int, Fields | None]:
        """As they were given, but for their order. They are None if unread."""
        made: dict[int, list[tuple[str, str]]] = {number: [] for number in numbers.tolist()}
        wanted = np.zeros(self.document_count, np.bool_)
        wanted[numbers] = True
        for column in self.columns():
            own = wanted[column.holders]
            entries = zip(column.holders[own].tolist(), column.places[own].tolist(), strict=True)
            for holder, place in entries:
                made[holder].append((column.name, column.values[place]))
        for number in made.keys() & self.listed(CUT).tolist():
            made[number].append(INCOMPLETE)
        unread = set(self.listed(UNREAD).tolist())
        return {number: None if number in unread else tuple(own) for number, own in made.items()}

    def copy(self) -> "FieldIndex":
        """One that needs no file, and so can go to another process."""
        names = (name for name in self.source.sizes() if name.startswith(f"{PREFIX}/"))
        held = {name: self.source.read_part(name, 0, self.source.size(name)) for name in names}
        return FieldIndex(_Held(held))

    def _columns(self, numbers: range) -> Iterator[FieldColumn]:
        for start in numbers[::_LABELS_AT_ONCE]:
            labels = self.words(start, min(start + _LABELS_AT_ONCE, numbers.stop))
            yield from (FieldColumn(self, *each) for each in enumerate(labels, start))


@dataclass(frozen=True, repr=False)
class _Held:
    sections: Mapping[str, bytes]

    def sizes(self) -> dict[str, int]:
        return {name: len(section) for name, section in self.sections.items()}

    def size(self, name: str) -> int:
        return len(self.sections[name])

    def read(self, name: str) -> bytes:
        return self.sections[name]

    def read_part(self, name: str, start: int, stop: int) -> bytes:
        return self.sections[name][start:stop]

    def derived(self, name: str, make: Callable[[], bytes]) -> bytes:
        return make()
