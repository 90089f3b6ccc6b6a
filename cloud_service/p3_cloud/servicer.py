"""The cloud's RPCs, and who may call each."""

import hashlib
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

import grpc
from google.protobuf.message import DecodeError

from p3_cloud.archive.objects import Archive, manifest_name
from p3_cloud.archive.segments import object_name
from p3_cloud.identity import RenewableIdentity
from p3_cloud.search import proofs, replies, running
from p3_cloud.search.running import Found, Search, Searcher
from p3_common import evaluation
from p3_common.errors import InputError
from p3_common.formats import envelope, grants
from p3_common.formats.manifest import Manifest, SegmentEntry
from p3_common.identity.credentials import USER_ROLES, Role
from p3_common.kernel import kernel_name, kernel_path
from p3_common.process.metrics import Metrics
from p3_common.rpc.callers import caller_of
from p3_common.rpc.guard import Rule
from p3_common.wire import cloud_pb2 as wire
from p3_common.wire import cloud_pb2_grpc, sealed_pb2

_OWNER_ONLY = Rule("This call", {Role.OWNER})
RULES = {
    # Only the owner knows a user's present roles. Each of these needs its grant to that reader.
    "Search": Rule("`p3 search`", {*USER_ROLES}),
    "Fetch": Rule("Reading a document", {*USER_ROLES}),
    "PutSegment": _OWNER_ONLY,
    "ReadSegment": _OWNER_ONLY,
    "Prove": _OWNER_ONLY,
    "CheckSegment": _OWNER_ONLY,
    "Publish": _OWNER_ONLY,
    "GetManifest": _OWNER_ONLY,
    "ListSegments": _OWNER_ONLY,
    "Discard": _OWNER_ONLY,
    "Describe": _OWNER_ONLY,
    "RenewCertificate": _OWNER_ONLY,
}

Context = grpc.ServicerContext


