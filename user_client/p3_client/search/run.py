"""A search's three calls: a trapdoor from the owner, matches from the cloud, then their keys."""

import threading
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from queue import SimpleQueue

import grpc

from p3_client.connection.session import ATTEMPTS, Session, joined, too_much_change, valid_text
from p3_client.search.hit import Hit, Match, Origin
from p3_common.errors import CancelledError, IntegrityError, StaleError
from p3_common.formats import documents
from p3_common.rpc.peer import LONG_CALL, SHORT_CALL, Link
from p3_common.rpc.status import UnreachableError
from p3_common.wire import cloud_pb2
from p3_common.wire import owner_pb2 as wire
from p3_common.wire.cloud_pb2_grpc import CloudStub

Phrases = str | Iterable[str] | None
_Replies = Iterator[cloud_pb2.SearchResponse]


@dataclass
class Stats:
    sent_bytes: int = 0
    received_bytes: int = 0
    candidates: int = 0
    pairings: int = 0


class SearchRun:
    def __init__(
        self, session: Session, request: wire.TrapdoorRequest, limit: int | None, contents: bool
    ) -> None:
        self.stats = Stats()
        self.contents = contents
        self.all_listed = False
        self._session = session
        self._request = request
        self._limit = limit
        self._call: grpc.RpcContext | None = None
        self._cancelled = False
        self._answering = False

    def batches(self) -> Iterator[list[Hit]]:
        """After a compaction or a lost connection, the search starts over and repeats nothing."""
        given: set[str] = set()
        reconnected = False
        for _ in range(ATTEMPTS):
            try:
                for hits in self._attempt():
                    fresh = list({hit.name: hit for hit in hits if hit.name not in given}.values())
                    if self._limit is not None:
                        del fresh[self._limit - len(given) :]
                    given.update(hit.name for hit in fresh)
                    yield fresh
                return
            except StaleError:
                pass
            except UnreachableError:
                # Only once, since the search itself may be what brings a replica down.
                if reconnected or self._cancelled or not self._answering:
                    raise
                reconnected = True
        raise too_much_change()

    def cancel(self) -> None:
        self._cancelled = True
        if self._call:
            self._call.cancel()

    def _attempt(self) -> Iterator[list[Hit]]:
        session = self._session
        self.all_listed = self._answering = False
        issued = session.ask(lambda owner: owner.IssueTrapdoor(self._request, timeout=SHORT_CALL))
        self._count(self._request.ByteSize(), issued.ByteSize())
        session.learn_clouds(issued.cloud_addresses)
        if self._limit == 0:
            return
        origin = Origin(session, self._request, issued.manifest)
        request = cloud_pb2.SearchRequest(
            trapdoor=issued.trapdoor, limit=self._limit or 0, contents=self.contents
        )
        link, replies = session.cloud.call(lambda link: (link, self._start(link, request)))
        self._answering = True
        awaited: list[tuple[Match, bytes]] = []
        with link.explaining():
            for reply in replies:
                matches, content_keys = self._open_cards(origin, reply)
                self.all_listed = reply.HasField("summary")
                if self.all_listed:
                    self.stats.candidates += reply.summary.candidates
                    self.stats.pairings += reply.summary.pairings
                if self.contents:
                    awaited += zip(matches, content_keys, strict=True)
                else:
                    yield [Hit(origin, match) for match in matches]
                if self.all_listed:
                    break
            else:
                raise _cut_short()
            sealed = joined(piece for reply in replies for piece in reply.pieces)
            for match, key in awaited:
                if (content := next(sealed, None)) is None:
                    raise _cut_short()
                yield [Hit(origin, match, documents.unseal(key, content))]
            next(sealed, None)  # Lets the call end in order, in place of being cancelled.

    def _start(self, link: Link[CloudStub], request: cloud_pb2.SearchRequest) -> _Replies:
        self._call = call = link.stub.Search(request, timeout=LONG_CALL)
        if self._cancelled:
            call.cancel()
            raise CancelledError("The search was cancelled.")
        self._count(request.ByteSize(), 0)
        replies = map(self._counted, call)
        return chain([next(replies, cloud_pb2.SearchResponse())], replies)

    def _open_cards(
        self, origin: Origin, reply: cloud_pb2.SearchResponse
    ) -> tuple[list[Match], list[bytes]]:
        if not reply.matches:
            return [], []
        if any(len(found.numbers) != len(found.cards) for found in reply.matches):
            raise _cut_short()
        request = wire.KeysRequest(manifest=origin.manifest, contents=self.contents)
        for found in reply.matches:
            request.documents.add(segment=found.segment, numbers=found.numbers)
        keys = self._session.ask(lambda owner: owner.ReleaseKeys(request, timeout=SHORT_CALL))
        self._count(request.ByteSize(), keys.ByteSize())
        card_keys = iter(keys.card_keys)
        matches = [
            Match(found.segment, number, documents.open_card(next(card_keys), sealed))
            for found in reply.matches
            for number, sealed in zip(found.numbers, found.cards, strict=True)
        ]
        if not all(match.card.words for match in matches):
            raise IntegrityError("The cloud returned a wrong document, which has no words at all.")
        return matches, list(keys.content_keys)

    def _counted(self, reply: cloud_pb2.SearchResponse) -> cloud_pb2.SearchResponse:
        self._count(0, reply.ByteSize())
        return reply

    def _count(self, sent: int, received: int) -> None:
        self.stats.sent_bytes += sent
        self.stats.received_bytes += received


class Results(Iterator[Hit]):
    """Hits as the cloud finds them. Dropping this ends the search."""

    def __init__(self, run: SearchRun) -> None:
        weakref.finalize(self, run.cancel)
        batches = run.batches()
        first = next(batches, [])  # So that a refusal is raised by `search` itself.
        if not run.all_listed and not run.contents:
            batches = _read_ahead(batches)
        self._hits = chain(first, chain.from_iterable(batches))

    def __next__(self) -> Hit:
        return next(self._hits)


def _read_ahead(batches: Iterator[list[Hit]]) -> Iterator[list[Hit]]:
    """Collect names on a thread, so that a slow caller cannot run the search out of time."""
    ready: SimpleQueue[list[Hit] | Exception | None] = SimpleQueue()

    def collect() -> None:
        try:
            for batch in batches:
                ready.put(batch)
            ready.put(None)
        except Exception as error:
            ready.put(error)

    def deliver() -> Iterator[list[Hit]]:
        while (batch := ready.get()) is not None:
            if isinstance(batch, Exception):
                raise batch
            yield batch

    threading.Thread(target=collect, daemon=True).start()
    return deliver()


def _cut_short() -> IntegrityError:
    return IntegrityError("The cloud's answer is not whole. Search again, or run `p3 check`.")


def build_request(
    phrase: str, words: bool, and_: Phrases, or_: Phrases, not_: Phrases
) -> wire.TrapdoorRequest:
    def listed(phrases: Phrases) -> list[str]:
        each = [phrases] if isinstance(phrases, str) else phrases or ()
        return [valid_text(phrase, "A phrase") for phrase in each]

    return wire.TrapdoorRequest(
        phrase=valid_text(phrase, "The phrase"),
        words=bool(words),
        and_phrases=listed(and_),
        or_phrases=listed(or_),
        not_phrases=listed(not_),
    )
