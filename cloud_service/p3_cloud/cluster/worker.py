"""A worker's side of a search: the single machine's threads and turns, on its share of segments."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from distributed import get_worker, secede

from p3_cloud.archive.segments import OpenSegments
from p3_cloud.cluster.shares import Matches, Outcome, Share
from p3_cloud.search.running import Search
from p3_cloud.search.threads import ThreadSearcher
from p3_cloud.settings import Settings
from p3_cloud.stores.cache import Cache
from p3_common.cluster import membership
from p3_common.errors import UnavailableError

_SWEEP_SECONDS = 60.0


class _Equipment:
    """The worker opens its own store with its own keys, so no task carries a secret of S3."""

    def __init__(self, segments: OpenSegments, searcher: ThreadSearcher) -> None:
        self.searcher = searcher
        self._segments = segments
        self._in_use: set[bytes] = set()
        self._sweep_due = time.monotonic() + _SWEEP_SECONDS

    def note_in_use(self, segment_ids: frozenset[bytes]) -> None:
        """Now and then, let go of segments that searches no longer name: a merge replaced them."""
        self._in_use |= segment_ids
        if time.monotonic() > self._sweep_due:
            self._sweep_due = time.monotonic() + _SWEEP_SECONDS
            in_use, self._in_use = self._in_use, set()
            self._segments.keep_only(in_use | segment_ids)


_equipment: _Equipment | None = None


@contextmanager
def equipped(settings: Settings) -> Iterator[None]:
    """Lets this process run shares."""
    global _equipment
    cache = Cache(settings.cache_capacity)
    with settings.location.for_reading(cache) as store:
        segments = OpenSegments(store, cache)
        with closing(ThreadSearcher(segments, settings.search_width)) as searcher:
            _equipment = _Equipment(segments, searcher)
            try:
                yield
            finally:
                _equipment = None


class _ShareSearch(Search):
    def __init__(self, share: Share) -> None:
        super().__init__(share.user_id, share.tasks, share.seconds, share.limit)
        self._require_wanted = membership.cancellation_check()

    def require_running(self) -> None:
        super().require_running()
        self._require_wanted()


def search_share(share: Share) -> Outcome:
    if _equipment is None:
        raise UnavailableError("A worker has no store. Start it with `p3-cloud cluster worker`.")
    worker = get_worker()
    search = _ShareSearch(share)
    # Dask never interrupts a task, so costly ones would fill its slots. Turns share the cores.
    secede()  # type: ignore[no-untyped-call]
    _equipment.note_in_use(share.all_segments)
    matches: Matches = []
    try:
        _equipment.searcher.start(search)
        for found in search.batches(search.limit):
            batch = [(entry.id, numbers) for entry, numbers in found]
            matches += batch
            if not search.complete:
                worker.log_event(share.topic, (share.search_id, batch))
    finally:
        search.end()
    return Outcome(matches, search.candidates, search.pairings)
