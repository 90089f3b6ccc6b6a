"""Puts the pieces of an Add stream together into files."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile

from p3_common.errors import InputError
from p3_common.wire.owner_pb2 import AddRequest

IN_MEMORY_BYTES = 8 << 20
"""Past this, a file waits in a temporary file that has no name and vanishes with the process."""


@dataclass(frozen=True, repr=False)
class Upload:
    name: str
    file: SpooledTemporaryFile[bytes] | None
    """None if it was too large to keep."""
    size: int
    digest: bytes


def uploads(requests: Iterable[AddRequest], limit_for: Callable[[str], float]) -> Iterator[Upload]:
    """Each file that arrived whole. It raises unless the stream ends as its sender meant."""
    arriving = None
    for request in requests:
        for piece in request.pieces:
            arriving = arriving or _Arriving(piece.name, limit_for(piece.name))
            if piece.name != arriving.name:
                raise _cut_short()
            arriving.write(piece.data)
            if piece.digest:
                yield arriving.finish(piece.size, piece.digest)
            if piece.digest or piece.abandoned:
                arriving = None
        if request.last and arriving is None:
            return
    raise _cut_short()


class _Arriving:
    def __init__(self, name: str, limit: float) -> None:
        self.name = name
        self._limit = limit
        self._file = SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        self._digest = hashlib.sha256()
        self._size = 0

    def write(self, data: bytes) -> None:
        self._size += len(data)
        if self._size > self._limit:
            self._file.close()
        else:
            self._digest.update(data)
            self._file.write(data)

    def finish(self, size: int, digest: bytes) -> Upload:
        if self._file.closed:
            return Upload(self.name, None, self._size, digest)
        if (size, digest) != (self._size, self._digest.digest()):
            raise _cut_short()
        self._file.seek(0)
        return Upload(self.name, self._file, size, digest)


def _cut_short() -> InputError:
    return InputError("An upload did not arrive whole. Run the command again.")
