"""The operators of other search tools, which in a phrase are only words and signs."""

import re
from dataclasses import replace

from p3_client.search.question import Question

_TOKEN = re.compile(r'-?"[^"]*"|\S+')
_EXCLUDED = re.compile(r'-(?:"|[^\W\d])')
_FIELDS = {"OR": "or_", "|": "or_", "||": "or_", "AND": "and_", "&&": "and_", "NOT": "not_"}


def as_flags(question: Question, *, any_case: bool = False) -> Question | None:
    """What `a OR b` or `a -b` was meant to ask, or None if the phrase has no such operator."""
    parts: list[tuple[str, list[str]]] = [("phrase", [])]
    for token in _TOKEN.findall(question.phrase):
        if field := _FIELDS.get(token.upper() if any_case else token):
            parts.append((field, []))
        elif _EXCLUDED.match(token):
            parts += [("not_", [token[1:].strip('"')]), ("and_", [])]
        else:
            parts[-1][1].append(token.strip('"'))
    phrases = [(field, " ".join(tokens)) for field, tokens in parts if tokens]
    if len(phrases) < 2 or phrases[0][0] != "phrase":
        return None

    def after(wanted: str) -> tuple[str, ...]:
        return tuple(phrase for field, phrase in phrases if field == wanted)

    return replace(
        question,
        phrase=phrases[0][1],
        or_=after("or_") + question.or_,
        and_=after("and_") + question.and_,
        not_=after("not_") + question.not_,
    )
