"""python -m bench.verify CORPUS: index a corpus through the services, and check every answer."""

import statistics
import time
from pathlib import Path

import click

from bench import questions
from bench.stack import running


@click.command(help=__doc__)
@questions.corpus_argument
@questions.queries_option
def main(corpus: Path, queries_file: Path | None) -> None:
    asked = questions.load(corpus, queries_file)
    wrong_phrases = wrong_counts = 0
    seconds = {}
    with running() as stack, stack.client() as client:
        build, memory = stack.add(corpus)
        for question in asked:
            started = time.perf_counter()
            names = [hit.name for hit in client.search(question.phrase)]
            seconds[question.phrase] = time.perf_counter() - started
            loose = list(client.search(question.phrase.replace("*", " "), words=True))
            wrong_phrases += (bad_phrase := not question.is_answered_by(names))
            wrong_counts += (bad_count := len(loose) != question.all_words)
            if bad_phrase or bad_count:
                click.echo(f"Wrong: {question.phrase}")
        status = stack.status()
    median = statistics.median(seconds[q.phrase] for q in questions.in_group(asked, "length"))
    click.echo(
        f"{status['documents']:,} documents, {status['words']:,} words, {status['kernel']} kernel\n"
        f"Indexed in {build:.0f} s; owner {memory.owner:.0f} MiB, cloud {memory.cloud:.0f} MiB\n"
        f"Median search of the length sets, first try: {1000 * median:.1f} ms\n"
        f"Exact phrase answers: {len(asked) - wrong_phrases} of {len(asked)}\n"
        f"Exact --words counts: {len(asked) - wrong_counts} of {len(asked)}"
    )
    raise SystemExit(bool(wrong_phrases or wrong_counts))


if __name__ == "__main__":
    main()
