"""The documents and the phrases to search for."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from pathlib import Path

from bench import questions
from p3_common.errors import InputError
from p3_common.text.packed_words import Words
from p3_common.text.words import split

LENGTHS = (2, 3, 4, 5)
PARTS = 5

_SETS = ("paper", *(f"length{length}" for length in LENGTHS))
_SEED = 2019


@dataclass(frozen=True)
class Search:
    words: tuple[str, ...]
    expected: frozenset[str] | None = None
    """The names of the documents that hold it, if a queries file gives them."""


@dataclass(frozen=True)
class Part:
    """The documents of one segment."""

    name: str
    paths: Sequence[Path]

    @cached_property
    def words(self) -> list[Words]:
        return [Words.of([_read(path)]) for path in self.paths]

    def scan(self, searches: Sequence[Search]) -> list[list[int]]:
        """The right answers, by a substring search that shares no code with any index."""
        texts = [b" " + document.packed + b" " for document in self.words]
        needles = [f" {' '.join(search.words)} ".encode() for search in searches]
        return [[d for d, text in enumerate(texts) if needle in text] for needle in needles]


def list_documents(folder: Path) -> list[Path]:
    paths = questions.documents_in(folder)
    if len(paths) < PARTS:
        raise InputError(f"{folder} is not a folder of at least {PARTS} text files. Name one.")
    return paths


def divide(paths: Sequence[Path]) -> list[Part]:
    """Equal runs in name order. The first k of them are the corpus at its k-th size."""
    bounds = pairwise(len(paths) * number // PARTS for number in range(PARTS + 1))
    return [Part(f"part{n}", paths[start:end]) for n, (start, end) in enumerate(bounds, 1)]


def read_searches(path: Path) -> list[Search]:
    try:
        searches = [
            Search(tuple(split(question.phrase)), frozenset(question.documents))
            for question in questions.read(path)
            if question.group in _SETS
        ]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} cannot be read as JSON lines with `set`, `query` and `documents`. Check it."
        ) from error
    if {len(search.words) for search in searches} != set(LENGTHS):
        raise InputError(f"{path} needs phrases of 2, 3, 4 and 5 words, in the sets {_SETS}.")
    return searches


def draw_searches(paths: Sequence[Path], each: int) -> list[Search]:
    """Phrases from the text, the same on every run. Short words neither start nor end one."""
    chooser = random.Random(_SEED)
    texts = [_read(path) for path in chooser.sample(paths, min(len(paths), 100))]
    searches: list[Search] = []
    for length in LENGTHS:
        phrases = questions.runs_of(texts, length, shortest_end=4)
        if not phrases:
            raise InputError(f"The corpus has no phrase of {length} words. Use longer documents.")
        searches += map(Search, chooser.sample(phrases, min(each, len(phrases))))
    return searches


def make_up_corpus(folder: Path, documents: int = 50, words: int = 200) -> None:
    """Text with Zipf's word frequencies, the same on every run."""
    chooser = random.Random(_SEED)
    vocabulary = [f"word{rank}" for rank in range(1, 401)]
    weights = list(accumulate(1 / rank for rank in range(1, 401)))
    folder.mkdir(parents=True, exist_ok=True)
    for number in range(documents):
        text = " ".join(chooser.choices(vocabulary, cum_weights=weights, k=words))
        (folder / f"{number:03}.txt").write_text(text)


def _read(path: Path) -> list[str]:
    return split(questions.text_of(path))
