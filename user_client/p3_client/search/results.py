"""What a search returns: its hits, and what there is to say about them."""

import warnings
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

from p3_client.connection.session import Session
from p3_client.search.advice import notes
from p3_client.search.finding.exact import OwnerPipeline
from p3_client.search.finding.exchange import DeclinedError
from p3_client.search.hit import Hit
from p3_client.search.match import Match
from p3_client.search.pipeline import Pipeline, Progress
from p3_client.search.question import Question
from p3_client.search.run import Stats
from p3_client.search.selection import LeftOut
from p3_common.rpc.peer import SHORT_CALL
from p3_common.rpc.status import TooOldError
from p3_common.wire.owner_pb2 import SuggestResponse

if TYPE_CHECKING:
    from p3_client.search.advice.hints import Hint

Warn = Callable[[str], None]
"""Is told whatever may make the answer shorter than it should be."""


class Source(Protocol):
    """What is known of the way by which matches come."""

    stats: Stats
    left_out: LeftOut

    @property
    def total(self) -> int | None: ...

    @property
    def warnings(self) -> Sequence[str]: ...

    @property
    def notes(self) -> Sequence[str]:
        """The owner's."""

    def cloud_saw(self) -> str: ...


class Hits(Iterator[Hit]):
    """An iterator of hits, which is false if there are none."""

    def __init__(self, source: Source, matches: Iterator[Match], warn: Warn) -> None:
        self._source = source
        self._matches = matches
        self._warn = warn
        self._peeked: Match | None = None
        self._found_any = self._ended = False

    def __next__(self) -> Hit:
        match, self._peeked = self._peeked or self._advance(), None
        if match is None:
            raise StopIteration
        return Hit(match)

    def __bool__(self) -> bool:
        """It waits for the first hit, and uses none up."""
        if not self._found_any:
            self._peeked = self._advance()
        return self._found_any

    @property
    def total(self) -> int | None:
        """How many hits there are without the limit, or None while that is not known."""
        return self._source.total

    @property
    def undated(self) -> int:
        """How many matches a date filter has left out so far, because they have no date."""
        return self._source.left_out.undated

    @property
    def stats(self) -> Stats:
        return self._source.stats

    @property
    def cloud_saw(self) -> str:
        """What this search showed the cloud, in one sentence."""
        return self._source.cloud_saw()

    def _notes(self, *on_query: str) -> list[str]:
        undated = [notes.on_undated(self.undated)] if self.undated else []
        return [*self._source.warnings, *on_query, *self._source.notes, *undated]

    def _advance(self) -> Match | None:
        match = next(self._matches, None)
        if match:
            self._found_any = True
        elif not self._ended:
            self._ended = True
            if self.undated:
                self._warn(notes.on_undated(self.undated))
        return match


class Results(Hits):
    """The hits of a `search`. Dropping it ends the search."""

    def __init__(
        self,
        session: Session,
        question: Question,
        *,
        prefetch: bool = False,
        progress: Progress | None = None,
        warn: Warn = lambda message: None,
    ) -> None:
        self._session = session
        self._question = question
        super().__init__(*self._start(prefetch, progress), warn)
        for warning in self._source.warnings:
            warn(warning)

    @property
    def understood(self) -> str:
        """The query after the word rules, such as `the phrase "5 mg", loosely`."""
        return notes.understood(self._question)

    @property
    def notes(self) -> list[str]:
        """What was not searched as it may have been meant, and what has been left out so far."""
        return self._notes(*notes.on_query(self._question))

    @cached_property
    def hints(self) -> list["Hint"]:
        """If nothing was found, what to try, the most useful first. The cloud is not asked."""
        from p3_client.search.advice.hints import hints_for

        if self or self._question.limit == 0:
            return []
        return hints_for(self._question, self._source.left_out, self._suggested)

    @property
    def unknown_words(self) -> list[str]:
        """If nothing was found, the wanted words that no document has."""
        return [] if self else list(self._suggested.unknown_words)

    @property
    def unsearchable(self) -> int:
        """How many files have no text that could have matched."""
        return self._suggested.unsearchable

    @cached_property
    def _suggested(self) -> SuggestResponse:
        request = self._question.request()
        return self._session.ask(lambda owner: owner.Suggest(request, timeout=SHORT_CALL))

    def _start(self, prefetch: bool, progress: Progress | None) -> tuple[Source, Iterator[Match]]:
        """Ranking and lone words go the owner's way, and other phrases straight to the cloud."""
        session, question = self._session, self._question
        if question.sort == "relevance":
            ranked = OwnerPipeline(session, question, prefetch, progress)
            return ranked, ranked.start()
        if not session.words_to_cloud and question.has_lone_words:
            with suppress(DeclinedError, TooOldError):
                at_owner = OwnerPipeline(session, question, prefetch, progress)
                return at_owner, at_owner.start()
        pipeline = Pipeline(session, question, prefetch, progress)
        weakref.finalize(self, pipeline.run.cancel)
        return pipeline, pipeline.start()


def warn_caller(message: str) -> None:
    warnings.warn(message, stacklevel=4)
