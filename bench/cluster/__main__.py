"""python -m bench.cluster CORPUS: prints the tables of docs/running/cluster.md."""

import os
import tempfile
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

import click

from bench import questions
from bench.cluster.deployment import Deployment
from bench.cluster.experiments import Experiments, Row
from bench.cluster.processes import Processes
from bench.cluster.s3_server import S3Server
from bench.cluster.workload import within
from p3_common.kernel import kernel_name
from p3_common.process.settings import COUNT
from p3_common.system.machine import cores


@click.command()
@questions.corpus_argument
@questions.queries_option
@click.option("--documents", type=COUNT, default=600, help="Evenly spaced among the files.")
@click.option("--segment-words", type=COUNT, default=550_000)
def main(corpus: Path, queries_file: Path | None, documents: int, segment_words: int) -> None:
    """Measure what S3 and a Dask cluster cost a search. Every answer is checked."""
    files = questions.documents_in(corpus)
    documents = min(documents, len(files))
    files = [files[number * len(files) // documents] for number in range(documents)]
    asked = within(questions.load(corpus, queries_file), files)
    with (
        tempfile.TemporaryDirectory() as home,
        closing(S3Server()) as s3,
        closing(Processes(Path(home), s3.environment)) as processes,
        closing(Deployment(processes, 1, segment_words=segment_words)) as deployment,
    ):
        experiments = Experiments(processes, s3, deployment, asked)
        click.echo(f"{cores()} cores, {kernel_name()} kernel, load {os.getloadavg()[0]:.1f}")
        click.echo(experiments.load(files))
        _print_table(experiments.requests())
        _print_table(experiments.times())
    click.echo(f"\nTwo workers gave the right answer to all {len(asked)} queries.")


def _print_table(rows: Iterable[Row]) -> None:
    click.echo()
    for number, row in enumerate(rows):
        click.echo(f"| {' | '.join(row)} |")
        if number == 0:
            click.echo("|---" + "|--:" * (len(row) - 1) + "|")


if __name__ == "__main__":
    main()
