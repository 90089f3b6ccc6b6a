"""From one typed term or quoted phrase to its leaves, and from a `p3 search` query to a tree."""

import re
from collections.abc import Callable, Iterator
from itertools import groupby, pairwise

from p3_common.errors import LimitError
from p3_common.query import notes
from p3_common.query.dates import dates_in
from p3_common.query.numbers import number_in
from p3_common.query.tree import (
    Date,
    Literal,
    Near,
    Number,
    Ordered,
    Shape,
    Term,
    Tree,
    Word,
    all_of,
    any_of,
    negation,
)
from p3_common.text import signs
from p3_common.text.clauses import SHORTEST_PREFIX, clauses_of, longest
from p3_common.text.normal_forms import normalised
from p3_common.text.terms import MAX_PHRASE_WORDS, PREFIX_MARK, Phrase, Query, is_prefix
from p3_common.text.words import spans

Note = Callable[[str], None]

_STARS = ("*", "＊")
_DASHES = re.compile("[‐‑‒–—−]")
_PUNCTUATION = " .,;:!?#'‘’[]。、"
_SHAPES = {
    (False, False): Shape.WHOLE,
    (False, True): Shape.PREFIX,
    (True, False): Shape.SUFFIX,
    (True, True): Shape.PART,
}


def date_or_number(typed: str, order: str | None) -> list[Date] | list[Number]:
    """The alternatives that the text stands for, if it is one of the two."""
    plain = " ".join(_DASHES.sub("-", normalised("NFKC", typed)).lower().split())
    plain = plain.strip(_PUNCTUATION)
    number = number_in(plain)
    return dates_in(plain, order) or ([number] if number else [])


def terms_in(typed: str, loose: bool, literal: bool, between: int | None, note: Note) -> list[Term]:
    """All of them must hold. There are several only where a star cannot be part of a phrase."""
    slots = list(_slots(typed, note))
    _require_short(len(slots))
    words = [word for word in slots if word]
    if between is not None and len(words) > 1:
        return [Near(tuple(loosened(word, loose) for word in words), between)]
    separators = signs.separators(re.sub("[*＊]", " ", typed)) if literal else []

    terms: list[Term] = []
    passed = 0
    for stands_alone, run in groupby(slots, _is_open_at_start):
        kept = {place: word for place, word in enumerate(run) if word}
        around = tuple(separators[passed : passed + len(kept) + 1])
        passed += len(kept)
        if stands_alone:
            terms += kept.values()
        elif kept:
            phrase = Phrase(
                tuple(word.written for word in kept.values()),
                tuple(place - min(kept) for place in kept),
                tuple(pairwise(map(signs.signs_in, around))),
            )
            terms.append(term_of(phrase, loose, around))
    if len(terms) > 1:
        note(notes.INNER_STAR)
    if words and not (slots[0] and slots[-1]):
        note(notes.LONE_STAR)
    return terms


def term_of(phrase: Phrase, loose: bool, separators: tuple[str, ...] = ()) -> Term:
    """The simplest leaf for a phrase in order."""
    length = max(map(longest, clauses_of(phrase, loose)))
    _require_short(length)
    if phrase.signs and (len(phrase.words) > 1 or any(phrase.signs[0])):
        return Literal(phrase, loose, separators)
    if length > 1:
        return Ordered(Phrase(phrase.words, phrase.offsets), loose)
    return word_of(phrase.words[0], loose)


def word_of(word: str, loose: bool) -> Word:
    """A word of a `Phrase` as a leaf."""
    if is_prefix(word):
        return Word(word.removesuffix(PREFIX_MARK), Shape.PREFIX)
    return loosened(Word(word), loose)


def loosened(word: Word, loose: bool) -> Word:
    return Word(word.letters, Shape.LOOSE) if loose and word.shape is Shape.WHOLE else word


def tree_of(query: Query) -> Tree:
    """A `p3 search` in the leaves of `p3 find`. Whoever settles them leaves names out."""

    def of_writing(words: tuple[str, ...]) -> Term:
        if len(words) == 1:
            return word_of(words[0], query.loose)
        return Ordered(Phrase(words, (0, 1)), query.loose)

    def of(phrase: Phrase) -> Tree:
        if phrase.offsets is not None:
            return term_of(phrase, query.loose)
        if any(map(any, phrase.signs)) or (phrase.signs and query.loose):
            return Literal(phrase, query.loose)
        steps = (step for (step,) in clauses_of(phrase, query.loose))
        return all_of(any_of(map(of_writing, step.writings)) for step in steps)

    unwanted = map(negation, map(of, query.none_of))
    return all_of([any_of(map(of, query.any_of)), *map(of, query.all_of), *unwanted])


def _slots(typed: str, note: Note) -> Iterator[Word | None]:
    """Each word with the stars that touch it, and None for each star that touches none."""
    end = 0
    for word, start, stop in spans(typed):
        yield from _gaps(typed[end:start], after_word=end > 0, before_word=True)
        starred = typed.endswith(_STARS, 0, start), typed.startswith(_STARS, stop)
        if any(starred) and len(word) < SHORTEST_PREFIX:
            note(notes.SHORT_STAR)
            starred = False, False
        yield Word(word, _SHAPES[starred])
        end = stop
    yield from _gaps(typed[end:], after_word=end > 0, before_word=False)


def _gaps(separator: str, after_word: bool, before_word: bool) -> list[None]:
    stars = separator.replace("＊", "*")
    stars = stars.lstrip("*") if after_word else stars
    stars = stars.rstrip("*") if before_word else stars
    return [None] * len(re.findall(r"\*+", stars))


def _is_open_at_start(word: Word | None) -> bool:
    return word is not None and word.shape in (Shape.SUFFIX, Shape.PART)


def _require_short(length: int) -> None:
    if length > MAX_PHRASE_WORDS:
        raise LimitError(
            f"A phrase has {length} words, and the limit is {MAX_PHRASE_WORDS}. "
            "Shorten it, or quote its parts separately."
        )
