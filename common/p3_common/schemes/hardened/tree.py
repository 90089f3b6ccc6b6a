"""The Merkle tree over an index's pages: writing it, and checking every read against it.

A node is a page that holds the digests of 32 others. Each node of the lowest level stands just
before its leaves, so that one request to a remote store brings both. The higher levels come last.
"""

from collections.abc import Generator, Iterable

import numpy as np

from p3_common.formats.blob import Blob
from p3_common.kernel import Kernel
from p3_common.kernel.interface import FANOUT, PAGE_BYTES
from p3_common.schemes.hardened.layout import Integers, damaged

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

    held = b""
    for part in parts:
        for start in range(0, len(part), _PIECE_BYTES):
            held += memoryview(part)[start : start + _PIECE_BYTES]
            if len(held) >= _PIECE_BYTES:
                yield stored(held[:_PIECE_BYTES])
                held = held[_PIECE_BYTES:]
    ending = [stored(_whole_pages(held)), _whole_pages(bytes(digests))]
    while len(ending[-1]) > PAGE_BYTES:
        ending.append(_whole_pages(kernel.page_digests(ending[-1])))
    yield b"".join(ending)
    return ending[-1]


def _whole_pages(data: bytes) -> bytes:
    return data + bytes(-len(data) % PAGE_BYTES)


class CheckedPages:
    """Keeps only the top node, so each read is checked afresh, and depends on no earlier one."""

    def __init__(self, kernel: Kernel, blob: Blob, leaves: int, top: bytes) -> None:
        self._kernel = kernel
        self._blob = blob
        self._leaves = leaves
        self._top = top

    def gather(self, offsets: Integers, length: int) -> bytes:
        """As Blob.gather, in one call to the blob, with offsets that count the leaves alone."""
        wanted = offsets.astype("<i8", copy=False).tobytes()
        try:
            stored = np.frombuffer(self._kernel.tree_reads(self._leaves, wanted, length), "<i8")
        except ValueError:
            raise damaged() from None
        pages = self._blob.gather(stored, PAGE_BYTES)
        try:
            return self._kernel.tree_check(self._leaves, wanted, length, pages, self._top)
        except ValueError:
            raise damaged() from None
