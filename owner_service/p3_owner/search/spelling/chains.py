"""The exact phrases that one clause can be in one segment."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from operator import and_, or_

import numpy as np

from p3_common.evaluation import Mask
from p3_common.text.clauses import Clause, Step
from p3_common.text.terms import Phrase
from p3_owner.collection.segments.vocabulary import Numbers
from p3_owner.search.spelling.gaps import ANY_WORD
from p3_owner.search.spelling.reach import Leeway, Reach

_FEW = 4
"""So many words are looked up faster one by one, however many followers each has."""


@dataclass(frozen=True, repr=False)
class _Link:
    """The spellings of one typed word from which the rest of the clause can be completed."""

    typed: str
    words: Numbers
    gap: int
    """Before it."""
    then: list["_Link"]


class Chains:
    """It is built from the last word back, so that listing the phrases meets no dead end."""

    def __init__(self, clause: Clause, reach: Reach, leeway: Leeway) -> None:
        self._reach = reach
        self._vocabulary = reach.lexicon.vocabulary
        self._links: list[_Link] = []
        self._first: list[_Link] = []
        self.documents = _with_every_step(clause, reach, leeway)
        """The visible documents that may hold the clause. For a single word, those that do."""
        self._clause = clause
        self._leeway = leeway
        for place in reversed(range(len(clause))) if self.documents.any() else ():
            chained = (self._chain(place, each, self._first) for each in clause[place].writings)
            self._first = [link for link in chained if link]
            if not self._first:
                self.documents = np.zeros_like(self.documents)
                self._links = []
                break

    def phrases(self) -> Iterator[Phrase]:
        for link in self._first:
            yield from self._completed(link, link.words, (), (0,))

    def spellings(self) -> Iterator[tuple[str, list[str]]]:
        """Each typed word, with at least all that it stands for in the phrases."""
        for link in self._links:
            yield link.typed, list(map(self._vocabulary.word, link.words.tolist()))

    def _chain(self, step: int, writing: tuple[str, ...], then: list[_Link]) -> _Link | None:
        for place, typed in reversed(list(enumerate(writing))):
            if typed == ANY_WORD and self._reach.may_use_pairs:
                words = self._between(self._clause[step - 1], then)
            else:
                words = self._words(typed)
                if then and self._is_filtered(then[0]):
                    words = words[self._lead_on(words, then)]
            if not len(words):
                return None
            then = [_Link(typed, words, 0 if place else self._clause[step].gap, then)]
            self._links += then
        return then[0]

    def _words(self, typed: str) -> Numbers:
        return self._reach.holders(typed, self._leeway).words_in(self.documents)

    def _between(self, before: Step, then: list[_Link]) -> Numbers:
        """A gap's words. The pairs come first, so that few words' documents need be read."""
        last_words = np.concatenate([self._words(writing[-1]) for writing in before.writings])
        words = np.unique(self._vocabulary.followers.of_each(last_words)[0]).astype(np.int64)
        words = words[self._lead_on(words, then)]
        return self._reach.holders_of(words.tolist()).words_in(self.documents)

    def _lead_on(self, words: Numbers, then: list[_Link]) -> Mask:
        """Which of the words are followed by a word of these links."""
        if len(words) <= _FEW:
            return np.array(
                [any(len(self._after(word, link)) for link in then) for word in words.tolist()],
                bool,
            )
        wanted = np.zeros(len(self._vocabulary), bool)
        for link in then:
            wanted[link.words] = True
        followers, places = self._vocabulary.followers.of_each(words)
        return np.bincount(places[wanted[followers]], minlength=len(words)) > 0

    def _completed(
        self, link: _Link, choices: Numbers, words: tuple[str, ...], offsets: tuple[int, ...]
    ) -> Iterator[Phrase]:
        for number in choices.tolist():
            spelt = (*words, self._vocabulary.word(number))
            if not link.then:
                yield Phrase(spelt, offsets)
            for then in link.then:
                further = (*offsets, offsets[-1] + then.gap + 1)
                yield from self._completed(then, self._after(number, then), spelt, further)

    def _after(self, word: int, link: _Link) -> Numbers:
        if not self._is_filtered(link):
            return link.words
        followers = self._vocabulary.followers.of(word)
        if not len(followers):
            return followers
        places = followers.searchsorted(link.words.astype(followers.dtype))
        return link.words.compress(followers.take(places, mode="clip") == link.words)

    def _is_filtered(self, link: _Link) -> bool:
        return self._reach.may_use_pairs and not link.gap


def _with_every_step(clause: Clause, reach: Reach, leeway: Leeway) -> Mask:
    def with_each(writing: tuple[str, ...]) -> Mask:
        return reduce(and_, (reach.documents(word, leeway) for word in writing))

    documents = reach.visible
    for step in clause:
        if step.writings != ((ANY_WORD,),):
            documents = documents & reduce(or_, map(with_each, step.writings))
        if not documents.any():
            break
    return documents
