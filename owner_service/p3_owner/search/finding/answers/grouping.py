"""The keys of `--count-by` and `--per`: each gives every document a group."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from p3_common.errors import InputError, LimitError
from p3_common.evaluation import Mask
from p3_common.fields.times import DAY
from p3_common.query.notes import nearest_fields
from p3_common.text.field_names import key_of
from p3_common.wire.find_pb2 import Count
from p3_owner.collection.segments.columns import UNDATED, Column, Strings
from p3_owner.search.finding.fields.groups import by_field
from p3_owner.search.finding.fields.view import FieldView, typed
from p3_owner.search.finding.zones import Offsets

FOLDER = "folder"
MOST_GROUPS = 100_000

DATE_KEYS = {"year": "Y", "month": "M", "day": "D"}

_FIELD = "field:"
_FACETS = "*"
"""Stands for the first few fields that part the matches into a few groups."""
_FIELDS_TRIED, _MOST_FACETS, _VALUES_A_FACET = 64, 6, 12


class Groups(NamedTuple):
    values: list[str]
    """The first is empty, for the documents that have none."""
    members: Column
    """Positions in the scope."""
    places: Column
    """For each member, its group's place in `values`."""

    def counts(self, among: Mask) -> Column:
        return np.bincount(self.places[among[self.members]], minlength=len(self.values))

    def tally(self) -> list[Count]:
        counts = np.bincount(self.places, minlength=len(self.values)).tolist()
        ordered = sorted(zip(counts, self.values, strict=True), key=lambda two: (-two[0], two[1]))
        return [Count(value=value, count=count) for count, value in ordered if count]


class Grouper:
    def __init__(self, fields: FieldView) -> None:
        """A folder is one directly under the longest --in that it lies in, or the top."""
        self._scope, self._fields, prefixes = fields.scope, fields, fields.selection.prefixes
        self._bases = sorted({b"", *map(str.encode, prefixes)}, key=len, reverse=True)

    def all_for(self, key: str, among: Mask) -> Iterator[tuple[str, Groups]]:
        return (
            islice(self._facets(among), _MOST_FACETS)
            if key == _FACETS
            else iter([(key, self.groups(key, among))])
        )

    def groups(self, key: str, among: Mask) -> Groups:
        groups: Groups | None
        if key == FOLDER:
            groups = self._by_folder(among.nonzero()[0])
        elif key in DATE_KEYS:
            groups = self._by_date(among.nonzero()[0], DATE_KEYS[key])
        else:
            groups = self._by_field(key_of(key.removeprefix(_FIELD)), among)
        if not groups or len(groups.values) - 1 > MOST_GROUPS:
            raise LimitError(
                f"There are more than {MOST_GROUPS:,} groups. Narrow the search with --in, --since "
                "or --until."
            )
        return groups

    def _facets(self, among: Mask) -> Iterator[tuple[str, Groups]]:
        fields = self._fields.aside()
        for key in islice(fields.keys_among(among), _FIELDS_TRIED):
            found = by_field(fields, key, among, _VALUES_A_FACET)
            if found and len(found[0]) > 2:
                yield _FIELD + typed(key), Groups(*found)

    def _by_field(self, key: str, among: Mask) -> Groups | None:
        if key not in self._fields and not self._fields.unread.any():
            raise InputError(
                "That key is not known. Choose folder, year, month, day or a field that "
                f"`p3 fields` lists.{nearest_fields(key, self._fields, 0)}"
            )
        found = by_field(self._fields, key, among, MOST_GROUPS)
        return Groups(*found) if found else None

    def _by_folder(self, members: Column) -> Groups:
        known, places = {b"": 0}, np.zeros(len(members), np.intp)
        for stretch, own, numbers in self._scope.split(members):
            folders = Strings(stretch.segment.file.read("folders"))
            held = stretch.segment.column("folder")[numbers]
            groups = np.zeros(len(folders), np.intp)
            for folder in np.flatnonzero(np.bincount(held)).tolist():
                groups[folder] = known.setdefault(self._under_base(folders[folder]), len(known))
            places[own] = groups[held]
        return Groups([value.decode() for value in known], members, places)

    def _under_base(self, folder: bytes) -> bytes:
        base = next(base for base in self._bases if folder.startswith(base))
        return folder[: max(folder.find(b"/", len(base) or 1), 0)]

    def _by_date(self, members: Column, unit: str) -> Groups:
        dates = self._scope.column("modified")[members]
        dated = dates != UNDATED
        days = Offsets(self._fields.request.zone).local(dates[dated]) // DAY
        distinct, of_member = np.unique(days, return_inverse=True)
        periods, of_day = np.unique(
            distinct.astype("datetime64[D]").astype(f"datetime64[{unit}]"), return_inverse=True
        )
        places = np.zeros(len(members), np.intp)
        places[dated] = of_day[of_member] + 1
        return Groups(["", *periods.astype(str).tolist()], members, places)
