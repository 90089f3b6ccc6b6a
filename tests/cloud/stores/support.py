"""Faults for the S3 server's front, and small collections made without an owner."""

import hashlib
import os
from itertools import count

from werkzeug import Response

from bench.cluster.s3_server import KEY_ID, SECRET
from p3_cloud.archive.objects import Archive
from p3_cloud.archive.segments import object_name
from p3_common.formats import manifest
from p3_common.formats.manifest import SegmentEntry
from p3_common.wire.sealed_pb2 import ManifestBody


def refusal(status, code):
    """With secrets in its body, as S3 quotes the key id and the signed request."""
    body = f"<Error><Code>{code}</Code><Message>{KEY_ID} {SECRET}</Message></Error>"
    return Response(body, status)


def failing(status, code, when=lambda number: True, after_acting=False):
    """A front that refuses the requests whose number, counted from 0, `when` accepts."""
    numbers = count()

    def front(request, ask):
        if not when(next(numbers)):
            return ask(request)
        if after_acting:
            ask(request)
        else:
            request.get_data()
        return refusal(status, code)

    return front


def put_segment(store, size=1000):
    data, segment_id = os.urandom(size), os.urandom(16)
    store.put(object_name(segment_id), [data])
    return SegmentEntry(segment_id, 0, 1, size, 0, hashlib.sha256(data).digest(), b"")


def manifest_bytes(number, entries=(), collection=b"ours"):
    """No two are alike, since each is authenticated under a key of its own."""
    segments = [entry.to_message() for entry in entries]
    body = ManifestBody(number=number, collection=collection, segments=segments)
    return manifest.encode(body, os.urandom(32))


def digest(data):
    return hashlib.sha256(data).digest() if data else b""


def commit(store, entries=(), collection=b"ours"):
    archive = Archive(store)
    number, previous = archive.latest()
    archive.publish(manifest_bytes(number + 1, entries, collection), digest(previous))


def contents(store):
    names = [*store.sizes("segments"), *store.sizes("manifests")]
    return {name: store.get(name) for name in names}
