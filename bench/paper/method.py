"""What the experiments ask of each way to search."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from bench.paper.clock import Clock
from p3_common.schemes.corpus import Corpus

DOCUMENT_NUMBER_BYTES = 4


@dataclass
class Outcome:
    """One search of one segment."""

    documents: list[int] = field(default_factory=list)
    trapdoor: Clock = field(default_factory=Clock)
    search: Clock = field(default_factory=Clock)
    rounds: int = 1
    message_bytes: int = 0
    """Trapdoors and document numbers, in both directions."""
    pairings: int = 0


Searcher = Callable[[Sequence[str]], Outcome]


class Method(Protocol):
    """An index's file name serves as its segment id."""

    def build(self, corpus: Corpus, index: Path) -> None: ...

    def open(self, index: Path) -> Searcher: ...
