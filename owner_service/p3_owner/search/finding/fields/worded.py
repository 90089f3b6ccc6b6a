"""Settles `x:y`. A short value is at hand, and of a long one only the words are."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from p3_common.evaluation import Mask
from p3_common.fields.readings import LONG, TIME
from p3_common.query.matching import Matcher
from p3_common.query.terms import word_of
from p3_common.query.tree import Date, InField, Near, Number, Term, Word
from p3_common.text.clauses import clauses_of
from p3_common.text.scanning import Forms
from p3_common.text.searchable import Text
from p3_owner.search.finding.fields.view import FieldView


class Worded(NamedTuple):
    sure: Mask
    doubtful: Mask
    """Those with a long value that has the words, whose order only its text can tell."""


def with_term(leaf: InField, view: FieldView, forms: Forms) -> Worded:
    found, term = Worded(view.scope.nothing(), view.scope.nothing()), leaf.term
    patterns = list(_needed(term, forms))
    for entries in view.entries(leaf.field):
        column = entries.column
        held = np.zeros(len(column.forms), np.bool_)
        held[entries.places] = True
        if isinstance(term, Date):
            held &= column.forms & TIME == 0  # Their column says which day these are.
        for pattern in patterns:
            view.checkpoint()
            held &= lines_with(column.words, pattern)
        if not isinstance(term, Word):
            is_long = column.forms & LONG > 0
            found.doubtful[entries.having(held & is_long)] = True
            held &= ~is_long
            for place in held.nonzero()[0].tolist():
                view.checkpoint()
                held[place] = Matcher(Text(column.values[place]), forms).has(term)
        found.sure[entries.having(held)] = True
    return found


def lines_with(lines: str, pattern: str) -> Mask:
    mask, line, passed = np.zeros(lines.count("\n"), np.bool_), 0, 0
    for match in re.finditer(pattern, lines):
        line, passed = line + lines.count("\n", passed, match.start()), match.start()
        mask[line] = True
    return mask


def _needed(term: Term, forms: Forms) -> Iterator[str]:
    """A value's words have each of these patterns if it has the term, whatever their order."""
    pattern_of = Matcher(Text(""), forms).pattern_of_word
    match term:
        case Word():
            yield pattern_of(term)
        case Near(words):
            yield from map(pattern_of, words)
        case Date(day):
            yield str(day.year)
        case Number(digits):
            yield f" (?:{'|'.join(digits[:k] for k in range(1, len(digits) + 1))})(?= )"
        case _:
            for step in (each for own in clauses_of(term.phrase, term.loose) for each in own):
                ways = (word_of(word, term.loose) for each in step.writings for word in each)
                yield "|".join(map(pattern_of, ways))
