"""A remote object, read through a cache of pages.

An index is read in parts of 1 KiB at random places, and a request costs as much as a long stretch
of transfer. So the cache keeps small pages, which lets it hold many hot parts, while a request
brings a run of whole stripes, which is kept only as long as there is room.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor

import numpy as np
from numpy.typing import NDArray

from p3_cloud.stores.cache import Cache
from p3_cloud.stores.pace import Pace
from p3_cloud.stores.parallel import AT_ONCE, in_parallel
from p3_common.formats.blob import require_within

PAGE_BYTES = 4 << 10
STRIPE_BYTES = 64 << 10

_PAGES_PER_STRIPE = STRIPE_BYTES // PAGE_BYTES
_PAGES_PER_REQUEST = (16 << 20) // PAGE_BYTES
_FEW_PAGES = (4 << 20) // PAGE_BYTES
_FEW_PLACES = 4 * AT_ONCE
"""So many mostly wait side by side, so they are joined only if few pages then come."""

Fetch = Callable[[int, int], memoryview]
"""Gives exactly the bytes from a start up to an end."""


class PagedBlob:
    def __init__(self, size: int, fetch: Fetch, cache: Cache, pool: Executor, pace: Pace) -> None:
        self.size = size
        self._fetch = fetch
        self._cache = cache
        self._pool = pool
        self._pace = pace
        # In each key in place of the blob, which the cache would then keep alive.
        self._token = object()
        self._runs: dict[int, range] = {}
        """For a stripe, the last run of pages that lay in it, which the cache may still have."""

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
        self._cache.drop_all(self._token)

    def _pages(self, needed: set[int], worth_keeping: set[int]) -> dict[int, bytes]:
        cached = self._cache.get_many([(self._token, number) for number in needed])
        pages = {number: page for number, page in zip(needed, cached, strict=True) if page}

        def take(number: int, run: range, data: memoryview) -> None:
            start = (number - run.start) * PAGE_BYTES
            page = pages[number] = bytes(data[start : start + PAGE_BYTES])
            if number in worth_keeping:
                self._cache.put((self._token, number), page, len(page))

        missing = []
        for number in sorted(needed - pages.keys()):
            run = self._runs.get(number // _PAGES_PER_STRIPE)
            if run and number in run and (data := self._cache.peek((self._token, run))):
                take(number, run, data)
            else:
                missing.append(number)

        def load(run: range) -> None:
            data = self._fetch(run.start * PAGE_BYTES, min(run.stop * PAGE_BYTES, self.size))
            first, end = bisect_left(missing, run.start), bisect_left(missing, run.stop)
            for number in missing[first:end]:
                take(number, run, data)
            if self._cache.offer((self._token, run), data, len(data)):
                stripes = range(run.start // _PAGES_PER_STRIPE, run[-1] // _PAGES_PER_STRIPE + 1)
                self._runs.update(dict.fromkeys(stripes, run))

        requests = _runs(missing, _PAGES_PER_STRIPE, self._pace.bytes_a_request // PAGE_BYTES)
        if sum(map(len, requests)) > _FEW_PAGES and _are_few_places(needed):
            requests = _runs(missing, 1, _PAGES_PER_STRIPE)
        in_parallel(self._pool, load, requests)
        return pages


def _pages_of(offset: int, length: int) -> range:
    return range(offset // PAGE_BYTES, (offset + length - 1) // PAGE_BYTES + 1 if length else 0)


def _cut(pages: dict[int, bytes], offset: int, length: int) -> bytes:
    start = offset % PAGE_BYTES
    return b"".join([pages[number] for number in _pages_of(offset, length)])[start : start + length]


def _are_few_places(needed: set[int]) -> bool:
    """Cached ones count too: a search that reads many will soon want what lies between them."""
    return len(_runs(sorted(needed), 1, _PAGES_PER_STRIPE)) <= _FEW_PLACES


def _runs(missing: Iterable[int], unit: int, bridged: int) -> list[range]:
    """In units of so many pages, and joined across so many unwanted pages."""
    runs: list[range] = []
    for start in (number - number % unit for number in missing):
        near = runs and start - runs[-1].stop <= bridged
        if near and start - runs[-1].start < _PAGES_PER_REQUEST:
            runs[-1] = range(runs[-1].start, start + unit)
        else:
            runs.append(range(start, start + unit))
    return runs
