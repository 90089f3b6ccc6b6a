"""A ZIP file as a stream, of which no more than one piece is ever in memory."""

import io
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any, NamedTuple

from p3_client.documents import dates, saving

_FIRST, _LAST = (1980, 1, 1, 0, 0, 0), (2107, 12, 31, 0, 0, 0)
"""The dates that the format can hold."""


class Member(NamedTuple):
    name: str
    modified: datetime | None
    chunks: Iterable[bytes]
    ending: str = ""
    """Added to the name of a record, which has none of its own."""


class _Outlet(io.RawIOBase):
    def __init__(self) -> None:
        self._held: list[bytes] = []

    def write(self, data: Any) -> int:
        self._held.append(bytes(data))
        return len(data)

    def drained(self) -> list[bytes]:
        held, self._held = b"".join(self._held), []
        return [held] if held else []


def zipped(members: Iterable[Member]) -> Iterator[bytes]:
    """No member's path leads out of the folder that it is unpacked in, on any system."""
    outlet, taken = _Outlet(), saving.Taken()
    with zipfile.ZipFile(outlet, "w") as archive:
        for name, modified, chunks, ending in members:
            path = saving.relative_path(name, taken, anywhere=True, ending=ending)
            when = dates.local(modified or datetime.now()).timetuple()[:6]
            info = zipfile.ZipInfo(str(path), min(max(when, _FIRST), _LAST))
            info.compress_type, info.external_attr = zipfile.ZIP_DEFLATED, 0o100600 << 16
            with archive.open(info, "w", force_zip64=True) as file:
                for chunk in chunks:
                    file.write(chunk)
                    yield from outlet.drained()
    yield from outlet.drained()
