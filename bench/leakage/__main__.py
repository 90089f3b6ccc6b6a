"""python -m bench.leakage CORPUS: how many searches a curious cloud can name.

The cloud stores CORPUS, has similar texts in the clear, and has a list of likely searches of each
kind. Some of those are made through the real services. It guesses which from what its process was
sent and was asked to read, knowing none, a hundredth or a tenth of the stored documents.
"""

import operator
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np

from bench import questions
from bench.leakage.kinds import OPPONENTS, Result, Trial
from bench.leakage.knowledge import GAP, Knowledge, Term, Texts
from bench.leakage.record import reading
from bench.leakage.searching import searching
from bench.speed import tables
from p3_common.process.settings import COUNT

Lists = dict[str, list[Term]]

KINDS: dict[str, Callable[[Trial, Lists], Result]] = {
    "word": lambda trial, likely: trial.page(likely["word"]),
    "words": lambda trial, likely: trial.page(likely["words"], words=True),
    "phrase": lambda trial, likely: trial.phrase(likely["phrase"]),
    "gap": lambda trial, likely: trial.gap(likely["gap"]),
    "prefix": lambda trial, likely: trial.prefix(likely["phrase"]),
    "loose": lambda trial, likely: trial.phrase(likely["phrase"], loose=True),
    "control-word": lambda trial, likely: trial.released(likely["word"]),
    "control-words": lambda trial, likely: trial.released(likely["words"], words=True),
    "control-gap": lambda trial, likely: trial.released(likely["gap"]),
}
TARGETS = {
    "word": ("a hundredth", "under", 0.03),
    "words": ("a hundredth", "under", 0.03),
    "phrase": ("none", "under", 0.08),
    "gap": ("none", "under", 0.05),
    "control-word": ("a hundredth", "over", 0.5),
    "control-words": ("a hundredth", "over", 0.5),
    "control-gap": ("none", "over", 0.5),
}
_RELATIONS = {"under": operator.lt, "over": operator.gt}


@click.command(help=__doc__)
@questions.corpus_argument
@click.option(
    "--similar",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Texts that the cloud has in the clear. By default, every second file of CORPUS.",
)
@click.option("--phrases", type=COUNT, default=10_000, show_default=True, help="On each list.")
@click.option("--searches", type=COUNT, default=1000, show_default=True, help="Of each kind.")
@click.option(
    "--kind",
    "kinds",
    multiple=True,
    type=click.Choice(list(KINDS)),
    default=list(KINDS),
    help="By default, all. A control sends its searches as release bf471ea does.",
)
def main(
    corpus: Path, similar: Path | None, phrases: int, searches: int, kinds: Sequence[str]
) -> None:
    paths = questions.documents_in(corpus)
    stored, clear = (
        (paths, questions.documents_in(similar)) if similar else (paths[::2], paths[1::2])
    )
    if not stored or not clear:
        raise click.UsageError("It takes at least one stored file and one similar file.")
    likely = _likely(Texts(stored), phrases)
    if (fewest := min(map(len, likely.values()))) < searches:
        raise click.UsageError(f"The corpus gives a list of only {fewest}. Lower --searches.")
    rows, missed = [], []
    for kind, (count, shares) in _measured(stored, clear, likely, searches, kinds):
        target = ""
        if kind in TARGETS:
            opponent, relation, bound = TARGETS[kind]
            target = f"{relation} {bound:.0%} knowing {opponent}"
            missed += [] if _RELATIONS[relation](shares[opponent], bound) else [kind]
        rows.append([kind, count, *(f"{100 * share:.1f}" for share in shares.values()), target])
    tables.show(
        f"Named, in %: {len(stored):,} stored and {len(clear):,} similar documents",
        ["Searches", "How many", *(f"Knowing {each}" for each in OPPONENTS), "Target"],
        rows,
    )
    if missed:
        raise SystemExit(f"These missed their targets: {', '.join(missed)}.")


def _likely(texts: Texts, count: int) -> Lists:
    phrases = texts.likely_phrases(count, (2, 3, 4, 5))
    unordered = {frozenset(each): each for each in texts.likely_phrases(count, (2, 3))}
    return {
        "word": texts.commonest_words(count),
        "words": [each for words, each in unordered.items() if len(words) == len(each)],
        "phrase": phrases,
        "gap": list(dict.fromkeys((w[0], GAP, *w[2:]) for w in phrases if len(w) > 2)),
    }


def _measured(
    stored: Sequence[Path],
    clear: Sequence[Path],
    likely: Lists,
    searches: int,
    kinds: Sequence[str],
) -> Iterator[tuple[str, Result]]:
    with TemporaryDirectory(prefix="p3-leakage-") as scratch:
        home = Path(scratch)
        with searching(home, home / "cloud") as searcher:
            places = searcher.add(stored)
            with reading(home / "cloud") as record:
                knowledge = Knowledge(record.segments, Texts(clear), Texts(stored[::10]))
                known = np.array([record.number(*place) for place in places[::10]])
                trial = Trial(searcher, record, knowledge, known, searches)
                for kind in kinds:
                    started, result = time.monotonic(), KINDS[kind](trial, likely)
                    shares = ", ".join(f"{share:.1%}" for share in result[1].values())
                    click.echo(f"{kind}: {shares}, in {time.monotonic() - started:.0f} s", err=True)
                    yield kind, result


if __name__ == "__main__":
    main()
