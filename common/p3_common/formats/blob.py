"""Stored bytes that are read by ranges, wherever they are kept."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from p3_common.errors import IntegrityError

_FEW = 64
"""So many offsets are compared faster without numpy."""
_SPARSE_PLACES = 512
"""A read of more places is part of a search that will need much of the file."""
_SPARSE_BYTES = 64 << 10


class Blob(Protocol):
    """Immutable bytes, safe to read from many threads.

    Each call may cost a network round trip, so ask for many ranges at once. A range past the end
    raises IntegrityError: a read is never short. The content is not verified here.
    """

    @property
    def size(self) -> int: ...

    def read(self, ranges: Sequence[tuple[int, int]]) -> list[bytes]:
        """The bytes of each (offset, length)."""

    def gather(self, offsets: NDArray[np.int64], length: int) -> bytes:
        """`length` bytes from each offset, joined in the order given."""


@runtime_checkable
class Viewable(Protocol):
    """A blob that may be read without calling it."""

    def view(self, places: int) -> memoryview | None:
        """All its bytes, if they are in memory or mapped, for a read of so many places."""


def require_within(size: int, start: int, end: int) -> None:
    if not 0 <= start <= end <= size:
        raise IntegrityError("A stored file is shorter than its contents say. Run `p3 check`.")


def _require_all_within(size: int, offsets: NDArray[np.int64], length: int) -> None:
    ends = offsets.tolist() if len(offsets) <= _FEW else [int(offsets.min()), int(offsets.max())]
    require_within(size, min(ends), max(ends) + length)


class MemoryBlob:
    """A blob over bytes or a memory map.

    Small reads use `sparse`: the same bytes, through a map in which the system does not read ahead.
    A short search of a cold disk then fetches only the pages that it needs. Larger reads keep the
    read-ahead, without which a long search would fetch the whole file one page at a time.
    """

    def __init__(self, buffer: bytes | memoryview, sparse: memoryview | None = None) -> None:
        self._dense = memoryview(buffer)
        self._sparse = sparse or self._dense
        self._windows: dict[tuple[int, int], NDArray[np.uint8]] = {}

    @property
    def size(self) -> int:
        return len(self._dense)

    def buffer_for(self, places: int) -> memoryview:
        return self._sparse if places <= _SPARSE_PLACES else self._dense

    def read(self, ranges: Sequence[tuple[int, int]]) -> list[bytes]:
        total = 0
        for offset, length in ranges:
            require_within(self.size, offset, offset + length)
            total += length
        buffer = self._sparse if total <= _SPARSE_BYTES else self._dense
        return [buffer[offset : offset + length].tobytes() for offset, length in ranges]

    def gather(self, offsets: NDArray[np.int64], length: int) -> bytes:
        if not len(offsets):
            return b""
        _require_all_within(self.size, offsets, length)
        buffer = self.buffer_for(len(offsets))
        if (key := (id(buffer), length)) not in self._windows:
            self._windows[key] = sliding_window_view(np.frombuffer(buffer, np.uint8), length)
        return self._windows[key][offsets].tobytes()


class BlobSlice:
    """A part of another blob, with offsets counted from its own start."""

    def __init__(self, whole: Blob, offset: int, size: int) -> None:
        require_within(whole.size, offset, offset + size)
        self._whole = whole
        self._offset = offset
        self.size = size

    def read(self, ranges: Sequence[tuple[int, int]]) -> list[bytes]:
        for offset, length in ranges:
            require_within(self.size, offset, offset + length)
        return self._whole.read([(self._offset + offset, length) for offset, length in ranges])

    def gather(self, offsets: NDArray[np.int64], length: int) -> bytes:
        if not len(offsets):
            return b""
        _require_all_within(self.size, offsets, length)
        return self._whole.gather(offsets + self._offset, length)
