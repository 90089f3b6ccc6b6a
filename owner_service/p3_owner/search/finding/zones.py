"""Between the asker's clock and UTC. Times are in microseconds from 1970."""

import numpy as np

from p3_common.errors import InputError
from p3_common.fields.times import SECOND
from p3_common.wire.find_pb2 import Zone
from p3_owner.collection.segments.columns import Column


class Offsets:
    def __init__(self, zone: Zone) -> None:
        self._changes = np.array(zone.changes, np.int64)
        self._offsets = np.array(zone.offsets or [0], np.int64) * SECOND
        if len(self._offsets) != len(self._changes) + 1:
            raise InputError("The time zone needs one offset more than it has changes.")

    def local(self, universal: Column) -> Column:
        return universal + self._at(universal)

    def universal(self, local: Column) -> Column:
        return local - self._at(local - self._at(local))

    def _at(self, universal: Column) -> Column:
        return self._offsets[self._changes.searchsorted(universal // SECOND, "right")]
