"""python -m bench.speed CORPUS: measure p3search and its peers on a folder of text files."""

from pathlib import Path

import click

from bench import questions
from bench.speed import change, comparison, devices, million, plot, scale
from bench.speed.records import short_texts
from bench.stack import running

_PARTS = ("search", "scale", "change", "devices", "records", "million", "upgrade")
_WITHOUT_DOCUMENTS = {"records", "million", "upgrade"}


@click.command(help=__doc__)
@questions.corpus_argument
@questions.queries_option
@click.option("--part", "parts", multiple=True, type=click.Choice(_PARTS), default=_PARTS)
@click.option("--plot", "plot_file", type=Path, default="results/speed.png", show_default=True)
@click.option("--seconds", default=300.0, show_default=True, help="How long the devices send.")
@click.option("--records", default=1_000_000, show_default=True, help="For million and upgrade.")
def main(
    corpus: Path,
    queries_file: Path | None,
    parts: tuple[str, ...],
    plot_file: Path,
    seconds: float,
    records: int,
) -> None:
    if set(parts) - _WITHOUT_DOCUMENTS:
        asked = questions.load(corpus, queries_file)
        with running() as stack:
            if "search" in parts:
                plot.draw(comparison.compare(stack, corpus, asked), plot_file)
            else:
                stack.add(corpus)
            if "scale" in parts:
                scale.documents(corpus, stack)
            usual = questions.in_group(asked, "length")
            if "change" in parts:
                change.single_adds(stack, usual, short_texts(corpus, usual))
                change.load(stack, usual, short_texts(corpus, usual))
            if "devices" in parts:
                devices.devices(stack, usual, short_texts(corpus, usual), seconds)
    if "records" in parts:
        scale.records(short_texts(corpus))
    if "million" in parts:
        million.add_and_search(lambda: short_texts(corpus), records)
    if "upgrade" in parts:
        million.upgrade(lambda: short_texts(corpus), records)


if __name__ == "__main__":
    main()
