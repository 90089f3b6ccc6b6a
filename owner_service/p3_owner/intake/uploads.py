"""Puts the pieces of an Add stream together into files."""

import hashlib
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile

from p3_common.errors import InputError, UnavailableError
from p3_common.wire.owner_pb2 import AddRequest, FilePiece

IN_MEMORY_BYTES = 8 << 20
"""Past this, a file waits in a temporary file that has no name and vanishes with the process."""

_DISK_RESERVE = 256 << 20
# The years 1 and 9999, with room for any time zone.
DATES = range(-62_135_000_000_000_000, 253_402_000_000_000_000)


@dataclass(frozen=True, repr=False)
class Upload:
    name: str
    file: SpooledTemporaryFile[bytes] | None
    """None if it was too large to keep."""
    size: int
    digest: bytes
    modified: int | None = None
    origin: int = 0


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
                yield arriving.finish(piece)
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
            if self._size > IN_MEMORY_BYTES:
                require_room_on_disk()
            self._digest.update(data)
            self._file.write(data)

    def finish(self, last: FilePiece) -> Upload:
        size, digest = last.size, last.digest
        if self._file.closed:
            return Upload(self.name, None, self._size, digest)
        if (size, digest) != (self._size, self._digest.digest()):
            raise _cut_short()
        self._file.seek(0)
        dated = last.HasField("modified") and last.modified in DATES
        modified = last.modified if dated else None
        return Upload(self.name, self._file, size, digest, modified, last.origin)


def require_room_on_disk() -> None:
    """The catalog and the audit log need the same disk."""
    if shutil.disk_usage(tempfile.gettempdir()).free < _DISK_RESERVE:
        raise UnavailableError(
            f"The owner's disk has under {_DISK_RESERVE >> 20} MiB free, which it keeps for "
            "itself. Free some space, or add smaller files."
        )


def _cut_short() -> InputError:
    return InputError("An upload did not arrive whole. Run the command again.")
