"""Next steps for a query that found nothing. The cloud has no part in them."""

import re
from collections.abc import Iterator
from dataclasses import replace

from p3_common.rpc.callers import Caller
from p3_common.text.terms import Phrase, Query
from p3_common.wire.owner_pb2 import Suggestion, SuggestResponse, TrapdoorRequest
from p3_owner.access.folders import Folders
from p3_owner.search.asking import QueryCalls, reaches_of
from p3_owner.search.spelling.lexicon import require_language
from p3_owner.search.spelling.prospects import Prospects
from p3_owner.search.spelling.reach import Leeway

_MOST_ALTERNATIVES = 8
_MOST_FILES = 100_000
_SHORTEST_PART = 3
_NAME_PIECE = re.compile(r"[^\W_]+")


class Suggestions(QueryCalls):
    def suggest(self, caller: Caller, request: TrapdoorRequest) -> SuggestResponse:
        query, language = self._parse(request).as_searched(), require_language(request.language)
        view, reaches = self._in_newest_view(caller, reaches_of)
        prospects = Prospects(reaches)
        self._record(caller, "hint", request)
        named = self._named(request.phrase, view.folders)
        return SuggestResponse(
            suggestions=_suggestions(query, prospects, language, named),
            unknown_words=prospects.unknown(query, Leeway.of(query, language)),
            unsearchable=self._collection.versions.listing.unsearchable(view.folders),
        )

    def _named(self, phrase: str, folders: Folders) -> Suggestion | None:
        """A file whose name holds the phrase, with any signs between its words."""
        pieces = _NAME_PIECE.findall(phrase)
        if sum(map(len, pieces)) < _SHORTEST_PART:
            return None
        pattern = re.compile(r"[\W_]*+".join(pieces), re.IGNORECASE)
        for name in self._collection.versions.listing.file_names(folders, _MOST_FILES):
            if found := pattern.search(name):
                return Suggestion(kind=Suggestion.NAME, name=name, part=found[0])
        return None


def _suggestions(
    query: Query, prospects: Prospects, language: str, named: Suggestion | None
) -> Iterator[Suggestion]:
    """The most useful first."""
    asked = Leeway.of(query, language)
    loosened = replace(query, loose=True)
    hopeless = not prospects.may_match(query, asked)
    may_loosen = hopeless and not query.loose

    has_forms = may_loosen and prospects.may_match(loosened, Leeway(language))
    if has_forms:
        yield Suggestion(kind=Suggestion.LOOSE)
    if named:
        yield named
    corrections = prospects.corrections(query, asked) if hopeless else {}
    if corrections:
        yield Suggestion(kind=Suggestion.SPELLING, corrections=corrections)
    if query.none_of and prospects.may_match(replace(query, none_of=()), asked):
        yield Suggestion(kind=Suggestion.WITHOUT_NOT)
    last_resort = may_loosen and not (has_forms or corrections)
    if last_resort and prospects.may_match(loosened, Leeway(language, slips=True)):
        yield Suggestion(kind=Suggestion.LOOSE)

    in_order = any(len(phrase.offsets or ()) > 1 for phrase in (*query.any_of, *query.all_of))
    unordered = _as_words(query)
    if in_order and prospects.may_match(unordered, asked):
        yield Suggestion(kind=Suggestion.WORDS)
    elif in_order and not corrections and (mended := prospects.corrections(unordered, asked)):
        yield Suggestion(kind=Suggestion.WORDS, corrections=mended)
    elif (either := _any(query)) and prospects.may_match(either, asked):
        yield Suggestion(kind=Suggestion.OR)


def _as_words(query: Query) -> Query:
    def each(phrases: tuple[Phrase, ...]) -> tuple[Phrase, ...]:
        return tuple(Phrase(phrase.words, None) for phrase in phrases)

    return Query(each(query.any_of), each(query.all_of), each(query.none_of), query.loose)


def _any(query: Query) -> Query | None:
    if query.all_of:
        return replace(query, any_of=query.any_of + query.all_of, all_of=())
    words = [Phrase((word,), (0,)) for word in dict.fromkeys(query.any_of[0].words)]
    if not 1 < len(words) <= _MOST_ALTERNATIVES:
        return None
    return replace(query, any_of=(*words, *query.any_of[1:]))
