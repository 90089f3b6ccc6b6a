"""A `p3 search` query against one plaintext document: whether it holds, and where."""

import re
from collections.abc import Iterator
from itertools import chain, islice, tee, zip_longest

from p3_common.query.fold import combination, fold
from p3_common.text.clauses import clauses_of
from p3_common.text.scanning import Place, Scan
from p3_common.text.searchable import Text
from p3_common.text.snippets import Snippet as Snippet
from p3_common.text.snippets import merged, snippet_of, window_around
from p3_common.text.terms import Phrase, Query

_MATCHES_PER_SNIPPET = 8


def holds(text: Text, query: Query) -> bool:
    scan = Scan(text)

    def has(phrase: Phrase, *_: bool) -> bool:
        return all(_first_matches(scan, query, phrase, 1))

    return fold(combination(query.any_of, query.all_of, query.none_of), has, True).sure


def snippets(text: Text, query: Query, most: int = 3) -> list[Snippet]:
    """Up to `most`, in the document's order. Each phrase is shown once before any is repeated."""
    if most <= 0:
        return []
    # The fields before the pages repeat stretches of them in another reading.
    found = _places(text, query, most * _MATCHES_PER_SNIPPET, min(text.pages, default=0))
    windows: list[Place] = []
    for start, end in found:
        if len(windows) < most and not any(low <= start and end <= high for low, high in windows):
            windows.append(window_around(text, start, end))
    return [snippet_of(text, window, found) for window in merged(windows)]


def places(text: Text, query: Query) -> list[Place]:
    """Every match, in order and without overlap."""
    return merged(_places(text, query, None))


def _places(text: Text, query: Query, most: int | None, start: int = 0) -> list[Place]:
    """Up to `most` of each clause of the phrases that hold, one of each clause in turn."""
    scan = Scan(text)
    found: list[list[re.Match[str]]] = []
    for phrase in (*query.any_of, *query.all_of):
        of_phrase = list(_first_matches(scan, query, phrase, most, start))
        if all(of_phrase):
            found += of_phrase
    return [scan.place(match) for match in chain(*zip_longest(*found)) if match]


def _first_matches(
    scan: Scan, query: Query, phrase: Phrase, most: int | None, start: int = 0
) -> Iterator[list[re.Match[str]]]:
    """Those of each clause from the offset `start` on, or before it if there are none."""
    for clause in clauses_of(phrase, query.loose):
        matches, again = tee(scan.matches(clause, query.forms, query.literal))
        later = (match for match in again if not start or scan.place(match)[0] >= start)
        yield list(islice(later, most)) or list(islice(matches, most))
