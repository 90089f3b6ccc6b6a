"""python -m bench.speed CORPUS: measure p3search and its peers on a folder of text files."""

from pathlib import Path

import click

from bench import questions
from bench.speed import change, comparison, plot, scale
from bench.speed.records import short_texts
from bench.stack import running

_PARTS = ("search", "scale", "change", "records")


@click.command(help=__doc__)
@questions.corpus_argument
@questions.queries_option
@click.option("--part", "parts", multiple=True, type=click.Choice(_PARTS), default=_PARTS)
@click.option("--plot", "plot_file", type=Path, default="results/speed.png", show_default=True)
def main(corpus: Path, queries_file: Path | None, parts: tuple[str, ...], plot_file: Path) -> None:
    if set(parts) - {"records"}:
        asked = questions.load(corpus, queries_file)
        with running() as stack:
            if "search" in parts:
                plot.draw(comparison.compare(stack, corpus, asked), plot_file)
            else:
                stack.add(corpus)
            if "scale" in parts:
                scale.documents(corpus, stack)
            if "change" in parts:
                usual = questions.in_group(asked, "length")
                change.single_adds(stack, usual, short_texts(corpus, usual))
                change.load(stack, usual, short_texts(corpus, usual))
    if "records" in parts:
        scale.records(short_texts(corpus))


if __name__ == "__main__":
    main()
