"""The owner's calls to the cloud."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from p3_common.errors import IntegrityError, P3Error
from p3_common.formats.manifest import SegmentEntry
from p3_common.formats.segment import Range
from p3_common.identity.credentials import Identity, Role
from p3_common.process import logs
from p3_common.rpc.peer import LONG_CALL, SHORT_CALL, Link, Peer
from p3_common.rpc.streams import replies_of
from p3_common.wire import cloud_pb2 as wire
from p3_common.wire.cloud_pb2_grpc import CloudStub

T = TypeVar("T")

_MESSAGE_BYTES = 1 << 20
_READ_BYTES = 16 << 20
_READ_RANGES = 10_000
_SPAN_STEP = 8 << 20


class Cloud:
    def __init__(self, addresses: Sequence[str], identity: Callable[[], Identity]) -> None:
        self.identity = identity
        self.peer = Peer(Role.CLOUD, addresses, identity, CloudStub)

    def put_segment(self, segment_id: bytes, chunks: Iterator[bytes]) -> tuple[int, bytes]:
        """Upload a segment as it is made. Gives its size and digest."""
        upload = _Upload(segment_id, chunks)

        def attempt(link: Link[CloudStub]) -> None:
            link.stub.PutSegment(upload.messages(), timeout=LONG_CALL)

        try:
            self.peer.call(attempt, repeatable=False)
        finally:
            if upload.error:
                raise upload.error
        return upload.size, upload.digest.digest()

    def read(self, segment_id: bytes, ranges: Sequence[Range]) -> Iterator[bytes]:
        """The bytes of each range, fetched in batches."""
        start = 0
        while start < len(ranges):
            end, size = start, 0
            while end < min(len(ranges), start + _READ_RANGES) and size < _READ_BYTES:
                end, size = end + 1, size + ranges[end][1]
            offsets, lengths = zip(*ranges[start:end], strict=True)
            data = self._read(
                wire.ReadSegmentRequest(segment=segment_id, offsets=offsets, lengths=lengths)
            )
            if len(data) != size:
                raise IntegrityError("The cloud sent too few or too many bytes. Run `p3 check`.")
            position = 0
            for length in lengths:
                yield data[position : position + length]
                position += length
            start = end

    def read_span(self, segment_id: bytes, start: int, end: int) -> Iterator[bytes]:
        """A stretch of any length, in pieces."""
        steps = [(at, min(_SPAN_STEP, end - at)) for at in range(start, end, _SPAN_STEP)]
        return self.read(segment_id, steps)

    def check_segment(self, scheme: str, entry: SegmentEntry) -> None:
        encoded = entry.to_message().SerializeToString()
        request = wire.CheckSegmentRequest(scheme=scheme, entry=encoded)
        self._call(lambda stub: stub.CheckSegment(request, timeout=SHORT_CALL))

    def publish(self, manifest: bytes, previous_digest: bytes) -> None:
        request = wire.PublishRequest(manifest=manifest, previous_digest=previous_digest)
        self._call(lambda stub: stub.Publish(request, timeout=SHORT_CALL))

    def latest_manifest(self) -> tuple[int, bytes]:
        request = wire.GetManifestRequest()
        latest = self._call(lambda stub: stub.GetManifest(request, timeout=SHORT_CALL))
        return latest.number, latest.manifest

    def manifest(self, number: int) -> bytes:
        request = wire.GetManifestRequest(number=number)
        return self._call(lambda stub: stub.GetManifest(request, timeout=SHORT_CALL)).manifest

    def listing(self) -> wire.ListSegmentsResponse:
        request = wire.ListSegmentsRequest()
        return self._call(lambda stub: stub.ListSegments(request, timeout=SHORT_CALL))

    def segment_sizes(self) -> dict[bytes, int]:
        listed = self.listing()
        return dict(zip(listed.segments, listed.sizes, strict=True))

    def prove(self, trapdoor: bytes) -> Iterator[wire.ProveResponse]:
        request = wire.ProveRequest(trapdoor=trapdoor)
        return replies_of(self.peer, lambda stub: stub.Prove(request, timeout=10 * SHORT_CALL))

    def discard(self, segment_ids: Sequence[bytes], manifests_below: int) -> None:
        request = wire.DiscardRequest(segments=segment_ids, manifests_below=manifests_below)
        self._call(lambda stub: stub.Discard(request, timeout=10 * SHORT_CALL))

    def describe(self) -> wire.DescribeResponse:
        return self._call(lambda stub: stub.Describe(wire.DescribeRequest(), timeout=SHORT_CALL))

    def renew_certificate(self, sealed: bytes) -> None:
        request = wire.RenewCertificateRequest(sealed_certificate=sealed)
        self._call(lambda stub: stub.RenewCertificate(request, timeout=SHORT_CALL))

    def close(self) -> None:
        self.peer.close()

    def _read(self, request: wire.ReadSegmentRequest) -> bytes:
        return self._call(
            lambda stub: b"".join(
                reply.data for reply in stub.ReadSegment(request, timeout=LONG_CALL)
            )
        )

    def _call(self, attempt: Callable[[CloudStub], T]) -> T:
        return self.peer.call(lambda link: attempt(link.stub))


class _Upload:
    def __init__(self, segment_id: bytes, chunks: Iterator[bytes]) -> None:
        self._segment_id = segment_id
        self._chunks = chunks
        self.size = 0
        self.digest = hashlib.sha256()
        self.error: P3Error | None = None

    def messages(self) -> Iterator[wire.PutSegmentRequest]:
        waiting = bytearray()
        try:
            for chunk in self._chunks:
                self.digest.update(chunk)
                self.size += len(chunk)
                waiting += chunk
                while len(waiting) >= _MESSAGE_BYTES:
                    data = bytes(memoryview(waiting)[:_MESSAGE_BYTES])
                    del waiting[:_MESSAGE_BYTES]
                    yield wire.PutSegmentRequest(segment=self._segment_id, data=data)
        except GeneratorExit:
            raise
        except BaseException as error:  # A panic in the kernel is no Exception.
            # gRPC would log its text and hide it from the caller. With no digest, nothing is kept.
            if not isinstance(error, P3Error):
                logs.failure("building a segment failed", error)
            self.error = logs.safe(error)
            return
        yield wire.PutSegmentRequest(
            segment=self._segment_id,
            data=bytes(waiting),
            digest=self.digest.digest(),
            size=self.size,
        )
