"""From what a user typed to a `Query`. No message repeats any of it."""

import re
from collections.abc import Sequence

from p3_common.errors import InputError, LimitError
from p3_common.text import signs
from p3_common.text.clauses import SHORTEST_PREFIX, clauses_of, longest
from p3_common.text.terms import MAX_PHRASE_WORDS, PREFIX_MARK, Phrase, Query
from p3_common.text.words import split

MAX_PHRASE_CHARACTERS = 16_384
"""Far more than the longest phrase needs. It bounds the work on one that will be refused."""

_STAR = re.compile("[*＊]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_STAND_IN = "x"


def parse(
    phrase: str,
    *,
    words: bool = False,
    and_: Sequence[str] = (),
    or_: Sequence[str] = (),
    not_: Sequence[str] = (),
    loose: bool = False,
    literal: bool = False,
    max_phrases: int = 16,
) -> Query:
    """(`phrase` or any of `or_`) and every one of `and_` and none of `not_`.

    With `words`, each of them asks for its words anywhere in a document.
    """
    if any(isinstance(phrases, str) for phrases in (and_, or_, not_)):
        raise InputError("and_, or_ and not_ each take a list of phrases. Put the phrase in one.")
    count = 1 + len(and_) + len(or_) + len(not_)
    if count > max_phrases:
        raise LimitError(
            f"The query has {count} phrases, and the limit is {max_phrases}. "
            "Split it into several searches."
        )
    labels = iter(_labels(len(or_), len(and_), len(not_)))

    def parse_each(*phrases: str) -> tuple[Phrase, ...]:
        return tuple(
            _parse_phrase(typed, _capital(next(labels)), words, loose, literal) for typed in phrases
        )

    return Query(parse_each(phrase, *or_), parse_each(*and_), parse_each(*not_), loose)


def word_labels(query: Query) -> dict[str, str]:
    """For each word, how a message can point at it without repeating it."""
    labels = _labels(len(query.any_of) - 1, len(query.all_of), len(query.none_of))
    labelled: dict[str, str] = {}
    for label, phrase in zip(labels, query.phrases, strict=True):
        for number, word in enumerate(phrase.words, 1):
            labelled.setdefault(word, f"word {number} of {label}")
    return labelled


def written(phrase: Phrase) -> str:
    """The phrase as the word rules leave it, in a form that can be typed again."""
    if phrase.offsets is None:
        return " ".join(phrase.words)
    by_offset = dict(zip(phrase.offsets, phrase.words, strict=True))
    return " ".join(by_offset.get(offset, "*") for offset in range(phrase.offsets[-1] + 1))


def _labels(or_: int, and_: int, not_: int) -> list[str]:
    flags = (("--or", or_), ("--and", and_), ("--not", not_))
    others = (f"phrase {n} of {flag}" for flag, count in flags for n in range(1, count + 1))
    return ["the phrase", *others]


def _capital(label: str) -> str:
    return label[0].upper() + label[1:]


def _parse_phrase(typed: str, label: str, anywhere: bool, loose: bool, literal: bool) -> Phrase:
    if len(typed) > MAX_PHRASE_CHARACTERS:
        raise LimitError(
            f"{label} is longer than {MAX_PHRASE_CHARACTERS:,} characters. Search for a part of it."
        )
    if _SURROGATE.search(typed):
        # Undecodable bytes of a command line arrive so. As separators they would change the words.
        raise InputError(f"{label} is not valid Unicode. Check the terminal's encoding.")

    slots = _slots(typed, label)
    if None in slots and anywhere:
        raise InputError(
            f"{label} has a lone *, but --words ignores the order of words. Leave it out."
        )
    if slots[0] is None or slots[-1] is None:
        raise InputError(f"{label} starts or ends with *. Put a lone * only between words.")

    offsets = tuple(offset for offset, word in enumerate(slots) if word)
    words = tuple(filter(None, slots))
    if anywhere and not (loose or literal):  # Those two mind a word's neighbours.
        words = tuple(dict.fromkeys(words))
    around = signs.around_words(_STAR.sub(_STAND_IN, typed), anywhere) if literal else None
    phrase = Phrase(
        words,
        None if anywhere else offsets,
        tuple(around[offset] for offset in offsets) if around else (),
    )
    if loose:
        _require_short(max(map(longest, clauses_of(phrase, loose))), f"{label}, read loosely,")
    return phrase


def _slots(typed: str, label: str) -> list[str | None]:
    """Each word or prefix, and None for each lone star."""
    *starred, last = pieces = _STAR.split(typed)
    slots: list[str | None] = []
    for piece in starred:
        run = split(piece)
        # A star ends a word if a letter in its place would be part of that word.
        if run and len(split(piece + _STAND_IN)) == len(run):
            slots += [*run[:-1], run[-1] + PREFIX_MARK]
        else:
            slots += [*run, None]
    slots += split(last)

    if not any(slots):
        raise InputError(f"{label} has no word. Give at least one letter or digit.")
    _require_short(len(slots), label)
    if starred and len(split(_STAND_IN.join(pieces))) != len(slots):
        raise InputError(
            f"{label} has a * attached to the start or middle of a word, or to another *. "
            "A * may end a word, or stand alone for one whole word."
        )
    if any(word and word.endswith(PREFIX_MARK) and len(word) <= SHORTEST_PREFIX for word in slots):
        raise InputError(
            f"{label} has a * attached to a single character. Give at least two before it."
        )
    return slots


def _require_short(length: int, label: str) -> None:
    if length > MAX_PHRASE_WORDS:
        raise LimitError(
            f"{label} has {length} words, and the limit is {MAX_PHRASE_WORDS}. "
            "Shorten it, or join its parts with --and."
        )
