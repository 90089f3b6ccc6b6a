"""The Merkle tree over an index's pages: what a read must fetch, and the check of what came."""

import hashlib
import struct

from p3_common.kernel.interface import DIGEST_BYTES, FANOUT, PAGE_BYTES
from p3_common.kernel.portable.packed import record, records, rows


def page_digests(pages: bytes) -> bytes:
    return b"".join(
        hashlib.blake2b(page, digest_size=DIGEST_BYTES).digest()
        for page in records(pages, PAGE_BYTES)
    )


def tree_reads(leaves: int, offsets: bytes, length: int) -> bytes:
    wanted, lowest, *higher = _levels(leaves, offsets, length)
    stored = [number + number // FANOUT + 1 for number in wanted]
    stored += [number * (FANOUT + 1) for number in lowest]
    width = -(-leaves // FANOUT)
    start = leaves + width
    for level in higher:
        stored += [start + number for number in level]
        width = -(-width // FANOUT)
        start += width
    return struct.pack(f"<{len(stored)}q", *(number * PAGE_BYTES for number in stored))


def tree_check(leaves: int, offsets: bytes, length: int, pages: bytes, top: bytes) -> bytes:
    levels = _levels(leaves, offsets, length)
    names = [(height, number) for height, level in enumerate(levels) for number in level]
    if len(top) != PAGE_BYTES:
        raise ValueError("the arguments differ in length")
    stored = dict(zip(names, records(pages, PAGE_BYTES), strict=True))
    for (height, number), page in stored.items():
        parent = top if height + 1 == len(levels) else stored[height + 1, number // FANOUT]
        if page_digests(page) != record(parent, DIGEST_BYTES, number % FANOUT):
            raise ValueError("a page differs from its digest")
    places = (divmod(offset, PAGE_BYTES) for (offset,) in rows(offsets, "<q"))
    return b"".join(
        (stored[0, number] + stored.get((0, number + 1), b""))[start : start + length]
        for number, start in places
    )


def _levels(leaves: int, offsets: bytes, length: int) -> list[list[int]]:
    """The numbers of the pages needed, from the leaves to the level below the top."""
    ends = [at for (offset,) in rows(offsets, "<q") for at in (offset, offset + length - 1)]
    if not 0 < length <= PAGE_BYTES or not all(0 <= at < leaves * PAGE_BYTES for at in ends):
        raise ValueError("a range is not within the pages")
    levels = [sorted({at // PAGE_BYTES for at in ends})]
    while len(levels) < 2 or FANOUT ** len(levels) < leaves:
        levels.append(sorted({number // FANOUT for number in levels[-1]}))
    return levels
