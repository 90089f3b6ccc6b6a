"""What a search returns: its hits, and what there is to say about them."""

import weakref
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

from p3_client.connection.session import Session
from p3_client.search.advice import notes
from p3_client.search.hit import Hit
from p3_client.search.match import Match
from p3_client.search.pipeline import Pipeline, Progress
from p3_client.search.question import Question
from p3_client.search.run import Stats
from p3_common.rpc.peer import SHORT_CALL
from p3_common.wire.owner_pb2 import SuggestResponse

if TYPE_CHECKING:
    from p3_client.search.advice.hints import Hint


class Results(Iterator[Hit]):
    """An iterator of hits, which is false if the search found none. Dropping it ends the search."""

    def __init__(
        self,
        session: Session,
        question: Question,
        *,
        prefetch: bool = False,
        progress: Progress | None = None,
        warn: Callable[[str], None] = lambda message: None,
    ) -> None:
        """`warn` is told whatever may make the answer shorter than it should be."""
        self._session = session
        self._question = question
        self._warn = warn
        self._pipeline = Pipeline(session, question, prefetch, progress)
        weakref.finalize(self, self._pipeline.run.cancel)
        self._matches = self._pipeline.start()
        self._peeked: Match | None = None
        self._found_any = self._ended = False
        for warning in self._pipeline.run.warnings:
            warn(warning)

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
        """How many hits there are without the limit, or None unless all have been seen."""
        return self._pipeline.total

    @property
    def undated(self) -> int:
        """How many matches a date filter has left out so far, because they have no date."""
        return self._pipeline.selection.undated

    @property
    def stats(self) -> Stats:
        return self._pipeline.run.stats

    @property
    def understood(self) -> str:
        """The query after the word rules, such as `the phrase "5 mg", loosely`."""
        return notes.understood(self._question)

    @property
    def notes(self) -> list[str]:
        """What was not searched as it may have been meant, and what has been left out so far."""
        undated = [notes.on_undated(self.undated)] if self.undated else []
        return [*self._pipeline.run.warnings, *notes.on_query(self._question), *undated]

    @cached_property
    def hints(self) -> list["Hint"]:
        """If nothing was found, what to try, the most useful first. The cloud is not asked."""
        from p3_client.search.advice.hints import hints_for

        if self or self._question.limit == 0:
            return []
        pipeline = self._pipeline
        return hints_for(self._question, pipeline.selection, pipeline.other_signs, self._suggested)

    @property
    def unknown_words(self) -> list[str]:
        """If nothing was found, the wanted words that no document has."""
        return [] if self else list(self._suggested.unknown_words)

    @property
    def unsearchable(self) -> int:
        """How many files have no text that could have matched."""
        return self._suggested.unsearchable

    @property
    def cloud_saw(self) -> str:
        """What this search showed the cloud, in one sentence."""
        from p3_client.search.advice.disclosure import cloud_saw

        return cloud_saw(self._question, self._pipeline.run.scheme)

    @cached_property
    def _suggested(self) -> SuggestResponse:
        request = self._question.request()
        return self._session.ask(lambda owner: owner.Suggest(request, timeout=SHORT_CALL))

    def _advance(self) -> Match | None:
        match = next(self._matches, None)
        if match:
            self._found_any = True
        elif not self._ended:
            self._ended = True
            if self.undated:
                self._warn(notes.on_undated(self.undated))
        return match
