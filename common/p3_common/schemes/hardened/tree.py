"""Writes the Merkle tree over an index's pages.

A node is a page that holds the digests of 32 others. Each node of the lowest level stands just
before its leaves, so that one request to a remote store brings both. The higher levels come last.
"""

from collections.abc import Generator, Iterable

from p3_common.kernel import Kernel
from p3_common.kernel.interface import FANOUT, PAGE_BYTES

_GROUP_BYTES = FANOUT * PAGE_BYTES
_PIECE_BYTES = 64 * _GROUP_BYTES


def with_tree(kernel: Kernel, parts: Iterable[bytes]) -> Generator[bytes, None, bytes]:
    """Yields these bytes as leaves among their nodes, and returns the top node, which is last."""
    digests = bytearray()

    def stored(leaves: bytes) -> bytes:
        nodes = _whole_pages(kernel.page_digests(leaves))
        digests.extend(kernel.page_digests(nodes))
        view = memoryview(leaves)
        groups: list[bytes | memoryview] = []
        for at in range(0, len(nodes), PAGE_BYTES):
            groups += nodes[at : at + PAGE_BYTES], view[FANOUT * at : FANOUT * at + _GROUP_BYTES]
        return b"".join(groups)

    held: list[bytes] = []
    room = _PIECE_BYTES
    for whole in parts:
        part = memoryview(whole)
        while len(part) >= room:
            yield stored(b"".join([*held, part[:room]]))
            held, part, room = [], part[room:], _PIECE_BYTES
        held.append(bytes(part))  # A view would keep a whole table in memory.
        room -= len(part)
    ending = [stored(_whole_pages(b"".join(held))), _whole_pages(bytes(digests))]
    while len(ending[-1]) > PAGE_BYTES:
        ending.append(_whole_pages(kernel.page_digests(ending[-1])))
    yield b"".join(ending)
    return ending[-1]


def _whole_pages(data: bytes) -> bytes:
    return data + bytes(-len(data) % PAGE_BYTES)
