"""python -m bench.leakage CORPUS: how many searched phrases a curious cloud can name.

The cloud stores CORPUS, has similar texts in the clear, and knows a list of likely phrases. Some
of those are searched through the real services, and it guesses which from the lists they open.
"""

import random
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

import click

from bench import questions
from bench.leakage.guessing import Knowledge, guess
from bench.leakage.knowledge import Term, Texts
from bench.leakage.record import Recorder, Seen, recording
from bench.speed import tables
from p3_common.errors import InputError, LimitError
from p3_common.process.settings import COUNT
from p3_common.text import queries

MOST_PLAIN = 0.08
LEAST_CONTROL = 0.8
PLAIN = "Plain phrases"
CONTROL = "Control: both lists of every word"

_PREFIX_LETTERS = 4


@click.command(help=__doc__)
@questions.corpus_argument
@click.option(
    "--similar",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Texts that the cloud has in the clear. By default, every second file of CORPUS.",
)
@click.option("--phrases", type=COUNT, default=10_000, show_default=True, help="On its list.")
@click.option("--searches", type=COUNT, default=1000, show_default=True, help="Of each kind.")
def main(corpus: Path, similar: Path | None, phrases: int, searches: int) -> None:
    paths = questions.documents_in(corpus)
    stored, clear = (
        (paths, questions.documents_in(similar)) if similar else (paths[::2], paths[1::2])
    )
    if not stored or not clear:
        raise click.UsageError("It takes at least one stored file and one similar file.")
    likely = Texts(stored).likely_phrases(phrases)
    if len(likely) < searches:
        raise click.UsageError(f"The corpus gives only {len(likely)} phrases. Lower --searches.")
    results = measure(stored, clear, likely, searches)
    tables.show(
        f"{len(stored):,} stored and {len(clear):,} similar documents, {len(likely):,} phrases",
        ["Searches", "How many", "Named, %", "Slots seen in one, median"],
        [[name, count, 100 * share, slots] for name, (count, share, slots) in results.items()],
    )
    if results[CONTROL][1] < LEAST_CONTROL:
        raise SystemExit(f"The control named under {LEAST_CONTROL:.0%}, so this shows nothing.")
    if results[PLAIN][1] > MOST_PLAIN:
        raise SystemExit(f"The cloud named over {MOST_PLAIN:.0%} of the plain phrases.")


def measure(
    stored: Sequence[Path], clear: Sequence[Path], likely: Sequence[Term], searches: int
) -> dict[str, tuple[int, float, float]]:
    plain = [" ".join(words) for words in likely]
    gapped = [" ".join([w[0], "*", *w[2:]]) for w in likely if len(w) > 2]
    prefixed = [" ".join([*w[:-1], w[-1][:_PREFIX_LETTERS] + "*"]) for w in likely]
    knowledge = Knowledge(len(stored), Texts(clear))
    with recording() as recorder:
        numbers = recorder.add(stored)
        if len(numbers) != len(stored):
            raise SystemExit("Some files could not be stored. Give a folder of text files.")
        with_tenth = replace(knowledge, known=(Texts(stored[::10]), numbers[::10]))

        def record(texts: Sequence[str], answer: bool = False, **options: Any) -> list[Seen]:
            return _record(recorder, texts, searches, answer, options)

        seen = record(plain, answer=True)
        # A gap between every two words opens each word's two lists.
        apart = [" * ".join(words) for words in likely]
        return {
            PLAIN: _named(seen, plain, knowledge),
            "Plain phrases, a tenth of the stored documents known": _named(seen, plain, with_tenth),
            "`--words`": _named(record(plain, words=True), plain, knowledge, words=True),
            "A `*` for the second word": _named(record(gapped), gapped, knowledge),
            "A prefix for the last word": _named(record(prefixed), plain, knowledge),
            "`--loose`": _named(record(plain, loose=True), plain, knowledge),
            CONTROL: _named(record(apart), apart, knowledge),
        }


def _record(
    recorder: Recorder, texts: Sequence[str], count: int, answer: bool, options: dict[str, Any]
) -> list[Seen]:
    distinct = list(dict.fromkeys(texts))
    record = []
    for text in random.Random(1).sample(distinct, min(count, len(distinct))):
        with suppress(InputError, LimitError):  # Too broad a prefix never reaches the cloud.
            record.append(recorder.search(text, answer, **options))
    return record


def _named(
    record: Sequence[Seen], texts: Sequence[str], knowledge: Knowledge, words: bool = False
) -> tuple[int, float, float]:
    """The searches, the share of them named, and their median number of slots.

    A search of many spellings counts as named if any one is. The cloud is given two advantages:
    every spelling that matched is on its list, and it knows a spelling again in each segment.
    """
    seen = {
        phrase: pieces
        for search in record
        for phrase, pieces in search.items()
        if all(len(piece.documents) for piece in pieces)
    }
    if not seen:
        return len(record), 0.0, 0.0
    likely = {queries.parse(text, words=words).any_of[0] for text in texts} | set(seen)
    guesses = guess(list(seen.values()), sorted(likely, key=queries.written), knowledge)
    right = {phrase for phrase, guessed in zip(seen, guesses, strict=True) if phrase == guessed}
    slots = [sum(each.slots for pieces in search.values() for each in pieces) for search in record]
    named = sum(not right.isdisjoint(search) for search in record)
    return len(record), named / len(record), median(slots)


if __name__ == "__main__":
    main()
