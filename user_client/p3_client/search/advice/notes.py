"""One line for each way in which a search may be read other than it was meant."""

import unicodedata

from p3_client.search.advice import operators
from p3_client.search.question import PLAIN, Question
from p3_common.text.terms import Phrase

_MEANINGFUL = frozenset("%‰#&@/\\′″")
_BETWEEN_WORDS = frozenset(["-", "/"])


def on_query(question: Question) -> list[str]:
    notes = []
    if operators.as_flags(question):
        notes.append(
            "OR, AND, NOT and -word are searched as words of the phrase. "
            "To combine phrases, use --or, --and and --not."
        )
    elif not question.literal and (unsearched := _unsearched_signs(question)):
        notes.append(
            f"Signs are not searched, so {' '.join(unsearched)} made no difference. "
            "--literal finds only matches with the signs as typed."
        )
    if question.language and not question.loose:
        notes.append("--language has no effect without --loose.")
    return notes


def on_undated(count: int) -> str:
    which = "1 matching document has" if count == 1 else f"{count:,} matching documents have"
    return (
        f"{which} no date, and so {'was' if count == 1 else 'were'} left out. "
        "A document that was stored before dates existed gets one when its file is added again."
    )


def understood(question: Question) -> str:
    """The query after the word rules, in words."""
    from p3_common.text.queries import written

    def of(phrase: Phrase) -> str:
        kind = "word" if len(phrase.words) == 1 else "phrase" if phrase.offsets else "words"
        return f'the {kind} "{written(phrase)}"'

    query = question.query
    parts = [" or ".join(map(of, query.any_of))]
    parts += (f"with {of(phrase)}" for phrase in query.all_of)
    parts += (f"without {of(phrase)}" for phrase in query.none_of)
    manner = {
        "in any order": question.words,
        "loosely": question.loose,
        "with the signs as typed": question.literal,
    }
    parts += (text for text, applies in manner.items() if applies)
    return ", ".join(parts + question.filters())


def _unsearched_signs(question: Question) -> list[str]:
    """Those that carry meaning, as in `HIV+`. The punctuation of prose goes without saying."""
    found: list[str] = []
    for phrase in question.phrases:
        if PLAIN.fullmatch(phrase):
            continue
        from p3_common.text import signs

        between = signs.separators(phrase)
        for place, separator in enumerate(between):
            inner = 0 < place < len(between) - 1
            typed = signs.signs_in(separator)
            if (
                inner
                and typed in _BETWEEN_WORDS
                and separator[0].isspace() == separator[-1].isspace()
            ):
                continue
            found += filter(_carries_meaning, typed)
    return list(dict.fromkeys(found))


def _carries_meaning(sign: str) -> bool:
    return sign == "-" or sign in _MEANINGFUL or unicodedata.category(sign).startswith("S")
