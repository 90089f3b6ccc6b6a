"""Splits bytes into lines as they come, in bounded memory."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from p3_client.documents.appending import MAX_RECORD_BYTES

_CHUNK = 1 << 16


class Line(NamedTuple):
    data: bytes
    """Without its line feed. One that is too long to store is cut short, but stays too long."""
    size: int
    """The bytes that it took up."""
    whole: bool = True
    """False for what follows the last line feed."""


def lines(read: Callable[[int], bytes]) -> Iterator[Line]:
    held, size = bytearray(), 0
    while chunk := read(_CHUNK):
        for number, piece in enumerate(chunk.split(b"\n")):
            if number:
                yield Line(bytes(held), size + 1)
                held, size = bytearray(), 0
            size += len(piece)
            if len(held) <= MAX_RECORD_BYTES:
                # A log that is truncated under its writer goes on after a hole of NULs.
                held += piece if held else piece.lstrip(b"\0")
    if size:
        yield Line(bytes(held), size, whole=False)
