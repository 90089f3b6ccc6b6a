"""What to try when a search finds nothing. No hint is worked out by searching."""

import glob
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from p3_client.search.advice import operators
from p3_client.search.asked import Asked
from p3_client.search.question import Question
from p3_client.search.selection import LeftOut
from p3_common.errors import InputError
from p3_common.wire.owner_pb2 import Suggestion, SuggestResponse

A = TypeVar("A", bound=Asked)

A_SLIP = "That may be a typing slip."
OTHER_FORMS = "Other forms or spellings of the words occur."


@dataclass(frozen=True, repr=False)
class Hint:
    """A next step. As a str it is its reason and its command."""

    kind: str
    """One of: in, dates, literal, operators, loose, name, spelling, words, not, or, any."""
    reason: str
    arguments: tuple[str, ...]
    """For `p3`."""
    search: Mapping[str, Any] | None = None
    """The arguments of `Client.search`, if the step is another search."""
    name: str | None = None
    """Otherwise, a file whose name matches."""
    find: Mapping[str, Any] | None = None
    """After a `find`, in place of those: the arguments of `Client.find`."""

    @property
    def command(self) -> str:
        from p3_common.process.shell import shell_line  # The library does without click.

        return shell_line(("p3", *self.arguments))

    def __str__(self) -> str:
        return f"{self.reason} Try: {self.command}"

    def __repr__(self) -> str:
        return f"Hint({self.kind!r})"


def hints_for(question: Question, left_out: LeftOut, suggested: SuggestResponse) -> list[Hint]:
    """The most useful first."""
    steps = [_search(*step) for step in without_filters(question, left_out)]
    if not steps:
        steps = list(_other_queries(question, suggested))
    return list({hint.kind: hint for hint in steps if hint}.values())


def without_filters(asked: A, left_out: LeftOut) -> Iterator[tuple[str, str, A]]:
    """For each filter that hid a match: the hint's kind, its reason, and what to ask."""
    if left_out.other_signs:
        reason = f"{_matches(left_out.other_signs)} if signs do not count."
        yield "literal", reason, replace(asked, literal=False)
    if count := left_out.at_other_times + left_out.undated:
        reason = f"{_matches(count)} without the dates."
        yield "dates", reason, replace(asked, since=None, until=None)
    if left_out.elsewhere:
        yield "in", f"{_matches(left_out.elsewhere)} in other folders.", replace(asked, in_=())


def _other_queries(question: Question, suggested: SuggestResponse) -> Iterator[Hint | None]:
    as_flags = "Operators are written as flags."
    yield _search("operators", as_flags, operators.as_flags(question))
    for suggestion in suggested.suggestions:
        if suggestion.kind in (Suggestion.WORDS, Suggestion.OR):
            yield _search("operators", as_flags, operators.as_flags(question, any_case=True))
        yield _from_owner(question, suggestion)


def _from_owner(question: Question, suggestion: Suggestion) -> Hint | None:
    if suggestion.corrections:
        question = _corrected(question, suggestion.corrections)
    match suggestion.kind:
        case Suggestion.NAME:
            reason = "A file's name matches, but only text is searched."
            return Hint("name", reason, _listing(suggestion.part), name=suggestion.name)
        case Suggestion.SPELLING:
            return _search("spelling", A_SLIP, question)
        case Suggestion.LOOSE:
            return _search("loose", OTHER_FORMS, replace(question, loose=True))
        case Suggestion.WORDS:
            reason = "The words occur together, but not in this order."
            return _search("words", reason, _as_words(question))
        case Suggestion.WITHOUT_NOT:
            reason = "The rest may match without --not."
            return _search("not", reason, replace(question, not_=()))
        case Suggestion.OR:
            return _search("or", "No document has all of it, but some have a part.", _any(question))
    return None


def _search(kind: str, reason: str, question: Question | None) -> Hint | None:
    with suppress(InputError):  # A step that would be refused is no help.
        if question and question.query:
            return Hint(kind, reason, tuple(question.command()), question.arguments())
    return None


def _listing(part: str) -> tuple[str, ...]:
    return "ls", f"*{glob.escape(part)}*"


def with_corrections(corrections: Mapping[str, str], typed: str) -> str:
    from p3_common.text.words import spans

    for word, start, end in reversed(spans(typed)):
        if word in corrections and typed[end : end + 1] != "*":
            typed = typed[:start] + corrections[word] + typed[end:]
    return typed


def _corrected(question: Question, corrections: Mapping[str, str]) -> Question:
    mended = partial(with_corrections, corrections)
    return replace(
        question,
        phrase=mended(question.phrase),
        or_=tuple(map(mended, question.or_)),
        and_=tuple(map(mended, question.and_)),
    )


def _as_words(question: Question) -> Question:
    def without_gaps(typed: str) -> str:
        return " ".join(part for part in typed.split() if part != "*")

    return replace(
        question,
        words=True,
        phrase=without_gaps(question.phrase),
        or_=tuple(map(without_gaps, question.or_)),
        and_=tuple(map(without_gaps, question.and_)),
        not_=tuple(map(without_gaps, question.not_)),
    )


def _any(question: Question) -> Question:
    """Any of the phrases that were all asked for, or else any word of the phrase."""
    if question.and_:
        return replace(question, or_=question.or_ + question.and_, and_=())
    first, *others = dict.fromkeys(question.query.any_of[0].words)
    return replace(question, phrase=first, or_=(*others, *question.or_), words=False)


def _matches(count: int) -> str:
    return "1 document matches" if count == 1 else f"{count:,} documents match"
