"""The fields of one user's documents, with each column read as its own file decides."""

import heapq
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from p3_common.evaluation import Mask
from p3_common.fields.readings import FIRST_WAY, NUMBER, SECOND_WAY, SHORT_YEAR, TIME, TWO_WAYS
from p3_common.fields.times import CENTURY, start_of
from p3_common.text.field_names import MOST_FIELDS
from p3_common.wire.find_pb2 import FindRequest
from p3_owner.collection.fields.index import CUT, FieldColumn, FieldIndex
from p3_owner.collection.words.arrays import Numbers
from p3_owner.search.finding.caching import cached_property
from p3_owner.search.finding.pacing import Checkpoint
from p3_owner.search.finding.scope import Scope, Stretch
from p3_owner.search.finding.selection import Selection
from p3_owner.settings import Settings

MOST_LISTED = 10_000

_UNREAD = (
    "The owner has yet to read the fields of {:,} document(s), which meet neither a condition on a "
    "field nor its negation. `p3 status` shows how far it is."
)
_CUT = (
    "{:,} document(s) lack some of their fields, and meet neither a condition on those nor its "
    f"negation. Their file or stream has over {MOST_FIELDS:,} fields, or could not be read again."
)
_UNDECIDED = {
    NUMBER: "can be read two ways, as 1,234 can, and were read with a decimal point. "
    "The owner's --decimal-mark decides.",
    TIME: "can be read two ways, as 04/03/1951 can, and were read with the day first. "
    "The owner's --date-order decides.",
}


class Entries(NamedTuple):
    """Those of one segment's column that belong to some documents."""

    stretch: Stretch
    column: FieldColumn
    holders: Numbers
    places: Numbers

    @property
    def positions(self) -> Numbers:
        return self.holders + self.stretch.start

    def having(self, values: Mask) -> Numbers:
        """The positions of the documents with any of these distinct values."""
        if not values.any():
            return self.holders[:0]
        return self.holders[values[self.places]] + self.stretch.start


class Read(NamedTuple):
    """A value that files read differently stands twice, the second time after all others."""

    entries: Entries
    forms: NDArray[np.uint16]
    numbers: NDArray[np.float64]

    def spread(self, of_distinct: NDArray[Any]) -> NDArray[Any]:
        return np.resize(of_distinct, len(self.forms))


