"""python -m bench.speed CORPUS: measure p3search, its last release and its peers on text files."""

import shutil
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import click

from bench import questions, release
from bench.speed import (
    bucket,
    building,
    change,
    comparison,
    filing,
    finding,
    folders,
    gaps,
    million,
    plot,
    ratios,
    scale,
    spelling,
    verifying,
)
from bench.speed.devices import crowded, followers, rows, steady
from bench.speed.records import short_texts
from bench.speed.subjects import Subjects


def _page(on: Subjects) -> None:
    from bench.speed import page  # Only this part needs a browser.

    page.measure(on.stack, on.questions)


def _ranking(on: Subjects) -> None:
    if not on.judged:
        raise click.UsageError("The part `ranking` needs --judged.")
    finding.ranking(on.judged)


# They run in this order. From `devices` on, they change what the corpus's queries find.
_PARTS: dict[str, Callable[[Subjects], object]] = {
    "release": ratios.compare,
    "building": lambda on: building.measure(on.stack, on.corpus),
    "search": lambda on: plot.draw(comparison.compare(on.stack, on.corpus, on.questions), on.plot),
    "spelling": lambda on: spelling.measure(on.stack, on.questions),
    "find": lambda on: finding.on_corpus(on.stack, on.corpus, on.usual),
    "ranking": _ranking,
    "gaps": lambda on: gaps.check(on.stack, on.corpus),
    "verifying": lambda on: verifying.measure(on.stack, on.questions),
    "page": _page,
    "bucket": bucket.compare,
    "scale": lambda on: scale.documents(on.corpus, on.stack),
    "change": lambda on: change.single_adds(on.stack, on.usual, on.texts()),
    "load": lambda on: change.load(on.stack, on.usual, on.texts()),
    "devices": lambda on: steady.measure(on.stack, on.corpus, on.usual, on.texts(), on.seconds),
    "devices-short": lambda on: crowded.short(on.corpus, short_texts(on.corpus)),
    "followers": lambda on: followers.alone(short_texts(on.corpus), on.seconds / 5),
    "records": lambda on: rows.measure(on.records // 10, on.release_folder),
    "filing": lambda on: filing.measure(on.stack, on.texts(), on.records // 100),
    "folders": lambda on: folders.measure(short_texts(on.corpus)),
    "million": lambda on: million.add_and_search(partial(short_texts, on.corpus), on.records),
    "find-million": lambda on: finding.on_records(partial(short_texts, on.corpus), on.records),
    "upgrade": lambda on: million.upgrade(
        partial(short_texts, on.corpus), on.records, on.release_folder
    ),
}
_USUAL_PARTS = (
    "release",
    "building",
    "search",
    "spelling",
    "find",
    "gaps",
    "verifying",
    "bucket",
    "devices",
    "folders",
)


@click.command(help=__doc__)
@questions.corpus_argument
@questions.queries_option
@click.option(
    "--part",
    "parts",
    multiple=True,
    type=click.Choice(list(_PARTS)),
    default=_USUAL_PARTS,
    show_default=True,
    help="Parts of one run share the indexed corpus.",
)
@click.option(
    "--release",
    "release_folder",
    type=click.Path(file_okay=False, resolve_path=True, path_type=Path),
    default=release.FOLDER,
    help="A copy of the release with its kernel built. One is made there if there is none.",
)
@click.option(
    "--every",
    default=1,
    type=click.IntRange(min=1),
    help="Use only one document in so many, for a shorter run.",
)
@click.option("--plot", "plot_file", type=Path, default="results/speed.png", show_default=True)
@click.option("--seconds", default=300.0, show_default=True, help="How long the devices send.")
@click.option(
    "--records",
    default=1_000_000,
    show_default=True,
    help="For million and upgrade; filing takes a hundredth.",
)
@click.option("--judged", type=Path, help="For ranking: NAME, of NAME.ALL, NAME.QRY and NAME.REL.")
def main(
    corpus: Path,
    queries_file: Path | None,
    parts: tuple[str, ...],
    release_folder: Path,
    every: int,
    plot_file: Path,
    seconds: float,
    records: int,
    judged: Path | None,
) -> None:
    with ExitStack() as resources:
        if every > 1:
            part = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="p3-bench-")))
            for path in questions.documents_in(corpus)[::every]:
                (copy := part / path.relative_to(corpus)).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(path, copy)
            corpus = part
        subjects = Subjects(
            resources, corpus, queries_file, release_folder, plot_file, seconds, records, judged
        )
        for name, run in _PARTS.items():
            if name in parts:
                run(subjects)


if __name__ == "__main__":
    main()
