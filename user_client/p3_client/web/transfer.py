"""Files on their way in and out, in level memory."""

import io
from collections.abc import Iterator
from itertools import chain

from flask import Response, abort, request, send_file

from p3_client.documents.upload import PIECE_BYTES

MAX_BYTES = 256 << 20

_INERT = "default-src 'none'; frame-ancestors 'none'; sandbox"


def body_chunks(limit: int) -> Iterator[bytes]:
    """The request's body. It raises if that is cut short, so that no part passes for the whole."""
    if (request.content_length or 0) > limit:
        abort(413)
    # At its own limit, werkzeug cannot tell a body that ends from one that goes on.
    request.max_content_length = limit + 1
    stream = request.stream

    def chunks() -> Iterator[bytes]:
        size = 0
        while chunk := stream.read(PIECE_BYTES):
            if (size := size + len(chunk)) > limit:
                abort(413)
            yield chunk

    return chunks()


def download(chunks: Iterator[bytes], filename: str) -> Response:
    """No browser shows or runs it. After its start, a failure breaks the connection."""
    first = next(chunks, b"")
    response = send_file(
        io.BytesIO(), "application/octet-stream", True, filename, conditional=False, etag=False
    )
    response.response = chain([first], chunks)
    del response.headers["Content-Length"]
    response.headers["Cache-Control"] = "no-store"
    response.headers["Content-Security-Policy"] = _INERT
    return response
