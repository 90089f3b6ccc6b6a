"""From what a user typed to a `Query`. No message repeats any of it."""

import re
from collections.abc import Sequence

from p3_common.errors import InputError, LimitError
from p3_common.text.terms import MAX_PHRASE_WORDS, Phrase, Query
from p3_common.text.words import split

MAX_PHRASE_CHARACTERS = 16_384
"""Far more than the longest phrase needs. It bounds the work on one that will be refused."""

_STAR = re.compile("[*＊]")
_STAND_IN = "x"


def parse(
    phrase: str,
    *,
    words: bool = False,
    and_: Sequence[str] = (),
    or_: Sequence[str] = (),
    not_: Sequence[str] = (),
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

    def parse_each(flag: str, phrases: Sequence[str]) -> tuple[Phrase, ...]:
        return tuple(
            _parse_phrase(typed, words, f"Phrase {number} of {flag}")
            for number, typed in enumerate(phrases, 1)
        )

    return Query(
        any_of=(_parse_phrase(phrase, words, "The phrase"), *parse_each("--or", or_)),
        all_of=parse_each("--and", and_),
        none_of=parse_each("--not", not_),
    )


def _parse_phrase(typed: str, anywhere: bool, label: str) -> Phrase:
    if len(typed) > MAX_PHRASE_CHARACTERS:
        raise LimitError(
            f"{label} is longer than {MAX_PHRASE_CHARACTERS:,} characters. Search for a part of it."
        )
    if any("\ud800" <= character <= "\udfff" for character in typed):
        # Undecodable bytes of a command line arrive so. As separators they would change the words.
        raise InputError(f"{label} is not valid Unicode. Check the terminal's encoding.")

    pieces = _STAR.split(typed)
    runs = [split(piece) for piece in pieces]
    stars = len(pieces) - 1
    length = sum(map(len, runs)) + stars
    if not any(runs):
        raise InputError(f"{label} has no word. Give at least one letter or digit.")
    if length > MAX_PHRASE_WORDS:
        raise LimitError(
            f"{label} has {length} words, and the limit is {MAX_PHRASE_WORDS}. "
            "Shorten it, or join its parts with --and."
        )
    # A star stands alone if a letter in its place would be a word of its own.
    if stars and len(split(_STAND_IN.join(pieces))) != length:
        raise InputError(
            f"{label} has a * attached to a word or to another *. "
            "A * stands for one whole word, so put spaces around it or spell the word out."
        )
    if stars and anywhere:
        raise InputError(f"{label} has a *, but --words ignores the order of words. Leave it out.")
    if not runs[0] or not runs[-1]:
        raise InputError(f"{label} starts or ends with *. Put a * only between words.")

    if anywhere:
        return Phrase(tuple(dict.fromkeys(runs[0])), None)
    offsets: list[int] = []
    start = 0
    for run in runs:
        offsets += range(start, start + len(run))
        start += len(run) + 1
    return Phrase(tuple(word for run in runs for word in run), tuple(offsets))
