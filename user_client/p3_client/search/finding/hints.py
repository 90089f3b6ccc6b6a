"""What to try when `find` finds nothing."""

import re
from collections.abc import Iterator
from dataclasses import replace

from p3_client.search.advice import hints
from p3_client.search.advice.hints import Hint
from p3_client.search.finding.exchange import Exchange
from p3_client.search.finding.inquiry import Inquiry

_WANTED_PHRASE = re.compile(r'(?<![^\s(])(?<!NOT )(?<!OR )["“]([^"“”]*)["”](?:~\d*)?(?! OR\b)')
_OPERATOR = re.compile(r"(?<=\s)(?:or|not)(?=\s)")


def hints_for(inquiry: Inquiry, exchange: Exchange) -> list[Hint]:
    """The most useful first."""
    steps = list(hints.without_filters(inquiry, exchange.left_out))
    return [
        Hint(kind, reason, tuple(again.command()), find=again.arguments())
        for kind, reason, again in steps or _other_queries(inquiry, exchange)
        if again != inquiry
    ]


def _other_queries(inquiry: Inquiry, exchange: Exchange) -> Iterator[tuple[str, str, Inquiry]]:
    answer, typed = exchange.response.answer, inquiry.query
    if inquiry.literal and exchange.texts_read:
        yield "literal", "The words occur with other signs.", replace(inquiry, literal=False)
    if answer.try_any:
        meant = _OPERATOR.sub(lambda found: found[0].upper(), typed)
        yield "operators", "Operators are written in capitals.", replace(inquiry, query=meant)
    # While one word stays unknown, correcting the others finds no more.
    if not answer.try_any or all(word in answer.corrections for word in answer.unknown_words):
        corrected = hints.with_corrections(answer.corrections, typed)
        yield "spelling", hints.A_SLIP, replace(inquiry, query=corrected)
    if answer.try_loose:
        yield "loose", hints.OTHER_FORMS, replace(inquiry, loose=True)
    if not answer.unknown_words:
        apart = _WANTED_PHRASE.sub(lambda found: _as_words(found[1]), typed)
        yield "words", "Without quotes, the words may stand apart.", replace(inquiry, query=apart)
    if answer.try_any:
        yield (
            "any",
            "No document has all the words, but some have a part.",
            replace(inquiry, any=True),
        )


def _as_words(phrase: str) -> str:
    """Within quotes nothing is an operator, and so it must stay."""
    return " ".join(word.lstrip("-@").lower() for word in phrase.split() if word != "*")
