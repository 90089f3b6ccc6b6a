"""The upkeep that nobody asks for: the upgrade, word indexes, merges, collection and renewals."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from p3_common.errors import StaleError
from p3_common.process import logs
from p3_common.system.machine import return_free_memory
from p3_owner.collection.progress import Progress
from p3_owner.parts import Parts
from p3_owner.upkeep.certificates import Certificates
from p3_owner.upkeep.merging import Merger
from p3_owner.upkeep.upgrade import Upgrade
from p3_owner.upkeep.word_indexes import WordIndexes

_COLLECT_SECONDS = 30.0
_MEMORY_SECONDS = 10.0
_RETRY_SECONDS = 3.0
# So that the smallest segments, each of which slows every search, never wait for longer merges.
_MERGE_THREADS = 3


class Background:
    def __init__(
        self,
        parts: Parts,
        merger: Merger,
        upgrade: Upgrade,
        certificates: Certificates,
        word_indexes: WordIndexes,
        set_ready: Callable[[bool], None],
    ) -> None:
        self._upgrade = upgrade
        self._word_indexes = word_indexes
        self._parts = parts
        self._audit = parts.audit
        self._set_ready = set_ready
        self._merger = merger
        self._collection = parts.collection
        self._certificates = certificates
        self._settings = settings = parts.settings
        self._changed = threading.Event()
        parts.collection.on_commit(self._changed.set)
        self._stop = threading.Event()
        merge_threads = _MERGE_THREADS if settings.merge_after else 0
        self._merges = [Progress() for _ in range(merge_threads)]
        renewal_seconds = min(3600.0, settings.service_days * 86400 / 10)
        self._threads = [
            self._repeat("collection", self._collect, _COLLECT_SECONDS),
            self._repeat("upgrade", self._upgrade_next, 0),
            self._repeat("fetching vocabularies", word_indexes.fetch_next, 0),
            self._repeat("counting words", word_indexes.count_next, 0),
            self._repeat("reading fields", word_indexes.read_next_fields, 0),
            self._repeat("audit upkeep", self._tend_audit_log, _COLLECT_SECONDS),
            self._repeat("memory upkeep", self._free_memory, _MEMORY_SECONDS),
            self._repeat("renewal", self._renew, renewal_seconds),
            *(self._repeat("merge", partial(self._merge, merge), 0) for merge in self._merges),
        ]

    def close(self) -> None:
        self._stop.set()
        self._word_indexes.stop()
        for merge in (*self._merges, self._upgrade.progress):
            merge.cancelled = True
        for thread in self._threads:
            self._changed.set()
            thread.join()

    def _repeat(self, name: str, job: Callable[[], None], seconds: float) -> threading.Thread:
        def loop() -> None:
            pause, retry = 0.0, _RETRY_SECONDS
            while not self._stop.wait(pause):
                try:
                    job()
                    pause, retry = seconds, _RETRY_SECONDS
                except Exception as error:
                    if not self._stop.is_set():
                        logs.failure(f"{name} failed", error)
                    pause, retry = retry, min(2 * retry, 60)

        thread = threading.Thread(target=loop, name=name, daemon=True)
        thread.start()
        return thread

    def _merge(self, progress: Progress) -> None:
        self._changed.clear()
        with suppress(StaleError):  # A compaction has revoked its snapshot.
            if not self._merger.merge_once(self._settings.merge_after, progress):
                self._changed.wait(0 if self._stop.is_set() else 1)

    def _collect(self) -> None:
        self._collection.publish_users()
        self._collection.mend()
        self._collection.expire_trash(self._settings.trash_days)
        self._collection.collector.collect()

    def _upgrade_next(self) -> None:
        worked = self._upgrade.step()
        self._set_ready(ready := self._upgrade.done is None)
        if not worked:
            self._stop.wait(5 if ready else 0.1)

    def _free_memory(self) -> None:
        self._merger.worker.end_if_idle()
        self._merger.builder.worker.end_if_idle()
        return_free_memory()

    def _tend_audit_log(self) -> None:
        if self._settings.audit_days:
            self._audit.trim(self._settings.audit_days, self._collection.clock.believed())
        self._audit.anchor()

    def _renew(self) -> None:
        if self._certificates.renew_own():
            self._parts.cloud.peer.move_on()
        self._certificates.renew_clouds(self._settings.cloud, self._parts.keys.keyring.grant_key)
