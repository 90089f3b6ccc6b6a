"""python -m bench.verify CORPUS: index a corpus through the services, and check every answer."""

import statistics
from collections import defaultdict
from pathlib import Path

import click

from bench import questions
from bench.speed import timing
from bench.stack import running

_SCHEME_FLAGS = {"hardened": (), "paper": ("--scheme", "paper", "--tau", "128")}


@click.command(help=__doc__)
@questions.corpus_argument
@questions.queries_option
@click.option("--scheme", type=click.Choice(list(_SCHEME_FLAGS)), default="hardened")
@click.option("--set", "sets", multiple=True, help="A set of queries to ask. By default, all.")
def main(corpus: Path, queries_file: Path | None, scheme: str, sets: tuple[str, ...]) -> None:
    asked = questions.load(corpus, queries_file)
    if unknown := set(sets) - {question.group for question in asked}:
        raise click.UsageError(f"No query is in the set {min(unknown)}.")
    asked = [question for question in asked if not sets or question.group in sets]
    wrong_phrases = wrong_counts = 0
    milliseconds = defaultdict(list)
    with running(*_SCHEME_FLAGS[scheme]) as stack, stack.client() as client:
        build, memory = stack.add(corpus)
        status = stack.status()
        click.echo(
            f"{status['documents']:,} documents, {status['words']:,} words, "
            f"{status['segments']} segments, {status['scheme']} scheme, {status['kernel']} kernel\n"
            f"Indexed in {build:.0f} s; owner {memory.owner:.0f} MiB, cloud {memory.cloud:.0f} MiB"
        )
        for question in asked:
            _, whole, right = timing.once(timing.names_from(client), question)
            milliseconds[question.group].append(whole)
            loose = list(client.search(question.phrase.replace("*", " "), words=True))
            wrong_phrases += not right
            wrong_counts += (bad_count := len(loose) != question.all_words)
            if not right or bad_count:
                click.echo(f"Wrong: {question.phrase}")
    for group, times in milliseconds.items():
        median, slowest = statistics.median(times), max(times)
        click.echo(f"{group}, first try: median {median:,.0f} ms, slowest {slowest:,.0f} ms")
    click.echo(
        f"Exact phrase answers: {len(asked) - wrong_phrases} of {len(asked)}\n"
        f"Exact --words counts: {len(asked) - wrong_counts} of {len(asked)}"
    )
    raise SystemExit(bool(wrong_phrases or wrong_counts))


if __name__ == "__main__":
    main()
