"""python -m bench.cluster.building CORPUS: a bulk add with one index worker, and with two."""

import os
import tempfile
import time
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import click
import psutil

from bench import questions
from bench.cluster.deployment import Deployment
from bench.cluster.processes import Cluster, Processes
from bench.cluster.workload import ask, within
from bench.questions import Question
from bench.speed import tables
from p3_client import Client
from p3_common.cluster.purpose import Purpose
from p3_common.process.settings import COUNT


@click.command()
@questions.corpus_argument
@questions.queries_option
@click.option("--documents", type=COUNT, help="Only the first so many files.")
@click.option("--segment-words", type=COUNT, default=1_000_000)
def main(
    corpus: Path, queries_file: Path | None, documents: int | None, segment_words: int
) -> None:
    """Measure how a bulk add gains from a second worker of one core. Answers are checked."""
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        raise click.ClickException("This needs two cores.")
    files = questions.documents_in(corpus)[:documents]
    asked = within(questions.in_group(questions.load(corpus, queries_file), "length")[::5], files)
    one, two = (_add(files, asked, cores[:count], segment_words) for count in (1, 2))
    tables.show(
        f"{len(files):,} files, {len(cores)} cores: two workers' speed-up is {one[0] / two[0]:.2f}",
        ["Workers", "Seconds", "CPU s: workers", "Owner", "Its parsers", "Scheduler", "Cloud"],
        [[1, *one], [2, *two]],
    )


def _add(
    files: Sequence[Path], asked: Sequence[Question], cores: Sequence[int], segment_words: int
) -> list[float]:
    """The seconds of the add, and then the processor time of each part."""
    with tempfile.TemporaryDirectory() as home, closing(Processes(Path(home), {})) as processes:
        cluster = Cluster(processes, Purpose.INDEX)
        workers = [cluster.add_worker(core) for core in cores]
        for member in (cluster.scheduler, *workers):
            member.serving()
        settings = {"segment_words": segment_words, **cluster.settings}
        with closing(Deployment(processes, 1, **settings)) as deployment:
            owner, cloud = deployment.owner, deployment.start_replica(deployment.addresses[0])
            for service in (cloud, owner):
                service.serving()

            def spent() -> list[float]:
                parsers = psutil.Process(owner.running.pid).children()
                return [
                    time.perf_counter(),
                    sum(worker.cpu_seconds() for worker in workers),
                    owner.cpu_seconds(),
                    sum(sum(parser.cpu_times()[:2]) for parser in parsers),
                    cluster.scheduler.cpu_seconds(),
                    cloud.cpu_seconds(),
                ]

            client = Client(deployment.session())
            before = spent()
            client.add_many((file.name, file.read_bytes()) for file in files)
            costs = [end - start for start, end in zip(before, spent(), strict=True)]
            for question in asked:
                ask(client, question)
            return costs


if __name__ == "__main__":
    main()
