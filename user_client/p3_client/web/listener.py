"""The HTTP server. cheroot keeps no log of requests, and spools no upload to the disk."""

import io
import os
import re
import socket
import ssl
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar
from wsgiref.types import WSGIApplication

from cheroot import server as http
from cheroot import wsgi
from cheroot.makefile import MakeFile

from p3_common.errors import InputError

Application = TypeVar("Application", bound=WSGIApplication)

_SILENT_SECONDS = 30
_LINGER_SECONDS = 2.0
_CHUNK_SIZE_LINE = re.compile(rb"([0-9A-Fa-f]{1,15})(;[^\r\n]*)?\r\n")
_LONGEST_LINE = 4096


@contextmanager
def listening(
    host: str,
    port: int,
    application_at: Callable[[int], Application],
    threads: int,
    tls: ssl.SSLContext | None = None,
) -> Iterator[Application]:
    """Gives what `application_at` made for the port, which is chosen here if it is 0."""
    # With this set, cheroot would take a socket from systemd, wherever that one listens.
    os.environ.pop("LISTEN_PID", None)
    server: Any = wsgi.Server(
        (host, port),
        None,
        threads,
        "p3search",
        request_queue_size=4 * threads,
        timeout=_SILENT_SECONDS,
        shutdown_timeout=1,
    )
    server.max_request_header_size = 64 << 10
    server.keep_alive_conn_limit = 2 * threads
    server.ConnectionClass, server.gateway = _Connection, _Gateway
    server.ssl_adapter = tls and _Tls(tls)
    # Its own reports quote requests and exceptions, which may hold a phrase or a name.
    server.error_log = lambda *message, **options: None
    try:
        server.prepare()
    except OSError:
        raise InputError(
            f"Cannot listen on port {port} of {host}: it is taken or not allowed. Choose another."
        ) from None
    accepting = threading.Thread(target=server.serve, daemon=True)
    try:
        server.wsgi_app = application_at(server.bind_addr[1])
        accepting.start()
        yield server.wsgi_app
    finally:
        server.stop()
        if accepting.ident:
            accepting.join()


class _Tls:
    """cheroot's own shakes hands as it accepts, so one silent visitor would hold up all others."""

    makefile = staticmethod(MakeFile)

    def __init__(self, context: ssl.SSLContext) -> None:
        self._context = context

    def bind(self, listener: socket.socket) -> socket.socket:
        return listener

    def wrap(self, accepted: socket.socket) -> tuple[ssl.SSLSocket, dict[str, str]]:
        secure = self._context.wrap_socket(accepted, True, do_handshake_on_connect=False)
        return secure, {"wsgi.url_scheme": "https"}


class _Body(io.RawIOBase):
    """Never holds more than was asked for, and asks a waiting sender to go on only when read."""

    def __init__(self, request: Any) -> None:
        self._input, self._output = request.conn.rfile, request.conn.wfile
        self._is_awaited = request.inheaders.get(b"P3-Expect", b"").lower() == b"100-continue"
        self._has_chunks: bool = request.chunked_read
        self._left = 0 if self._has_chunks else int(request.inheaders.get(b"Content-Length", 0))
        self._separator = b""

    @property
    def is_unread(self) -> bool:
        return self._has_chunks or self._left != 0

    def readinto(self, buffer: Any) -> int:
        if self._is_awaited:
            self._is_awaited = False
            self._output.write(b"HTTP/1.1 100 Continue\r\n\r\n")
        if self._has_chunks and not self._left:
            self._start_chunk()
        if (wanted := min(len(buffer), self._left)) <= 0:
            return 0
        if not (data := self._input.read(wanted)):
            raise ConnectionError("The body was cut short.")
        self._left -= len(data)
        buffer[: len(data)] = data
        return len(data)

    def _start_chunk(self) -> None:
        is_apart = self._input.read(len(self._separator)) == self._separator
        if not (is_apart and (line := _CHUNK_SIZE_LINE.fullmatch(self._line()))):
            raise ConnectionError("The body's chunks are malformed or cut short.")
        self._left, self._separator = int(line[1], 16), b"\r\n"
        if not self._left:
            self._has_chunks = False
            self._line()  # The empty one at the end. Trailers are not read.

    def _line(self) -> bytes:
        return bytes(self._input.readline(_LONGEST_LINE))


class _Headers(http.HeaderReader):
    def _transform_key(self, key_name: bytes) -> bytes:
        """cheroot would ask for every body at once, even one that is about to be refused."""
        name = key_name.strip().title()
        return b"P3-Expect" if name == b"Expect" else name


class _Request(http.HTTPRequest):
    header_reader = _Headers()
    body: _Body

    def send_headers(self) -> None:
        """To keep the connection, cheroot would read all of a refused body into memory."""
        own: Any = self
        own.conn.has_unread_body = self.body.is_unread
        own.close_connection |= self.body.is_unread or own.chunked_read
        own.rfile = self.body
        http.HTTPRequest.send_headers(own)


class _Connection(http.HTTPConnection):
    RequestHandlerClass = _Request
    has_unread_body = False

    def close(self) -> None:
        """Closing on unread bytes can lose the answer, so they are thrown away for a moment."""
        own: Any = self
        give_up = time.monotonic() + _LINGER_SECONDS
        with suppress(OSError):
            if self.has_unread_body:
                own.socket.settimeout(_LINGER_SECONDS)
                while own.socket.recv(1 << 16) and time.monotonic() < give_up:
                    pass
        http.HTTPConnection.close(own)


class _Gateway(wsgi.Gateway_10):
    def get_environ(self) -> Any:
        own: Any = self
        own.req.body = _Body(own.req)
        base: Any = super()
        return {**base.get_environ(), "wsgi.input": own.req.body}
