"""The trash as a manifest lists it: for each segment and change, a bitmap of the documents."""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from p3_common.wire.sealed_pb2 import TrashMark
from p3_owner.collection.versions.rows import Discarding


def why_of(mark: TrashMark) -> Discarding:
    """An earlier release wrote no time, since its stamps were times."""
    return Discarding(mark.stamp, mark.user, mark.cause, mark.time or mark.stamp)


def numbers_of(mark: TrashMark) -> list[int]:
    bits = np.frombuffer(zlib.decompress(mark.numbers), np.uint8)
    numbers: list[int] = np.flatnonzero(np.unpackbits(bits, bitorder="little")).tolist()
    return numbers


def decode(marks: Iterable[TrashMark]) -> dict[int, Discarding]:
    trashed: dict[int, Discarding] = {}
    for mark in marks:
        trashed |= dict.fromkeys(numbers_of(mark), why_of(mark))
    return trashed


def encode(segment: bytes, trashed: Mapping[int, Discarding]) -> tuple[TrashMark, ...]:
    by_change = defaultdict(list)
    for number, why in trashed.items():
        by_change[why].append(number)
    return tuple(
        TrashMark(segment=segment, numbers=_bitmap(numbers), **why._asdict())
        for why, numbers in by_change.items()
    )


def _bitmap(numbers: list[int]) -> bytes:
    bits = np.zeros(max(numbers) + 1, np.bool_)
    bits[numbers] = True
    return zlib.compress(np.packbits(bits, bitorder="little").tobytes())
