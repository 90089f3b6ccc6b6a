"""Cuts cards and contents into messages of a size that gRPC takes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from p3_cloud.archive.segments import OpenSegments
from p3_cloud.search.running import Found
from p3_common.evaluation import SegmentTask
from p3_common.formats.blob import Blob
from p3_common.formats.manifest import SegmentEntry
from p3_common.formats.segment import Range
from p3_common.rpc.limits import KEYS_AT_ONCE
from p3_common.wire.cloud_pb2 import ContentPiece
from p3_common.wire.owner_pb2 import Documents
from p3_common.wire.sealed_pb2 import Places

_MESSAGE_BYTES = 1 << 20
_MESSAGE_CARDS = 1000
_MESSAGE_NUMBERS = 100_000


Ranks = Mapping[bytes, NDArray[np.intp]]


def ranks(tasks: Iterable[SegmentTask]) -> Ranks:
    """A user with folders knows documents by rank, since their numbers would count the others."""
    return {task.entry.id: np.flatnonzero(task.only) for task in tasks if task.only is not None}


def proposals(proposed: Found, ranked: Ranks) -> list[Documents]:
    """Numbers without cards, as many as one call to the owner may name."""
    if sum(len(numbers) for _, numbers in proposed) > KEYS_AT_ONCE:
        return []
    return [
        Documents(segment=entry.id, numbers=_as_known(entry, numbers, ranked))
        for entry, numbers in proposed
    ]


def numbers(found: Found, ranked: Ranks) -> Iterator[list[Documents]]:
    """Matches without their cards."""
    message: list[Documents] = []
    count = 0
    for entry, own in found:
        message.append(Documents(segment=entry.id, numbers=_as_known(entry, own, ranked)))
        if (count := count + len(own)) >= _MESSAGE_NUMBERS:
            yield message
            message, count = [], 0
    if message:
        yield message


def _as_known(entry: SegmentEntry, numbers: list[int], ranked: Ranks) -> list[int]:
    return ranked[entry.id].searchsorted(numbers).tolist() if entry.id in ranked else numbers


def matches(
    segments: OpenSegments, scheme: str, found: Found, ranked: Ranks
) -> Iterator[list[Documents]]:
    """Matches with their cards, in at least one message."""

    def with_cards(group: tuple[SegmentEntry, list[int]]) -> Documents:
        entry, numbers = group
        opened = segments.get(scheme, entry)
        cards = opened.blob.read([opened.layout.card(number) for number in numbers])
        return Documents(segment=entry.id, numbers=_as_known(entry, numbers, ranked), cards=cards)

    message: Found = []
    room = _MESSAGE_CARDS
    for entry, numbers in found:
        while numbers:
            if not room:
                yield segments.map(with_cards, message)
                message, room = [], _MESSAGE_CARDS
            taken, numbers = numbers[:room], numbers[room:]
            message.append((entry, taken))
            room -= len(taken)
    yield segments.map(with_cards, message)


def contents(
    segments: OpenSegments, scheme: str, found: Found, places: Sequence[Places] = ()
) -> Iterator[list[ContentPiece]]:
    """A ticket's `places` name the copies of texts that are sent in place of contents."""
    # All are opened first: a file that is open outlives a compaction.
    every = segments.map(partial(segments.get, scheme), [entry for entry, _ in found])
    for k, (opened, (_, numbers)) in enumerate(zip(every, found, strict=True)):
        layout, copies = opened.layout, dict(places[k].text_copies) if places else {}
        ranges = (
            layout.text_copy(copies[n]) if n in copies else layout.content(n) for n in numbers
        )
        yield from pieces(opened.blob, ranges)


def pieces(blob: Blob, ranges: Iterable[Range]) -> Iterator[list[ContentPiece]]:
    """The bytes of some ranges, one read and one message at a time."""
    parts: list[Range] = []
    ends: list[bool] = []
    room = _MESSAGE_BYTES

    def message() -> list[ContentPiece]:
        read = zip(blob.read(parts), ends, strict=True)
        return [ContentPiece(data=data, last=last) for data, last in read]

    for offset, length in ranges:
        while length:
            if not room:
                yield message()
                parts, ends, room = [], [], _MESSAGE_BYTES
            taken = min(length, room)
            parts.append((offset, taken))
            ends.append(taken == length)
            offset, length, room = offset + taken, length - taken, room - taken
    if parts:
        yield message()
