"""The terms of a tree in one plaintext: whether they are there, where, and what to show."""

import re
from collections.abc import Iterator
from functools import lru_cache
from heapq import merge
from itertools import chain

from p3_common.query.dates import spellings
from p3_common.query.fold import Bounds, fold
from p3_common.query.nearness import near
from p3_common.query.passages import best_passages
from p3_common.query.tree import (
    Date,
    InField,
    Leaf,
    Literal,
    Near,
    Number,
    Ordered,
    Shape,
    Term,
    Tree,
    Word,
    wanted_terms,
)
from p3_common.text.clauses import clauses_of
from p3_common.text.scanning import Forms, Place, Scan, pattern_of
from p3_common.text.searchable import Text
from p3_common.text.snippets import Snippet, merged, opening


class Matcher:
    """For a term in a field, give it that field's values: `Text.of_fields(values)`."""

    def __init__(self, text: Text, forms: Forms | None = None) -> None:
        """`forms` has the other spellings that the owner found for each loose word."""
        self._text, self._scan, self._forms = text, Scan(text), forms or {}

    def has(self, term: Term) -> bool:
        return any(self._found(term))

    def holds(self, tree: Tree, name: str = "") -> bool:
        """False is certain. A text does not tell its folder or its fields, so those may hold."""

        def settle(leaf: Leaf, _: bool, negated: bool) -> bool | Bounds[bool]:
            if isinstance(leaf, Term):
                return self.has(leaf) or (not negated and name_has(name, leaf, self._forms))
            return Bounds(False, not isinstance(leaf, InField) or self.has(leaf.term))

        return fold(tree, settle, True).possible

    def places(self, tree: Tree) -> list[Place]:
        """Every match of the wanted terms, in order and without overlap."""
        found = chain.from_iterable(map(self._found, wanted_terms(tree)))
        return merged([self._scan.place_of(*stretch) for stretch in found])

    def passages(self, tree: Tree, most: int = 3) -> list[Snippet]:
        """The one with the most of the query's words first. Without a match, the text's opening."""
        terms = wanted_terms(tree)
        found, weights = list(map(self._found, terms)), list(map(_weight, terms))
        best = best_passages(self._text, self._scan, found, weights, most)
        return best or list(filter(None, [opening(self._text)]))[: max(most, 0)]

    def _found(self, term: Term) -> Iterator[Place]:
        """Stretches of the scan's words, in order."""
        match term:
            case Ordered(phrase, loose) | Literal(phrase, loose):
                forms, literal = self._forms if loose else {}, isinstance(term, Literal)
                clauses = clauses_of(phrase, loose)
                each = [self._scan.matches(clause, forms, literal) for clause in clauses]
                firsts = [match for matches in each if (match := next(matches, None))]
                if len(firsts) < len(each):
                    return iter(())
                whole = (chain([first], rest) for first, rest in zip(firsts, each, strict=True))
                return merge(*(map(re.Match.span, matches) for matches in whole))
            case Near(words, between):
                return near(self._scan.words, list(map(self.pattern_of_word, words)), between)
            case Word():
                pattern = self.pattern_of_word(term)
            case Date():
                pattern = _of_date(term)
            case Number(digits):
                pattern = f" {' ?'.join(digits)}(?= )"
        return map(re.Match.span, re.finditer(pattern, self._scan.words))

    def pattern_of_word(self, word: Word) -> str:
        letters = re.escape(word.letters)
        if word.shape is Shape.PREFIX:
            return f" {letters}[^ ]*+"
        if word.shape is Shape.SUFFIX:
            return f" [^ ]++(?<={letters})"
        if word.shape is Shape.PART:
            return f" (?=[^ ]*?{letters})[^ ]++"
        others = self._forms.get(word.letters, ()) if word.shape is Shape.LOOSE else ()
        return f" (?:{'|'.join([letters, *map(re.escape, others)])})(?= )"


def name_has(name: str, term: Term, forms: Forms | None = None) -> bool:
    """A name is one run of words, its folders included."""
    return Matcher(Text(name), forms).has(term)


@lru_cache(64)
def _of_date(leaf: Date) -> str:
    clauses = (clause for phrase in spellings(leaf) for clause in clauses_of(phrase, False))
    return "|".join(pattern_of(clause, {}).pattern for clause in clauses)


def _weight(term: Term) -> int:
    """Its words, and between equals its letters: a long word tells more than a short one."""
    match term:
        case Ordered(phrase) | Literal(phrase):
            words = phrase.words
        case Near():
            words = tuple(word.letters for word in term.words)
        case Word(letters) | Number(letters):
            words = (letters,)
        case Date(day):
            words = (day.isoformat(),)
    return sum(1000 + min(len(word), 12) for word in words)
