"""What is known of each leaf of a query: from the word index, the cloud, and the client's texts."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import reduce
from operator import and_, or_
from typing import Any

import numpy as np

from p3_common.errors import InputError
from p3_common.evaluation import Mask
from p3_common.query.fold import Bounds
from p3_common.query.terms import word_of
from p3_common.query.tree import (
    Comparison,
    Date,
    Folder,
    InField,
    Leaf,
    Literal,
    Near,
    Number,
    Ordered,
    Shape,
    Tree,
    Word,
    leaves,
)
from p3_common.text.clauses import clauses_of
from p3_common.text.terms import Phrase
from p3_common.wire.find_pb2 import Settled
from p3_owner.search.finding.caching import cached_property
from p3_owner.search.finding.fields.conditions import Conditions
from p3_owner.search.finding.leaves import figures
from p3_owner.search.finding.leaves.names import names_with
from p3_owner.search.finding.leaves.words import Held, Words
from p3_owner.search.finding.selection import Place

Sought = Ordered | Date | Number
"""What the cloud is asked."""
_Worded = Ordered | Literal | Near
_Side = Callable[[Held], Mask]


class Leaves:
    """For one request. A leaf that nobody has settled yet has the bounds that its words give."""

    def __init__(self, tree: Tree, words: Words, conditions: Conditions) -> None:
        self.conditions = conditions
        self._words, self._scope = words, words.scope
        self.warnings: list[str] = []
        signed: list[tuple[Any, bool]] = list(leaves(tree))
        self.all: list[Leaf] = list(dict.fromkeys(leaf for leaf, _ in signed))
        self.wanted: list[Leaf] = [leaf for leaf, negated in signed if not negated]
        self.for_texts = [
            leaf
            for leaf in self.all
            if isinstance(leaf, Literal | Near)
            or (isinstance(leaf, InField) and not isinstance(leaf.term, Word))
        ]
        self._spellings: dict[Date | Number, list[Phrase]] = {}
        self._told: dict[Leaf, Mask] = {}
        self._named: dict[Leaf, Mask] = {}

    @cached_property
    def for_cloud(self) -> dict[Sought, list[Phrase]]:
        """Each holds where one of its phrases does."""
        sought: dict[Sought, list[Phrase]] = {}
        for leaf in self.all:
            if isinstance(leaf, Literal) and len(leaf.phrase.words) > 1:
                leaf = _unsigned(leaf)
            if isinstance(leaf, Ordered):
                sought[leaf] = [leaf.phrase]
            elif isinstance(leaf, Date | Number):
                phrases = [each for each in self._spelt(leaf) if len(each.words) > 1]
                if possible := [each for each in phrases if self._may_be_in_a_text(each)]:
                    sought[leaf] = possible
        return sought

    def learn(self, settled: Settled) -> None:
        for own, told in ((self.for_cloud, settled.phrases), (self.for_texts, settled.texts)):
            if told and len(told) != len(own):
                raise InputError("The matches do not fit the query. Search again.")
            self._told.update(zip(own, map(self._scope.claimed, told), strict=False))

    def settle(self, leaf: Leaf, negated: bool) -> Mask | Bounds[Mask]:
        match leaf:
            case Word():
                held = self._words.held(leaf)
                return held.in_text if negated else held.anywhere
            case Folder():
                return self.in_folder(leaf)
            case InField() | Comparison():
                return self.conditions.settle(leaf, self.forms([leaf]), self._told.get(leaf))
        text = self.in_text(leaf)
        if negated:
            return text
        named = self.in_name(leaf)
        return Bounds(text.sure | named, text.possible | named)

    def in_folder(self, leaf: Folder) -> Mask:
        if leaf not in self._named:
            self._words.checkpoint()
            self._named[leaf] = Place(self._scope, leaf.name).mask
        return self._named[leaf]

    def in_text(self, leaf: _Worded | Date | Number) -> Bounds[Mask]:
        told, nothing = self._told.get(leaf), self._scope.nothing()
        if isinstance(leaf, Date | Number):
            single = (each.words[0] for each in self._spelt(leaf) if len(each.words) == 1)
            sure = reduce(or_, (self._words.held(Word(each)).in_text for each in single), nothing)
            if told is not None:
                sure = sure | told
            return Bounds(sure, sure)
        if told is not None:
            return Bounds(told, told)
        return Bounds(nothing, self.candidates(leaf))

    def candidates(self, leaf: _Worded | InField) -> Mask:
        """The texts that may hold it, short of reading them."""
        if isinstance(leaf, InField):
            return self.conditions.known(leaf, self.forms([leaf])).doubtful
        told = self._told.get(_unsigned(leaf)) if isinstance(leaf, Literal) else None
        return self._with_words(leaf, _text) if told is None else told

    def in_name(self, leaf: _Worded | Date | Number) -> Mask:
        if not self._words.names:
            return self._scope.nothing()
        if leaf not in self._named:
            ways: list[_Worded] = (
                [Ordered(each) for each in self._spelt(leaf)]
                if isinstance(leaf, Date | Number)
                else [leaf]
            )
            named = self._scope.nothing()
            for way in ways:
                among = self._with_words(way, self._name) & self._scope.visible
                if among.any():
                    forms = self.forms([way])
                    named |= names_with(way, forms, among, self._scope, self._words.checkpoint)
            self._named[leaf] = named
        return self._named[leaf]

    def forms(self, of: Iterable[Leaf]) -> dict[str, list[str]]:
        """For each loose word, its other spellings."""
        loose = {word for leaf in of for word in words_of(leaf) if word.shape is Shape.LOOSE}
        return {
            word.letters: [each for each in self._words.spellings(word) if each != word.letters]
            for word in loose
        }

    def _spelt(self, leaf: Date | Number) -> list[Phrase]:
        if leaf not in self._spellings:
            self._spellings[leaf], warning = figures.spellings(leaf, self._words)
            self.warnings += filter(None, [warning])
        return self._spellings[leaf]

    def _may_be_in_a_text(self, phrase: Phrase) -> bool:
        return bool(np.any(self._with_words(Ordered(phrase), _text) & self._scope.visible))

    def _with_words(self, leaf: _Worded, side: _Side) -> Mask:
        def with_all(words: Iterable[Word]) -> Mask:
            return reduce(and_, (side(self._words.held(word)) for word in words))

        if isinstance(leaf, Near):
            return with_all(leaf.words)
        steps = (step for clause in clauses_of(leaf.phrase, leaf.loose) for step in clause)
        ways = (
            [with_all(word_of(word, leaf.loose) for word in each) for each in step.writings]
            for step in steps
        )
        return reduce(and_, (reduce(or_, own) for own in ways))

    def _name(self, held: Held) -> Mask:
        return self._scope.nothing() if held.in_name is None else held.in_name


def words_of(leaf: Leaf, *, as_typed: bool = False) -> Iterator[Word]:
    """Unless `as_typed`, also the other ways to write a loose quantity."""
    match leaf:
        case Word():
            yield leaf
        case InField(_, term):
            yield from words_of(term, as_typed=as_typed)
        case Near(words):
            yield from words
        case Ordered(phrase, loose) | Literal(phrase, loose):
            for clause in clauses_of(phrase, loose and not as_typed):
                writings = (each for step in clause for each in step.writings)
                yield from (word_of(word, loose) for each in writings for word in each)


def _text(held: Held) -> Mask:
    return held.in_text


def _unsigned(leaf: Literal) -> Ordered:
    return Ordered(replace(leaf.phrase, signs=()), leaf.loose)
