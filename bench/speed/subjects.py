"""What the parts of a run share. Each thing is made when a part first needs it."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from bench import questions, release
from bench.questions import Question
from bench.speed.records import short_texts
from bench.stack import Stack, running


@dataclass
class Subjects:
    resources: ExitStack
    corpus: Path
    queries_file: Path | None
    release_folder: Path
    plot: Path
    seconds: float
    records: int
    judged: Path | None

    @cached_property
    def questions(self) -> list[Question]:
        return questions.load(self.corpus, self.queries_file)

    @property
    def usual(self) -> list[Question]:
        return questions.in_group(self.questions, "length")

    @cached_property
    def stack(self) -> Stack:
        """This code, holding the corpus."""
        return self._filled({})

    @cached_property
    def without_lanes(self) -> Stack:
        """The same, as on a processor without IFMA."""
        return self._filled({"P3_KERNEL": "scalar"})

    @cached_property
    def released(self) -> Stack:
        """The last release, holding the corpus."""
        return self._filled(release.settings(self.release_folder))

    def texts(self) -> Iterator[str]:
        return short_texts(self.corpus, self.usual)

    def _filled(self, settings: dict[str, str]) -> Stack:
        stack = self.resources.enter_context(running(**settings))
        stack.add(self.corpus)
        return stack
