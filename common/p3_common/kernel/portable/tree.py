"""The Merkle tree over an index's pages: what a read must fetch, and the check of what came."""

import hashlib
import struct

from p3_common.kernel.interface import DIGEST_BYTES, FANOUT, PAGE_BYTES, Tree
from p3_common.kernel.portable.packed import record, records, rows


def page_digests(pages: bytes) -> bytes:
    return b"".join(
        hashlib.blake2b(page, digest_size=DIGEST_BYTES).digest()
        for page in records(pages, PAGE_BYTES)
    )


def read_ranges(tree: Tree, offsets: bytes, length: int) -> bytes:
    starts = [offset for (offset,) in rows(offsets, "<q")]
    leaves = checked_leaves(tree, starts, length)
    return b"".join(
        (leaves[number] + leaves.get(number + 1, b""))[start : start + length]
        for number, start in (divmod(offset, PAGE_BYTES) for offset in starts)
    )


def checked_leaves(tree: Tree, offsets: list[int], length: int) -> dict[int, bytes]:
    """By number, those that hold these ranges."""
    levels = _levels(tree.leaves, offsets, length)
    names = [(height, number) for height, level in enumerate(levels) for number in level]
    starts = _stored_offsets(tree.leaves, levels)
    if callable(source := tree.source):
        fetched = source(struct.pack(f"<{len(starts)}q", *starts))
    else:
        fetched = b"".join(source[start : start + PAGE_BYTES] for start in starts)
    pages = records(fetched, PAGE_BYTES)
    if len(tree.top) != PAGE_BYTES or len(pages) != len(names):
        raise ValueError("the arguments differ in length")
    stored = dict(zip(names, pages, strict=True))
    for (height, number), page in stored.items():
        parent = tree.top if height + 1 == len(levels) else stored[height + 1, number // FANOUT]
        if page_digests(page) != record(parent, DIGEST_BYTES, number % FANOUT):
            raise ValueError("a page differs from its digest")
    return {number: stored[0, number] for number in levels[0]}


def _stored_offsets(leaves: int, levels: list[list[int]]) -> list[int]:
    wanted, lowest, *higher = levels
    stored = [number + number // FANOUT + 1 for number in wanted]
    stored += [number * (FANOUT + 1) for number in lowest]
    width = -(-leaves // FANOUT)
    start = leaves + width
    for level in higher:
        stored += [start + number for number in level]
        width = -(-width // FANOUT)
        start += width
    return [number * PAGE_BYTES for number in stored]


def _levels(leaves: int, offsets: list[int], length: int) -> list[list[int]]:
    """The numbers of the pages needed, from the leaves to the level below the top."""
    ends = [at for offset in offsets for at in (offset, offset + length - 1)]
    if not 0 < length <= PAGE_BYTES or not all(0 <= at < leaves * PAGE_BYTES for at in ends):
        raise ValueError("a range is not within the pages")
    levels = [sorted({at // PAGE_BYTES for at in ends})]
    while len(levels) < 2 or FANOUT ** len(levels) < leaves:
        levels.append(sorted({number // FANOUT for number in levels[-1]}))
    return levels
