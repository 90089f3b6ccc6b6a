"""Card keys that go out with a trapdoor, and spare the user a second call to the owner.

They open only cards whose keys that user would be given on request.
"""

from functools import lru_cache
from itertools import islice

import numpy as np

from p3_common.formats.card_keys import nodes_sparing
from p3_common.formats.manifest import SegmentEntry
from p3_common.wire.owner_pb2 import Branches
from p3_owner.collection.snapshots.views import View
from p3_owner.keys.keyring import KeyFile

_MOST_KEYS = 512
"""About 20 KB. More would take longer to send than the call that they spare."""
_CACHED_SEGMENTS = 256


class Delegation:
    def __init__(self, keys: KeyFile) -> None:
        self._keys = keys
        self._branches = lru_cache(_CACHED_SEGMENTS)(self._live_branches)

    def card_keys(self, view: View) -> list[Branches]:
        """None for a user with folders, whose documents lie all over the tree."""
        given, room = [], _MOST_KEYS
        for entry in () if view.folders.restricted else view.segments:
            if (branches := self._branches(entry)) and len(branches.nodes) <= room:
                given.append(branches)
                room -= len(branches.nodes)
        return given

    def _live_branches(self, entry: SegmentEntry) -> Branches | None:
        if entry.deleted_count > _MOST_KEYS:
            return None
        removed = np.flatnonzero(~entry.live).tolist()
        nodes = list(islice(nodes_sparing(removed, entry.documents), _MOST_KEYS + 1))
        if len(nodes) > _MOST_KEYS:
            return None
        return self._keys.keyring.keys_of(entry).cards.branches(entry.id, nodes)