class CloudServicer(cloud_pb2_grpc.CloudServicer):
    def __init__(
        self,
        archive: Archive,
        searcher: Searcher,
        grant_key: grants.GrantKey,
        identity: RenewableIdentity,
        metrics: Metrics,
        search_seconds: float,
    ) -> None:
        self._archive = archive
        self._searcher = searcher
        self._grant_key = grant_key
        self._identity = identity
        self._search_seconds = search_seconds
        self._pairings = metrics.counter("p3_pairings", "Pairings computed by searches")

    def Search(
        self, request: wire.SearchRequest, context: Context
    ) -> Iterator[wire.SearchResponse]:
        user_id = caller_of(context).id
        grant = self._grant_key.open(grants.TRAPDOOR, request.trapdoor, user_id)
        manifest = self._archive.manifest(grant.manifest, grant.manifest_digest)
        if request.apart:
            yield from self._apart(grant, manifest, context)
            return
        tasks = evaluation.tasks_of(grant, manifest)
        search = Search(user_id, tasks, self._search_seconds, request.limit or None)
        segments = self._archive.segments
        ranks = replies.ranks(tasks)
        everything: Found = []
        if not context.add_callback(search.stop):
            return
        with self._archive.reading(manifest):
            with self._running(search):
                proposed = request.proposals and replies.proposals(search.proposed, ranks)
                if proposed:
                    yield wire.SearchResponse(proposed=proposed)
                search.user_has_keys = request.has_keys or bool(proposed)
                for found in search.batches(search.limit):
                    everything += found
                    messages = replies.matches(segments, manifest.scheme, found, ranks)
                    response = wire.SearchResponse(matches=next(messages))
                    for message in messages:
                        yield response
                        response = wire.SearchResponse(matches=message)
                    if search.complete:
                        response.summary.candidates = search.candidates
                        response.summary.pairings = search.pairings
                    yield response
            if request.contents:
                for pieces in replies.contents(segments, manifest.scheme, everything):
                    yield wire.SearchResponse(pieces=pieces)

    def _apart(
        self, grant: sealed_pb2.Grant, manifest: Manifest, context: Context
    ) -> Iterator[wire.SearchResponse]:
        """The phrases run in turn, and share one limit on their time."""
        spent = 0.0
        with self._archive.reading(manifest):
            for phrase, own in enumerate(evaluation.apart(grant), 1):
                tasks = evaluation.tasks_of(own, manifest)
                search = Search(grant.user_id, tasks, self._search_seconds)
                search.deadline -= spent
                if not context.add_callback(search.stop):
                    return
                with self._running(search):
                    found = [each for batch in search.batches(None) for each in batch]
                spent = self._search_seconds - (search.deadline - time.monotonic())
                for matches in replies.numbers(found, replies.ranks(tasks)):
                    yield wire.SearchResponse(phrase=phrase, matches=matches)
                summary = wire.SearchSummary(candidates=search.candidates, pairings=search.pairings)
                yield wire.SearchResponse(phrase=phrase, summary=summary)

    @contextmanager
    def _running(self, search: running.Search) -> Iterator[None]:
        try:
            self._searcher.start(search)
            yield
        finally:
            search.end()
            self._pairings.inc(search.pairings)

    def Fetch(self, request: wire.FetchRequest, context: Context) -> Iterator[wire.FetchResponse]:
        grant = self._grant_key.open(grants.TICKET, request.ticket, caller_of(context).id)
        manifest = self._archive.manifest(grant.manifest, grant.manifest_digest)
        found: Found = []
        for wanted in grant.places:
            entry = manifest.by_id.get(wanted.segment)
            if entry is None or not all(map(entry.is_live, wanted.numbers)):
                raise InputError("The ticket does not fit its manifest. Ask for a new one.")
            found.append((entry, list(wanted.numbers)))
        with self._archive.reading(manifest):
            segments = self._archive.segments
            for pieces in replies.contents(segments, manifest.scheme, found, grant.places):
                yield wire.FetchResponse(pieces=pieces)

    def PutSegment(
        self, request_iterator: Iterator[wire.PutSegmentRequest], context: Context
    ) -> wire.PutSegmentResponse:
        first = next(request_iterator, wire.PutSegmentRequest())
        upload = _verified(chain([first], request_iterator))
        self._archive.store.put(object_name(first.segment), upload)
        return wire.PutSegmentResponse()

    def ReadSegment(
        self, request: wire.ReadSegmentRequest, context: Context
    ) -> Iterator[wire.ReadSegmentResponse]:
        if len(request.offsets) != len(request.lengths):
            raise InputError("Offsets and lengths come in pairs.")
        blob = self._archive.segments.blob(request.segment)
        for pieces in replies.pieces(blob, zip(request.offsets, request.lengths, strict=True)):
            yield wire.ReadSegmentResponse(data=b"".join(piece.data for piece in pieces))

    def Prove(self, request: wire.ProveRequest, context: Context) -> Iterator[wire.ProveResponse]:
        grant = self._grant_key.open(grants.TRAPDOOR, request.trapdoor, caller_of(context).id)
        manifest = self._archive.manifest(grant.manifest, grant.manifest_digest)
        search = Search(Role.OWNER, evaluation.tasks_of(grant, manifest), self._search_seconds)
        if context.add_callback(search.stop):
            with self._archive.reading(manifest):
                yield from proofs.pages_read(self._archive.segments, search)

    def CheckSegment(
        self, request: wire.CheckSegmentRequest, context: Context
    ) -> wire.CheckSegmentResponse:
        try:
            entry = SegmentEntry.from_message(sealed_pb2.SegmentEntry.FromString(request.entry))
        except DecodeError:
            raise InputError("The segment's entry is malformed.") from None
        self._archive.segments.forget(entry.id)
        opened = self._archive.segments.get(request.scheme, entry)
        _ = opened.layout if entry.is_outdated else opened.index
        return wire.CheckSegmentResponse()

    def Publish(self, request: wire.PublishRequest, context: Context) -> wire.PublishResponse:
        self._archive.publish(request.manifest, request.previous_digest)
        return wire.PublishResponse()

    def GetManifest(
        self, request: wire.GetManifestRequest, context: Context
    ) -> wire.GetManifestResponse:
        number = request.number
        if number:
            manifest = self._archive.store.get(manifest_name(number))
        else:
            number, manifest = self._archive.latest()
        return wire.GetManifestResponse(number=number, manifest=manifest)

    def ListSegments(
        self, request: wire.ListSegmentsRequest, context: Context
    ) -> wire.ListSegmentsResponse:
        sizes = self._archive.segment_sizes()
        return wire.ListSegmentsResponse(
            segments=list(sizes),
            sizes=list(sizes.values()),
            manifests=self._archive.manifest_numbers(),
        )

    def Discard(self, request: wire.DiscardRequest, context: Context) -> wire.DiscardResponse:
        self._archive.discard(request.segments, request.manifests_below)
        return wire.DiscardResponse()

    def Describe(self, request: wire.DescribeRequest, context: Context) -> wire.DescribeResponse:
        certificate = self._identity.current().certificate
        return wire.DescribeResponse(
            kernel=kernel_name(),
            kernel_path=kernel_path(),
            certificate=certificate,
            time=time.time(),
        )

    def RenewCertificate(
        self, request: wire.RenewCertificateRequest, context: Context
    ) -> wire.RenewCertificateResponse:
        sealed = request.sealed_certificate
        self._identity.renew(envelope.unseal(grants.RENEWAL, self._grant_key.secret, sealed))
        return wire.RenewCertificateResponse()


def _verified(upload: Iterator[wire.PutSegmentRequest]) -> Iterator[bytes]:
    """An upload's bytes. It raises at the end unless the sender vouched for all of them."""
    digest = hashlib.sha256()
    size = 0
    for message in upload:
        data = message.data
        digest.update(data)
        size += len(data)
        yield data
        if (message.digest, message.size) == (digest.digest(), size):
            return
    raise InputError("A segment did not arrive whole. Run the command again.")
