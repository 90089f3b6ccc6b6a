"""Which documents of a scope hold a query's word, in their texts or in their names."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from p3_common.evaluation import Mask
from p3_common.query.tree import Shape, Word
from p3_owner.collection.words.index import WordIndex
from p3_owner.search.finding.pacing import Checkpoint
from p3_owner.search.finding.scope import Scope
from p3_owner.search.spelling.lexicon import Lexicon
from p3_owner.search.spelling.reach import Leeway, Reach

_KEPT_BYTES = 32 << 20
"""For one request. Beyond it, a word is read again when it is scored."""


class Held(NamedTuple):
    """By position in the scope. Hidden and deleted documents are among them."""

    counts: NDArray[np.float32]
    in_text: Mask
    in_name: Mask | None
    """None if no name has the word, as is usual."""
    anywhere: Mask


class Words:
    """For one request."""

    def __init__(self, scope: Scope, language: str, names: bool, checkpoint: Checkpoint) -> None:
        self.scope, self.names, self.checkpoint = scope, names, checkpoint
        self._language = language
        self._held: dict[Word, Held] = {}
        self._numbers: dict[tuple[Word, WordIndex], Sequence[int]] = {}
        self._room = _KEPT_BYTES

    def held(self, word: Word) -> Held:
        if (held := self._held.get(word)) is None:
            held = self._read(word)
            if (room := self._room - 7 * len(held.counts)) >= 0 or not self._held:
                self._held[word], self._room = held, room
        return held

    def is_known(self, word: Word) -> bool:
        return bool((self.held(word).anywhere & self.scope.visible).any())

    def may_follow(self, first: str, second: str) -> bool:
        """A segment's pairs include hidden documents, so a user with folders gets no help here."""
        if self.scope.view.folders.restricted:
            return True
        for segment, _, _ in self.scope.stretches:
            for index in (segment.words, segment.name_words):
                before, after = index.find(first), index.find(second)
                if before is not None and after is not None and after in index.followers.of(before):
                    return True
        return False

    def spellings(self, word: Word, most: int | None = None) -> list[str]:
        """The words of this user's documents that it stands for, or the first so many."""
        found: set[str] = set()
        for segment, _, visible in self.scope.stretches:
            for index in (segment.words, segment.name_words)[: 1 + self.names]:
                if numbers := self._spelt(word, index):
                    held = index.frequencies(numbers, visible) > 0
                    found.update(index.spelt(np.asarray(numbers)[held][:most].tolist()))
        return sorted(found)[:most]

    def _read(self, word: Word) -> Held:
        self.checkpoint()
        counts = np.zeros(len(self.scope.visible), np.float32)
        in_name = None
        for segment, start, visible in self.scope.stretches:
            numbers = self._spelt(word, segment.words)
            if len(numbers) == 1:
                documents, own = segment.words.postings(numbers[0])
                counts[start:].put(documents, own)
            elif numbers:
                documents, own, _ = segment.words.postings_of(numbers)
                counts[start : start + len(visible)] = np.bincount(documents, own, len(visible))
            if self.names and (numbers := self._spelt(word, segment.name_words)):
                in_name = self.scope.nothing() if in_name is None else in_name
                in_name[start:].put(segment.name_words.postings_of(numbers).documents, True)
        in_text = counts > 0
        return Held(counts, in_text, in_name, in_text if in_name is None else in_text | in_name)

    def _spelt(self, word: Word, index: WordIndex) -> Sequence[int]:
        letters, shape = word.letters, word.shape
        if shape is Shape.WHOLE:
            number = index.find(letters)
            return () if number is None else (number,)
        if shape is Shape.PREFIX:
            return index.starting_with(letters)
        if (word, index) not in self._numbers:
            self.checkpoint()
            if shape is Shape.LOOSE:
                reach = Reach(Lexicon(index), self.scope.visible, may_use_pairs=False)
                numbers = reach.numbers(letters, Leeway(self._language, slips=True))
            else:
                numbers = (index.ending_with if shape is Shape.SUFFIX else index.containing)(
                    letters
                )
            self._numbers[word, index] = numbers
        return self._numbers[word, index]
