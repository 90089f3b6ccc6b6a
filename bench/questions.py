"""Queries with their right answers."""

import json
import random
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path, PurePosixPath

import click

from p3_common.text import matching, queries
from p3_common.text.searchable import Text
from p3_common.text.words import split

corpus_argument = click.argument(
    "corpus", type=click.Path(exists=True, file_okay=False, path_type=Path)
)
queries_option = click.option(
    "--queries",
    "queries_file",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="JSON lines of `set`, `query`, `documents` and `all_words`. By default they are drawn.",
)


@dataclass(frozen=True)
class Question:
    group: str
    phrase: str
    documents: list[str]
    """Base names, sorted."""
    all_words: int | None

    def is_answered_by(self, names: Iterable[str]) -> bool:
        return sorted(PurePosixPath(name).name for name in names) == self.documents


def documents_in(corpus: Path) -> list[Path]:
    return sorted(p for p in corpus.rglob("*") if p.is_file() and not p.name.startswith("."))


def text_of(path: Path) -> str:
    return path.read_text("utf-8", errors="replace")


def load(corpus: Path, file: Path | None) -> list[Question]:
    """A file's answers may be those of a larger corpus, of which this one is a part."""
    if not file:
        return _drawn(documents_in(corpus))
    names = {path.name for path in documents_in(corpus)}
    listed = read(file)
    if all(names.issuperset(each.documents) for each in listed):
        return listed
    return [
        Question(each.group, each.phrase, [n for n in each.documents if n in names], None)
        for each in listed
    ]


def read(file: Path) -> list[Question]:
    lines = map(json.loads, filter(None, file.read_text("utf-8").splitlines()))
    return [
        Question(q["set"], q["query"], sorted(q["documents"]), q.get("all_words")) for q in lines
    ]


def runs_of(texts: Sequence[list[str]], length: int, shortest_end: int) -> list[tuple[str, ...]]:
    """Every run of that many words whose first and last have at least `shortest_end` letters."""
    return [
        tuple(words[start : start + length])
        for words in texts
        for start in range(len(words) - length + 1)
        if min(len(words[start]), len(words[start + length - 1])) >= shortest_end
    ]


def in_group(questions: Sequence[Question], group: str) -> list[Question]:
    """`length` stands for length2 to length5."""
    return [question for question in questions if question.group.startswith(group)]


def _drawn(paths: Sequence[Path]) -> list[Question]:
    """The same phrases on every run, answered by a scan of the plaintext."""
    chooser = random.Random(1)
    samples = [split(text_of(path)) for path in chooser.sample(paths, min(len(paths), 100))]

    def runs(length: int, count: int) -> list[tuple[str, ...]]:
        found = runs_of(samples, length, shortest_end=5)
        return chooser.sample(found, min(count, len(found)))

    pairs = Counter(pair for words in samples for pair in pairwise(words))
    phrases = [(f"length{n}", " ".join(run)) for n in range(2, 6) for run in runs(n, 30)]
    phrases += [("common", " ".join(pair)) for pair, _ in pairs.most_common(18)]
    phrases += [("gap", f"{first} * {last}") for first, _, last in runs(3, 6)]
    needs = [set(split(phrase)) for _, phrase in phrases]
    documents: list[list[str]] = [[] for _ in phrases]
    all_words = [0] * len(phrases)
    for path in paths:
        words = split(text := text_of(path))
        vocabulary, joined = set(words), f" {' '.join(words)} "
        for i, (group, phrase) in enumerate(phrases):
            if needs[i] <= vocabulary:
                all_words[i] += 1
                gapped = group == "gap" and matching.holds(Text(text), queries.parse(phrase))
                if gapped or f" {phrase} " in joined:
                    documents[i].append(path.name)
    return [Question(*phrases[i], sorted(documents[i]), all_words[i]) for i in range(len(phrases))]
