"""A remote object, read through a cache of pages.

An index is read in parts of 1 KiB at random places, and a request costs about as much as
several hundred KiB of transfer. So the cache keeps small pages, which lets it hold many hot parts,
while a request brings whole stripes, whose other pages are kept only as long as there is room.
"""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor

import numpy as np
from numpy.typing import NDArray

from p3_cloud.stores.cache import Cache
from p3_cloud.stores.parallel import in_parallel
from p3_common.formats.blob import require_within

PAGE_BYTES = 4 << 10
STRIPE_BYTES = 64 << 10

_PAGES_PER_STRIPE = STRIPE_BYTES // PAGE_BYTES
_BRIDGED_STRIPES = 6
_STRIPES_PER_REQUEST = 64

Fetch = Callable[[int, int], memoryview]
"""Gives exactly the bytes from a start up to an end."""


class PagedBlob:
    def __init__(self, size: int, fetch: Fetch, cache: Cache, pool: Executor) -> None:
        self.size = size
        self._fetch = fetch
        self._cache = cache
        self._pool = pool
        # In each key in place of the blob, which the cache would then keep alive.
        self._token = object()

    def read(self, ranges: Sequence[tuple[int, int]]) -> list[bytes]:
        wanted: set[int] = set()
        bulk: set[int] = set()
        for offset, length in ranges:
            require_within(self.size, offset, offset + length)
            # A merge or a download passes through once, and must not push hot pages out.
            (bulk if length > STRIPE_BYTES else wanted).update(_pages_of(offset, length))
        pages = self._pages(wanted | bulk, wanted)
        return [_cut(pages, offset, length) for offset, length in ranges]

    def gather(self, offsets: NDArray[np.int64], length: int) -> bytes:
        return b"".join(self.read([(offset, length) for offset in offsets.tolist()]))

    def drop_pages(self) -> None:
        self._cache.drop((self._token, number) for number in _pages_of(0, self.size))

    def _pages(self, needed: set[int], worth_keeping: set[int]) -> dict[int, bytes]:
        cached = self._cache.get_many([(self._token, number) for number in needed])
        pages = {number: page for number, page in zip(needed, cached, strict=True) if page}

        def load(numbers: range) -> None:
            start = numbers.start * PAGE_BYTES
            data = self._fetch(start, min(numbers.stop * PAGE_BYTES, self.size))
            for number, at in zip(numbers, range(0, len(data), PAGE_BYTES), strict=False):
                page = bytes(data[at : at + PAGE_BYTES])
                if number in needed:
                    pages[number] = page
                keep = self._cache.put if number in worth_keeping else self._cache.offer
                keep((self._token, number), page, len(page))

        in_parallel(self._pool, load, _requests(needed - pages.keys()))
        return pages


def _pages_of(offset: int, length: int) -> range:
    return range(offset // PAGE_BYTES, (offset + length - 1) // PAGE_BYTES + 1 if length else 0)


def _cut(pages: dict[int, bytes], offset: int, length: int) -> bytes:
    start = offset % PAGE_BYTES
    return b"".join([pages[number] for number in _pages_of(offset, length)])[start : start + length]


def _requests(missing: Iterable[int]) -> list[range]:
    """Runs of pages that cover the missing ones: whole stripes, joined across small gaps."""
    runs: list[range] = []
    for stripe in sorted({number // _PAGES_PER_STRIPE for number in missing}):
        near = runs and stripe - runs[-1].stop <= _BRIDGED_STRIPES
        if near and stripe - runs[-1].start < _STRIPES_PER_REQUEST:
            runs[-1] = range(runs[-1].start, stripe + 1)
        else:
            runs.append(range(stripe, stripe + 1))
    return [range(run.start * _PAGES_PER_STRIPE, run.stop * _PAGES_PER_STRIPE) for run in runs]
