"""Stands before every request to the office server, so that other sites can ask nothing of it."""

import re
from collections.abc import Iterable
from contextlib import ExitStack
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.wrappers import Request, Response
from werkzeug.wsgi import ClosingIterator

from p3_client.web.api.description import ROOT
from p3_client.web.guard import forwarding_page, is_from_the_page, refusal, with_headers
from p3_client.web.office.addresses import Addresses
from p3_client.web.office.visits import UNTIL_SENT

_ONLY_HTTPS = {"Strict-Transport-Security": "max-age=15552000"}
_INVITATION = re.compile(r"/invitation/[A-Za-z0-9_-]+")


class OfficeGuard:
    def __init__(self, application: WSGIApplication, addresses: Addresses) -> None:
        self._application = application
        self.addresses = addresses

    def __call__(self, environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        # It holds for every port of a host, and other programs use localhost's.
        is_local = environ.get("HTTP_HOST", "").partition(":")[0] == "localhost"
        start = with_headers(start, {} if is_local else _ONLY_HTTPS)
        with ExitStack() as until_sent:
            environ[UNTIL_SENT] = until_sent
            answer = self._answerer(Request(environ))(environ, start)
            return ClosingIterator(answer, until_sent.pop_all().close)

    def _answerer(self, request: Request) -> WSGIApplication:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        if not self.addresses.is_own_host(host):
            return refusal("This server does not go by that name. See its <code>--host</code>.")
        if request.path.startswith(f"{ROOT}/"):
            request.environ.pop("HTTP_COOKIE", None)
            return self._application
        is_safe = request.method in ("GET", "HEAD")
        is_ours = is_safe if origin is None else self.addresses.is_own_origin(origin, host)
        if "Transfer-Encoding" in request.headers:
            return Response("A form must state its length.", 411)
        if is_ours and is_from_the_page(request):
            return self._application
        is_link = request.headers.get("Sec-Fetch-Dest") == "document"
        if is_safe and is_link and "Sec-Purpose" not in request.headers:
            # It came without the cookie. From a page of ours the browser sends that.
            target = request.path if _INVITATION.fullmatch(request.path) else "/"
            return Response(forwarding_page(target), mimetype="text/html")
        return refusal("This request did not come from the page itself, so nothing was done.")
