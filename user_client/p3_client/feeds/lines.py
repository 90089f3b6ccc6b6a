"""Splits bytes into lines as they come, in bounded memory. A line ends in LF, CR LF or CR."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from p3_client.documents.appending import MAX_RECORD_BYTES

_CHUNK = 1 << 16
# Windows turns a program's own CR LF into CR CR LF.
_ENDING = re.compile(rb"(\r{0,2}\n|\r)")


class Line(NamedTuple):
    data: bytes
    """Without its line feed. One that is too long to store is cut short, but stays too long."""
    size: int
    """The bytes that it took up."""
    whole: bool = True
    """False for what follows the last line's end."""
    ends_in_cr: bool = False
    """`data` keeps that CR, so it is the same whether or not a line feed comes later."""

    @property
    def record(self) -> bytes:
        return self.data.removesuffix(b"\r") if self.ends_in_cr else self.data


def lines(read: Callable[[int], bytes], before: bytes = b"") -> Iterator[Line]:
    """`before` is the byte that ended the previous line, if reading starts after one."""
    held, size = bytearray(), 0
    for text, ending in _pieces(read, before):
        size += len(text) + len(ending)
        if before == b"\r" and not (held or text) and ending.endswith(b"\n"):
            before = b"\n"  # The rest of the previous line's end.
            continue
        if len(held) <= MAX_RECORD_BYTES:
            # A log that is truncated under its writer goes on after a hole of NULs.
            held += text if held else text.lstrip(b"\0")
        if ending:
            yield Line(bytes(held) + ending.removesuffix(b"\n"), size, True, ending == b"\r")
            held, size, before = bytearray(), 0, ending[-1:]
    if size:
        yield Line(bytes(held), size, whole=False)


def _pieces(read: Callable[[int], bytes], before: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Text, and the ending after it, if any."""
    waiting = b""
    while chunk := read(_CHUNK):
        data = waiting + chunk
        body = data.rstrip(b"\r")
        *parts, rest = _ENDING.split(body)
        yield from zip(parts[::2], parts[1::2], strict=True)
        before = parts[-1][-1:] if parts else before
        yield rest, b""
        waiting = data[len(body) :][:2]
        yield from [(b"", b"\r")] * (len(data) - len(body) - len(waiting))
        # A line feed is awaited only where it is likely: a device may be silent after its CR.
        if waiting and before != b"\n" and len(chunk) < _CHUNK:
            yield from [(b"", b"\r")] * len(waiting)
            waiting, before = b"", b"\r"
    yield from [(waiting, b"")] if before == b"\n" else [(b"", b"\r")] * len(waiting)
