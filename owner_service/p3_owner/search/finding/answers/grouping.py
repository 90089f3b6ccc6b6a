"""The keys of `--count-by` and `--per`: each gives every document a group."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from p3_common.errors import InputError, LimitError
from p3_common.evaluation import Mask
from p3_common.wire.find_pb2 import Count, Zone
from p3_owner.collection.segments.columns import UNDATED, Column, Strings
from p3_owner.search.finding.scope import Scope

FOLDER = "folder"
MOST_GROUPS = 100_000

_UNITS = {"year": "Y", "month": "M", "day": "D"}
_DAY = 86400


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
    def __init__(self, scope: Scope, prefixes: Sequence[str], zone: Zone) -> None:
        """A folder is one directly under the longest of the `prefixes` that it has, or the top."""
        self._scope, self._zone = scope, zone
        self._bases = sorted({b"", *map(str.encode, prefixes)}, key=len, reverse=True)

    def groups(self, key: str, members: Column) -> Groups:
        """Of these rising positions."""
        if key == FOLDER:
            values, places = self._by_folder(members)
        elif key in _UNITS:
            values, places = self._by_date(members, _UNITS[key])
        else:
            raise InputError("That key is not known. Choose folder, year, month or day.")
        if len(values) - 1 > MOST_GROUPS:
            raise LimitError(
                f"There are more than {MOST_GROUPS:,} groups. Narrow the search with --in, --since "
                "or --until."
            )
        return Groups(values, members, places)

    def _by_folder(self, members: Column) -> tuple[list[str], Column]:
        known, places = {b"": 0}, np.zeros(len(members), np.intp)
        for stretch, own, numbers in self._scope.split(members):
            folders = Strings(stretch.segment.file.read("folders"))
            held = stretch.segment.column("folder")[numbers]
            groups = np.zeros(len(folders), np.intp)
            for folder in np.flatnonzero(np.bincount(held)).tolist():
                groups[folder] = known.setdefault(self._under_base(folders[folder]), len(known))
            places[own] = groups[held]
        return [value.decode() for value in known], places

    def _under_base(self, folder: bytes) -> bytes:
        base = next(base for base in self._bases if folder.startswith(base))
        return folder[: max(folder.find(b"/", len(base) or 1), 0)]

    def _by_date(self, members: Column, unit: str) -> tuple[list[str], Column]:
        changes, offsets = np.array(self._zone.changes), np.array(self._zone.offsets or [0])
        if len(offsets) != len(changes) + 1:
            raise InputError("The time zone needs one offset more than it has changes.")
        dates = self._scope.column("modified")[members]
        dated = dates != UNDATED
        seconds = dates[dated] // 1_000_000
        days = (seconds + offsets[changes.searchsorted(seconds, "right")]) // _DAY
        distinct, of_member = np.unique(days, return_inverse=True)
        periods, of_day = np.unique(
            distinct.astype("datetime64[D]").astype(f"datetime64[{unit}]"), return_inverse=True
        )
        places = np.zeros(len(members), np.intp)
        places[dated] = of_day[of_member] + 1
        return ["", *periods.astype(str).tolist()], places
