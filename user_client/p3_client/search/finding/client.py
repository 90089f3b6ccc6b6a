"""The part of the client that a search box uses."""

import threading

from p3_client.connection.session import Session, valid_text
from p3_client.documents.dates import When
from p3_client.search.asked import Phrases
from p3_client.search.finding import saved
from p3_client.search.finding.fields import Fields
from p3_client.search.finding.following import Following
from p3_client.search.finding.inquiry import Inquiry
from p3_client.search.finding.results import FindResults
from p3_client.search.results import warn_caller
from p3_common.errors import InputError
from p3_common.rpc.peer import SHORT_CALL
from p3_common.wire import find_pb2 as wire

_MOST_COMPLETIONS = 100


class FindCalls:
    _session: Session

    def find(
        self,
        query: str = "",
        *,
        any: bool = False,
        loose: bool = False,
        language: str | None = None,
        literal: bool = False,
        in_: Phrases = (),
        since: When | None = None,
        until: When | None = None,
        sort: str | None = None,
        limit: int | None = None,
        verify: bool | None = None,
        count_by: Phrases = (),
        per: str | None = None,
        cursor: str | None = None,
        prefetch: bool = False,
    ) -> FindResults:
        """The documents for what was typed into a search box, the best first.

        `cursor` is that of earlier results of the same query, and resumes after them. With
        `prefetch`, hits come with their contents, which is faster if most will be read. The other
        arguments are the flags of `p3 find`, which docs/using/searching.md explains.
        """
        inquiry = Inquiry.of(
            query=query,
            any=any,
            count_by=count_by,
            per=per,
            loose=loose,
            language=language,
            literal=literal,
            verify=verify,
            in_=in_,
            since=since,
            until=until,
            sort=sort,
            limit=limit,
        )
        return FindResults(
            self._session, inquiry, cursor, prefetch=bool(prefetch), warn=warn_caller
        )

    def follow(
        self,
        query: str = "",
        *,
        after: str | None = None,
        any: bool = False,
        loose: bool = False,
        language: str | None = None,
        literal: bool = False,
        in_: Phrases = (),
        since: When | None = None,
        until: When | None = None,
        limit: int | None = None,
        verify: bool | None = None,
        prefetch: bool = False,
        stop: threading.Event | None = None,
    ) -> Following:
        """Each match that arrives from now on, or `after` a hit's `cursor`, until `stop` is set.

        It waits out an owner or a cloud that is down. With `prefetch` that covers the hits'
        contents too. The other arguments are those of `find`.
        """
        where = {"in_": in_, "since": since, "until": until, "limit": limit, "verify": verify}
        inquiry = Inquiry.of(
            query=query, any=any, loose=loose, language=language, literal=literal, **where
        )
        return Following(
            self._session, inquiry, after, prefetch=bool(prefetch), stop=stop, warn=warn_caller
        )

    def complete(self, start: str, limit: int = 10) -> list[str]:
        """Words that start so in what this user may see, the commonest first."""
        if not (isinstance(limit, int) and 0 < limit <= _MOST_COMPLETIONS):
            raise InputError(f"The limit must be a whole number from 1 to {_MOST_COMPLETIONS}.")
        request = wire.CompleteRequest(start=valid_text(start, "The start"), limit=limit)
        response = self._session.ask(lambda owner: owner.Complete(request, timeout=SHORT_CALL))
        return list(response.words)

    def fields(self, in_: Phrases = ()) -> Fields:
        """The fields of this user's documents, or of those in some folders, files or streams."""
        found = Fields(self._session, in_)
        for warning in found.warnings:
            warn_caller(warning)
        return found

    def saved_add(self, name: str, query: str, *, shared: bool = False) -> None:
        """Keep a query, which `@name` then stands for. An admin's `shared` one is everyone's."""
        saved.add(self._session, name, query, shared)

    def saved_list(self) -> list[saved.Saved]:
        """This user's saved searches and the shared ones, by name."""
        return saved.listed(self._session)

    def saved_remove(self, name: str, *, shared: bool = False) -> None:
        saved.remove(self._session, name, shared)
