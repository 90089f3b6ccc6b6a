"""The cloud's side of a search on a cluster: hands out shares, and gathers each match once."""

import asyncio
import os
from collections.abc import Sequence
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any

from p3_cloud.archive.objects import ArchiveReader
from p3_cloud.cluster.shares import Matches, Outcome, Share, divide
from p3_cloud.cluster.worker import search_share
from p3_cloud.search.running import Search
from p3_common.cluster.link import ClusterLink, Session
from p3_common.cluster.membership import Failure, guarded, task_key
from p3_common.cluster.purpose import Purpose
from p3_common.errors import NotFoundError, UnavailableError
from p3_common.schemes.base import Work

_STOP_CHECK_SECONDS = 0.025


class _Gathering:
    """Matches come twice: announced and in the outcome, or again from a share that is rerun."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._tasks = {task.entry.id: task for task in search.tasks}
        self._seen: dict[bytes, set[int]] = {segment_id: set() for segment_id in self._tasks}

    def add(self, matches: Matches) -> None:
        for segment_id, numbers in matches:
            seen = self._seen[segment_id]
            fresh = [number for number in numbers if number not in seen]
            seen.update(fresh)
            self._search.found(self._tasks[segment_id], fresh)

    def finish(self, outcome: Outcome | Failure) -> None:
        if isinstance(outcome, Failure):
            raise outcome.error()
        self.add(outcome.matches)
        self._search.count(Work(candidates=outcome.candidates, pairings=outcome.pairings))


class ClusterSearcher:
    def __init__(self, scheduler: str, tls: Path | None, archive: ArchiveReader) -> None:
        self._archive = archive
        self._topic = f"p3-matches-{os.urandom(8).hex()}"
        self._running: dict[str, _Gathering] = {}
        self.link = ClusterLink(Purpose.SEARCH, scheduler, tls, {self._topic: self._announced})

    def start(self, search: Search) -> None:
        if search.tasks:
            job = self.link.start(partial(self._run, search))
            job.add_done_callback(partial(_report_end, search))

    def close(self) -> None:
        self.link.close()

    async def _run(self, search: Search, session: Session) -> None:
        search_id = os.urandom(8).hex()
        gathering = self._running[search_id] = _Gathering(search)
        futures = self._submit(search, search_id, session)
        pending = {asyncio.ensure_future(future) for future in futures}
        try:
            while pending:
                search.require_running()
                done, _ = await asyncio.wait(
                    pending, timeout=_STOP_CHECK_SECONDS, return_when=asyncio.FIRST_COMPLETED
                )
                for ended in done:
                    gathering.finish(ended.result())
                    pending.remove(ended)
        except NotFoundError:
            await asyncio.to_thread(self._require_shared_store, search)
            raise
        finally:
            del self._running[search_id]
            for waiting in pending:
                waiting.cancel()
            for future in futures:
                future.release()  # This is what stops a share that still runs.
            await asyncio.gather(*pending, return_exceptions=True)

    def _submit(self, search: Search, search_id: str, session: Session) -> Sequence[Any]:
        everything = frozenset(task.entry.id for task in search.tasks)
        return [
            session.client.submit(
                guarded,
                search_share,
                Share(
                    search.user_id,
                    tasks,
                    search.seconds,
                    search.limit,
                    everything,
                    self._topic,
                    search_id,
                ),
                key=task_key(Purpose.SEARCH),
                workers=[worker],
                allow_other_workers=True,
            )
            for worker, tasks in divide(search.tasks, session.workers).items()
        ]

    def _announced(self, event: tuple[float, tuple[str, Matches]]) -> None:
        _, (search_id, matches) = event
        if gathering := self._running.get(search_id):
            gathering.add(matches)

    def _require_shared_store(self, search: Search) -> None:
        """A worker that looks in the wrong place must not pass for a lost segment."""
        stored = self._archive.segment_sizes()
        if all(task.entry.id in stored for task in search.tasks):
            raise UnavailableError(
                "A search worker cannot find a segment that the cloud has. Give the workers the "
                "same --store as the cloud."
            )


def _report_end(search: Search, job: Future[None]) -> None:
    try:
        job.result()
    except Exception as error:
        search.task_ended(error)
    else:
        for _ in search.tasks:
            search.task_ended()
