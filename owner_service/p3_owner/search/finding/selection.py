"""Which documents a request is about, whatever its query: `--in`, `--since` and `--until`."""

from functools import partial

import numpy as np

from p3_common.errors import InputError
from p3_common.evaluation import Mask
from p3_common.wire.find_pb2 import Answer, FindRequest
from p3_owner.access.spellings import Spellings
from p3_owner.collection.segments.columns import UNDATED
from p3_owner.search.finding.scope import Scope


class Place:
    """A folder, or else a file or stream, as it was typed."""

    def __init__(self, scope: Scope, typed: str, *, folders_only: bool = False) -> None:
        if not (bare := typed.rstrip("/")):
            raise InputError("--in needs a folder: a name's start up to a slash, such as `ward`.")
        view = scope.view
        first = partial(view.snapshot.versions.listing.first_name, view.folders, in_trash=False)
        spellings = Spellings(first)
        # A shell completes a folder as ./ward, which `p3 add` stores as ward.
        ways = list(dict.fromkeys((bare, bare.removeprefix("./"))))
        self.prefixes = [spellings.of_tree(f"{way}/") for way in ways]
        files = [] if folders_only or bare != typed else list(map(spellings.of_name, ways))
        segments = [each.segment for each in scope.stretches]
        self.mask = scope.joined(segment.within(self.prefixes) for segment in segments)
        for file in files:
            self.mask |= scope.joined(segment.in_file(file) for segment in segments)


class Selection:
    def __init__(self, scope: Scope, request: FindRequest) -> None:
        exact = request.HasField("exact")
        places = [Place(scope, typed, folders_only=exact) for typed in request.within]
        self.prefixes = [prefix for place in places for prefix in place.prefixes]
        self._placed: Mask = scope.visible
        if places:
            self._placed = np.logical_or.reduce([place.mask for place in places])
        self.mask = self._dated = self._placed
        first = request.since if request.HasField("since") else None
        last = request.until if request.HasField("until") else None
        if first is not None and last is not None and first > last:
            raise InputError("--since is later than --until. Swap them.")
        if first is not None or last is not None:
            dates = scope.column("modified")
            self.mask = self._dated = self._placed & (dates != UNDATED)
            if first is not None:
                self.mask = self.mask & (dates >= first)
            if last is not None:
                self.mask = self.mask & (dates <= last)
        self.is_everything = self.mask is scope.visible

    def count_left_out(self, matches: Mask, answer: Answer) -> None:
        if not self.is_everything:
            every, placed, dated, chosen = (
                int(np.count_nonzero(matches & mask))
                for mask in (matches, self._placed, self._dated, self.mask)
            )
            answer.elsewhere, answer.undated = every - placed, placed - dated
            answer.at_other_times = dated - chosen
