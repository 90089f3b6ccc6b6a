"""One collection, served in turn from a folder, from S3, and by one worker and then two."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from bench.cluster.deployment import Deployment, check
from bench.cluster.processes import Cluster, Process, Processes
from bench.cluster.s3_server import QuickRanges, S3Server
from bench.cluster.workload import ask, time_warm
from bench.questions import Question, in_group
from p3_client import Client
from p3_client.connection.session import Session
from p3_client.documents import calls
from p3_common.cluster.purpose import Purpose

Row = Sequence[str]
Traffic = tuple[int, int]
"""Requests, and the bytes of their answers."""

_QUERIES_A_GROUP = 6
_GROUPS = ("length2", "length4", "common", "gap")
_JOIN_SECONDS = 1.5  # For the cloud to hear of a new worker.


class Experiments:
    def __init__(
        self,
        processes: Processes,
        s3: S3Server,
        deployment: Deployment,
        queries: Sequence[Question],
    ) -> None:
        self._processes = processes
        self._s3 = s3
        self._deployment = deployment
        self._folder = processes.home / "store"
        self._bucket = {"store": f"s3://{s3.new_bucket()}", "s3_endpoint": s3.endpoint}
        self._queries = queries
        self._groups = {group: in_group(queries, group) for group in _GROUPS}
        self._short = in_group(queries, "length")[::3]

    def load(self, files: Sequence[Path]) -> str:
        """Fills the folder and the bucket, and describes the collection."""
        with self._cloud(store=self._folder) as session:
            Client(session).add_many((file.name, file.read_bytes()) for file in files)
            status = calls.status(session)
        bucket, endpoint = self._bucket.values()
        copy = self._processes.run(
            "p3-cloud", "copy", str(self._folder), bucket, s3_endpoint=endpoint
        )
        if copy.returncode:
            raise RuntimeError(copy.stderr)
        self._s3.front = QuickRanges(self._s3)
        return (
            f"{status.documents:,} documents, {status.words:,} words, {status.segments} segments, "
            f"{status.index_bytes / 1e6:,.0f} MB of index, "
            f"{status.stored_bytes / 1e6:,.0f} MB in all"
        )

    def requests(self) -> Iterator[Row]:
        yield "Search", "Cold: requests", "Cold: MB", "Warm: requests", "Warm: MB"
        with self._cloud(**self._bucket) as session:
            client = Client(session)
            self._s3.exchanges.clear()
            check(session)
            yield "Opening every segment, once", *_costs([self._traffic()]), "", ""
            for group, queries in self._groups.items():
                cold: list[Traffic] = []
                warm: list[Traffic] = []
                for query in queries[:_QUERIES_A_GROUP]:
                    check(session)  # Leaves the segments open, and no other page of them cached.
                    self._traffic()
                    for costs in (cold, warm):
                        ask(client, query)
                        costs.append(self._traffic())
                yield f"`{group}`, median of {len(cold)}", *_costs(cold), *_costs(warm)

    def times(self) -> Iterator[Row]:
        yield (
            "Searched by",
            "Short phrase, ms",
            "Its CPU ms: searchers",
            "Its CPU ms: scheduler",
            "`gap` set, s",
            "Its CPU s: busiest searcher",
            "Load",
        )
        for name, store in (("a folder", {"store": self._folder}), ("S3", self._bucket)):
            with self._cloud(**store) as session:
                cloud = self._processes.started[-1]
                yield self._timed(f"The cloud's threads, from {name}", session, [cloud])
        cluster = Cluster(self._processes, Purpose.SEARCH, **self._bucket)
        cluster.scheduler.serving()
        with self._cloud(**self._bucket, **cluster.settings) as session:
            for count, core in enumerate(sorted(os.sched_getaffinity(0))[:2], 1):
                cluster.add_worker(core).serving()
                time.sleep(_JOIN_SECONDS)
                name = f"{count} worker{'s' * (count > 1)} of one core, from S3"
                yield self._timed(name, session, cluster.workers, [cluster.scheduler])
            client = Client(session)
            for query in self._queries:
                ask(client, query)

    def _timed(
        self,
        name: str,
        session: Session,
        searchers: Sequence[Process],
        schedulers: Sequence[Process] = (),
    ) -> Row:
        short = time_warm(Client(session), self._short, [*searchers, *schedulers])
        gaps = time_warm(Client(session), self._groups["gap"], searchers)

        def short_cpu(processes: Sequence[Process]) -> str:
            spent = sum(short.cpu_seconds[process] for process in processes)
            return f"{1000 * spent / len(self._short):.1f}" if processes else ""

        return (
            name,
            f"{1000 * median(short.seconds):.1f}",
            short_cpu(searchers),
            short_cpu(schedulers),
            f"{sum(gaps.seconds):.2f}",
            f"{max(gaps.cpu_seconds.values()):.2f}",
            f"{os.getloadavg()[0]:.1f}",
        )

    def _traffic(self) -> Traffic:
        """For segments, since the last call."""
        exchanges, self._s3.exchanges = self._s3.exchanges, []
        sizes = [each.bytes_sent for each in exchanges if "/segments/" in each.path]
        return len(sizes), sum(sizes)

    @contextmanager
    def _cloud(self, **options: object) -> Iterator[Session]:
        cloud = self._deployment.start_replica(self._deployment.addresses[0], **options)
        cloud.serving()
        self._deployment.owner.serving()
        yield self._deployment.session()
        cloud.kill()


def _costs(traffic: Sequence[Traffic]) -> Row:
    requests, sizes = zip(*traffic, strict=True)
    return f"{median(requests):,.0f}", f"{median(sizes) / 1e6:.1f}"
