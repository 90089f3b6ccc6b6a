"""What has arrived since a follower's cursor, in order."""

import struct
from dataclasses import dataclass

import numpy as np

from p3_common.errors import InputError
from p3_common.evaluation import Mask
from p3_common.formats.manifest import SegmentEntry
from p3_common.wire.find_pb2 import Answer, FindRequest
from p3_owner.collection.segments.columns import Column
from p3_owner.collection.snapshots.views import View
from p3_owner.parts import Parts
from p3_owner.search.finding.answers.cursors import sealed, unsealed
from p3_owner.search.finding.caching import cached_property
from p3_owner.search.finding.scope import Scope

_MOST_AT_ONCE = 2000
_CURSOR = struct.Struct("<8sq")
"""Its length is fixed and it is sealed afresh each time, so it counts nothing for its holder."""


@dataclass(frozen=True, repr=False)
class _Narrowed(View):
    among: frozenset[bytes]

    @cached_property
    def segments(self) -> list[SegmentEntry]:
        return [entry for entry in self.manifest.segments if entry.id in self.among]


class Arrivals:
    """The earliest of the user's documents after the cursor. Without one, there are none."""

    def __init__(self, parts: Parts, user_id: str, request: FindRequest, scope: Scope) -> None:
        if request.sort or request.cursor or request.per or request.count_by:
            raise InputError(
                "--follow prints matches as they arrive, so it cannot go with --sort, --count-by "
                "or --per."
            )
        self._scope, self._numbering = scope, parts.collection.numbering()
        self._key = parts.keys.keyring.digest(b"follow", user_id.encode())
        self._reached = scope.view.snapshot.point.last_version
        after = self._opened(request.follow.after) if request.follow.after else self._reached
        positions: list[Column] = [np.zeros(0, np.int64)]
        numbers = list(positions)
        for segment, start, visible in scope.stretches:
            if segment.last_version > after:
                own = segment.arrivals()
                positions.append((later := np.flatnonzero(visible & (own > after))) + start)
                numbers.append(own[later])
        self._positions, self._numbers = np.concatenate(positions), np.concatenate(numbers)
        most = min(_MOST_AT_ONCE, parts.settings.max_texts)
        self._has_more = len(self._numbers) > most
        if self._has_more:
            self._reached = int(np.partition(self._numbers, most - 1)[most - 1])
            first = self._numbers <= self._reached
            self._positions, self._numbers = self._positions[first], self._numbers[first]

    def __len__(self) -> int:
        return len(self._positions)

    @cached_property
    def mask(self) -> Mask:
        mask = self._scope.nothing()
        mask[self._positions] = True
        return mask

    def view(self) -> View:
        """Only the segments that hold them, which are all that the cloud needs to search."""
        among = (each.segment.entry.id for each, _, _ in self._scope.split(self._positions))
        view = self._scope.view
        return _Narrowed(view.snapshot, view.folders, frozenset(among), lost=view.lost)

    def answer(self, matches: Mask | None = None) -> Answer:
        answer = Answer(followed_to=self._cursor(self._reached), more_arrived=self._has_more)
        if matches is not None:
            chosen = matches[self._positions]
            hits, numbers = self._scope.found(self._positions[chosen]), self._numbers[chosen]
            for place in numbers.argsort().tolist():
                hits[place].cursor = self._cursor(int(numbers[place]))
                answer.hits.append(hits[place])
        answer.total = len(answer.hits)
        return answer

    def _cursor(self, number: int) -> str:
        return sealed(self._key, _CURSOR.pack(self._numbering, number))

    def _opened(self, cursor: str) -> int:
        if (plain := unsealed(self._key, cursor)) is None:
            raise InputError(
                "That cursor is damaged, or is not one that --follow gave this user. Give "
                "another, or leave --after out to start from now."
            )
        numbering, number = _CURSOR.unpack(plain)
        if numbering != self._numbering or number > self._reached:
            raise InputError(
                "The owner was recovered after that cursor was made, and cannot tell what has "
                "arrived since. Follow again without --after, and look for what you missed with "
                "--since."
            )
        return int(number)
