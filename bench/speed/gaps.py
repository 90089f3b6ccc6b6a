"""Gaps of every kind, spelt out or not, must find what a scan of the corpus finds."""

import re
import time
from pathlib import Path, PurePosixPath

from bench.questions import documents_in, text_of
from bench.speed import tables
from bench.stack import Stack
from p3_common.text.words import split

_PHRASES = (
    "the * of",
    "distribution * this memo is",
    "denial * service",
    "round * time * estimate",
    "time * live * the",
    "conn* * establish*",
    "carriage * * feed",
    "router * packet * address",
)


def check(stack: Stack, corpus: Path) -> None:
    """The stack holds the corpus."""
    patterns = {phrase: _pattern(phrase) for phrase in _PHRASES}
    right: dict[str, set[str]] = {phrase: set() for phrase in _PHRASES}
    for path in documents_in(corpus):
        text = f" {' '.join(split(text_of(path)))} "
        for phrase, pattern in patterns.items():
            if pattern.search(text):
                right[phrase].add(path.name)
    rows, wrong = [], 0
    with stack.client() as client:
        for phrase, names in right.items():
            started, results = time.perf_counter(), client.search(phrase)
            missed = len(names ^ {PurePosixPath(hit.name).name for hit in results})
            seconds, how = time.perf_counter() - started, "no" if results.notes else "yes"
            rows.append([f"`{phrase}`", how, len(names), missed, results.stats.pairings, seconds])
            wrong += missed
    tables.show("Gaps", ["Phrase", "Spelt out", "Matches", "Wrong", "Pairings", "s"], rows)
    tables.require_right(wrong, "to a phrase with a gap")


def _pattern(phrase: str) -> re.Pattern[str]:
    return re.compile(f" {phrase} ".replace("*", r"\S*"))
