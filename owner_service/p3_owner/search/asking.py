"""What the calls that take a query share."""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from p3_common.errors import StaleError
from p3_common.formats.manifest import SegmentEntry
from p3_common.rpc.callers import Caller
from p3_common.text import queries
from p3_common.text.terms import Query
from p3_common.wire.owner_pb2 import TrapdoorRequest
from p3_owner.collection.snapshots.views import View
from p3_owner.parts import Parts
from p3_owner.search.spelling.lexicon import Lexicon
from p3_owner.search.spelling.reach import Reach

T = TypeVar("T")


class QueryCalls:
    def __init__(self, parts: Parts) -> None:
        self._collection = parts.collection
        self._keys = parts.keys
        self._audit = parts.audit
        self._settings = parts.settings

    def _parse(self, request: TrapdoorRequest) -> Query:
        return queries.parse(
            request.phrase,
            words=request.words,
            and_=list(request.and_phrases),
            or_=list(request.or_phrases),
            not_=list(request.not_phrases),
            loose=request.loose,
            literal=request.literal,
            max_phrases=self._settings.max_phrases,
        )

    def _in_newest_view(self, caller: Caller, use: Callable[[View], T]) -> tuple[View, T]:
        while True:
            view = self._collection.view(caller)
            with suppress(StaleError):  # A merge has just ended, so there is a newer view.
                return view, use(view)

    def _record(self, caller: Caller, action: str, request: TrapdoorRequest) -> None:
        detail = ""
        if self._settings.audit_phrases:
            asked = {
                "phrase": request.phrase,
                "words": request.words,
                "and": list(request.and_phrases),
                "or": list(request.or_phrases),
                "not": list(request.not_phrases),
                "loose": request.loose,
                "language": request.language,
                "literal": request.literal,
            }
            detail = json.dumps({k: v for k, v in asked.items() if v}, ensure_ascii=False)
        self._audit.record(caller.name, action, detail)


def reaches_of(view: View) -> list[Reach]:
    return [_reach(view, entry) for entry in view.segments]


def _reach(view: View, entry: SegmentEntry) -> Reach:
    words = view.snapshot.segments[entry.id].words
    len(words)  # Waits for an index that is being made.
    return Reach(Lexicon(words), view.mask(entry), may_use_pairs=not view.folders.restricted)