class FieldView(Collection[str]):
    """For one request. As a collection, it has the keys of the fields."""

    def __init__(
        self, scope: Scope, request: FindRequest, settings: Settings, checkpoint: Checkpoint
    ) -> None:
        self.scope, self.request, self.settings = scope, request, settings
        self.checkpoint = checkpoint
        self.notes: dict[str, None] = {}
        self._is_used = False
        self._remarks: Counter[str] = Counter()

    def __contains__(self, key: object) -> bool:
        return any(True for _ in self.entries(str(key)))

    def __iter__(self) -> Iterator[str]:
        return islice(self.keys_among(self.scope.visible), MOST_LISTED)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    @cached_property
    def selection(self) -> Selection:
        return Selection(self.scope, self.request)

    @cached_property
    def unread(self) -> Mask:
        return self.scope.joined(each.segment.unread for each in self.scope.stretches)

    @cached_property
    def cut(self) -> Mask:
        mask = self.scope.nothing()
        for stretch, index in self._indexes:
            mask[stretch.start :][index.listed(CUT)] = True
        return mask & self.scope.visible

    def aside(self) -> "FieldView":
        """One whose notes and warnings nobody hears."""
        return FieldView(self.scope, self.request, self.settings, self.checkpoint)

    def warnings(self) -> list[str]:
        if not self._is_used:
            return []
        masks = {_UNREAD: self.unread, _CUT: self.cut}
        counts = {text: np.count_nonzero(own & self.selection.mask) for text, own in masks.items()}
        return [text.format(count) for text, count in counts.items() if count]

    def keys_among(self, among: Mask) -> Iterator[str]:
        """In order."""

        def own(stretch: Stretch, index: FieldIndex) -> Iterator[str]:
            if (mask := among[stretch.start :][: len(stretch.visible)]).any():
                for column in index.columns():
                    self.checkpoint()
                    if mask[column.holders].any():
                        yield column.key

        return (key for key, _ in groupby(heapq.merge(*(own(*each) for each in self._indexes))))

    def entries(self, key: str, among: Mask | None = None) -> Iterator[Entries]:
        """By default, of all visible documents."""
        for stretch, index in self._indexes:
            mask = stretch.visible if among is None else among[stretch.start :]
            mask = mask[: len(stretch.visible)]
            for column in index.named(key) if mask.any() else ():
                self.checkpoint()
                holders, places = column.holders, column.places
                if not mask.all():
                    holders, places = holders[kept := mask[holders]], places[kept]
                if len(holders):
                    yield Entries(stretch, column, holders, places)

    def read(self, key: str, kinds: int, among: Mask | None = None) -> Iterator[Read]:
        """With the values of these kinds settled. Call it while `remarking`."""
        ways: dict[int, tuple[Numbers, Numbers]] = {}
        for entries in self.entries(key, among):
            column, places = entries.column, entries.places
            forms, numbers = column.forms, column.read("first")
            for kind in (kinds & NUMBER, kinds & TIME):
                doubtful = column.forms & (kind | TWO_WAYS) == kind | TWO_WAYS
                if kind and doubtful.any():
                    ways[kind] = ways.get(kind) or self._ways(key, kind)
                    second = self._read_second(entries, doubtful, kind, *ways[kind])
                    places = places + len(doubtful) * second
            if places is not entries.places:
                forms, numbers = np.tile(forms, 2), np.concatenate((numbers, column.read("second")))
            entries = entries._replace(places=places)
            if kinds & TIME and (short := forms & SHORT_YEAR > 0).any():
                numbers = np.where(short, self.in_century(numbers), numbers)
                last = self.settings.last_short_year
                self.remark(
                    f"have years of two digits, which were read as {last - 99} to {last}. "
                    "The owner's --last-short-year decides.",
                    entries.having(short),
                )
            yield Read(entries, forms, numbers)

    def in_century(self, times: Any) -> Any:
        """For years of two digits."""
        return times - CENTURY * (times >= start_of(self.settings.last_short_year + 1, 1, 1))

    @contextmanager
    def remarking(self, key: str) -> Iterator[None]:
        """What is remarked within it becomes notes about that field."""
        self._remarks = Counter()
        yield
        for text, count in (+self._remarks).items():
            self.notes[f"{count:,} value(s) of {typed(key)} {text}"] = None

    def remark(self, text: str, positions: Numbers) -> None:
        self._remarks[text] += int(np.count_nonzero(self.selection.mask[positions]))

    @cached_property
    def _indexes(self) -> list[tuple[Stretch, FieldIndex]]:
        self._is_used = True
        # Those that are unread now must count as unread, even if they are read meanwhile.
        self.unread.any()
        every = ((each, each.segment.fields) for each in self.scope.stretches)
        return [(stretch, index) for stretch, index in every if index is not None]

    def _ways(self, key: str, kind: int) -> tuple[Numbers, Numbers]:
        """The files whose column can only be read the first way, and only the second."""
        found: dict[int, list[Numbers]] = {FIRST_WAY: [], SECOND_WAY: []}
        for entries in self.entries(key):
            for way, files in found.items():
                telling = (entries.column.forms & (kind | way) == kind | way)[entries.places]
                files.append(np.unique(entries.column.files()[entries.holders[telling]]))
        first, second = (_distinct(files) for files in found.values())
        return np.setdiff1d(first, second), np.setdiff1d(second, first)

    def _read_second(
        self, entries: Entries, doubtful: Mask, kind: int, first: Numbers, second: Numbers
    ) -> Mask:
        files, own = entries.column.files()[entries.holders], doubtful[entries.places]
        is_second = own & np.isin(files, second)
        undecided = own & ~is_second & ~np.isin(files, first)
        setting = self.settings.date_order
        if kind == NUMBER:
            setting, column = self.settings.decimal_mark, entries.column
            has_point = np.abs(column.read("first")) < np.abs(column.read("second"))
            undecided &= (files % 2 == 1) | ~has_point[entries.places]
        if not setting:
            self.remark(_UNDECIDED[kind], entries.positions[undecided])
        return is_second | undecided if setting in ("comma", "mdy") else is_second


def typed(key: str) -> str:
    """As it is written in a query."""
    return key.replace(" ", "_")


def _distinct(parts: Iterable[Numbers]) -> Numbers:
    return np.unique(np.concatenate([np.zeros(0, np.uint64), *parts]))
