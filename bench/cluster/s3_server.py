"""moto's S3 on loopback, behind a front that records every request and can answer in its place."""

import logging
import os
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from io import BytesIO
from typing import Any

from moto.moto_server.werkzeug_app import create_backend_app
from werkzeug import Request, Response
from werkzeug.exceptions import ClientDisconnected
from werkzeug.serving import make_server
from werkzeug.test import Client

KEY_ID = "dummy-key-id"
SECRET = "dummy-secret"

Answer = Callable[[Request], Response]
Front = Callable[[Request, Answer], Response]
"""Given a request and the means to ask moto, gives the response."""


@dataclass(frozen=True)
class Exchange:
    method: str
    path: str
    bytes_sent: int


def pass_on(request: Request, ask: Answer) -> Response:
    return ask(request)


class S3Server:
    def __init__(self) -> None:
        self.front: Front = pass_on
        self.exchanges: list[Exchange] = []
        self._moto = create_backend_app("s3")
        # moto tests a put's condition and stores the object in two steps, where S3 takes one.
        self._one_at_a_time = threading.Lock()
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self._server = make_server("127.0.0.1", 0, self._serve, threaded=True)
        self.endpoint = f"http://127.0.0.1:{self._server.port}"
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()

    @property
    def environment(self) -> dict[str, str]:
        """Use it in place of all AWS_… variables. It leaves obstore no other host to ask."""
        return {
            "AWS_ACCESS_KEY_ID": KEY_ID,
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_REGION": "us-east-1",
            "AWS_ENDPOINT": self.endpoint,
            "AWS_METADATA_ENDPOINT": self.endpoint,
            "NO_PROXY": "127.0.0.1",
            "no_proxy": "127.0.0.1",
        }

    def new_bucket(self) -> str:
        name = f"bucket-{os.urandom(4).hex()}"
        self.directly("PUT", f"/{name}")
        return name

    def directly(self, method: str, path: str, data: bytes = b"") -> Response:
        """A request that passes neither the front nor the record."""
        signed = {"Authorization": f"AWS4-HMAC-SHA256 Credential={KEY_ID}/0/us-east-1/s3/0"}
        with self._one_at_a_time:
            return Client(self._moto).open(
                path, self.endpoint, method=method, data=data, headers=signed, buffered=True
            )

    def _ask(self, request: Request) -> Response:
        try:
            body = BytesIO(request.get_data())  # First, or a slow upload would hold up all others.
        except ClientDisconnected:
            return Response(status=400)
        with self._one_at_a_time:
            environ = {**request.environ, "wsgi.input": body}
            return Response.from_app(self._moto, environ, buffered=True)

    def _serve(self, environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        request = Request(environ)
        response = self.front(request, self._ask)
        sent = 0 if request.method == "HEAD" else response.content_length or 0
        self.exchanges.append(Exchange(request.method, request.path, sent))
        return response(environ, start_response)


class QuickRanges:
    """A front for objects that never change. moto copies a whole object to serve any range."""

    def __init__(self, server: S3Server) -> None:
        self._server = server
        self._whole: dict[str, Response] = {}

    def __call__(self, request: Request, ask: Answer) -> Response:
        if request.method != "GET" or not request.range:
            return ask(request)
        if request.path not in self._whole:
            self._whole[request.path] = self._server.directly("GET", request.path)
        whole = self._whole[request.path]
        data = whole.get_data()
        start, end = request.range.ranges[0]
        part = data[start:end]
        headers = {name: whole.headers[name] for name in ("ETag", "Last-Modified")}
        headers["Content-Range"] = f"bytes {start}-{start + len(part) - 1}/{len(data)}"
        return Response(part, 206, headers)
