"""Stands before every request, so that other users and other sites get nothing.

The secret in the printed address is exchanged for a cookie. A browser sends a host's cookies to
all of its ports, and so to any other user's server. This one is therefore bound to a random path,
under which the whole page lives.
"""

import hmac
import secrets
from collections.abc import Callable, Iterable, Mapping
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.wrappers import Request, Response

from p3_client.web.desk import DESK, Desk

LOOPBACK = "127.0.0.1"
COOKIE = "p3"

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "frame-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
_HEADERS = {
    "Content-Security-Policy": POLICY,
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    # With `no-referrer`, a browser would not name the origin of our own forms either.
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_PLAIN_PAGE = (
    '<!doctype html><html lang="en"><meta charset="utf-8"><title>p3search</title>'
    '<meta name="color-scheme" content="light dark">{head}<main><h1>p3search</h1><p>{text}</main>'
)
_REFUSAL = (
    "This page opens only from the address that <code>p3 web</code> printed when it was last "
    "started. Open that address, or start <code>p3 web</code> again."
)


class Guard:
    def __init__(self, application: WSGIApplication, desk: Desk, port: int) -> None:
        self._desk = desk
        self._application = application
        self._host = LOOPBACK if port == 80 else f"{LOOPBACK}:{port}"
        self._origin = f"http://{self._host}"
        self._secret, self._cookie = secrets.token_urlsafe(32), secrets.token_urlsafe(32)
        self._root = f"/{secrets.token_urlsafe(16)}"
        self.address = f"{self._origin}/?key={self._secret}"

    def __call__(self, environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        return self._answerer(Request(environ))(environ, with_headers(start, {}))

    def _answerer(self, request: Request) -> WSGIApplication:
        if self._names_this_origin(request):
            if request.path == "/" and _same(request.args.get("key", ""), self._secret):
                return self._entrance(request)
            if self._comes_from_the_page(request):
                request.environ["SCRIPT_NAME"] = self._root
                request.environ["PATH_INFO"] = request.environ["PATH_INFO"][len(self._root) :]
                request.environ[DESK] = self._desk
                return self._application
        return refusal(_REFUSAL)

    def _names_this_origin(self, request: Request) -> bool:
        """Another site's name can be made to resolve to loopback, but it stays in `Host`."""
        if request.headers.get("Host") != self._host:
            return False
        origin = request.headers.get("Origin")
        return origin == self._origin or (origin is None and request.method in ("GET", "HEAD"))

    def _comes_from_the_page(self, request: Request) -> bool:
        return (
            any(_same(each, self._cookie) for each in request.cookies.getlist(COOKIE))
            and request.environ["PATH_INFO"].startswith(f"{self._root}/")
            and is_from_the_page(request)
        )

    def _entrance(self, request: Request) -> Response:
        home = f"{self._root}/"
        if request.headers.get("Sec-Fetch-Site", "none") == "none":
            response = Response(status=303, headers={"Location": home})
        else:
            # After a link from elsewhere, a redirect would still count as coming from there.
            response = Response(forwarding_page(home), mimetype="text/html")
        response.set_cookie(COOKIE, self._cookie, path=home, httponly=True, samesite="Strict")
        return response


def with_headers(start: StartResponse, more: Mapping[str, str]) -> StartResponse:
    """Adds the headers that every answer has, unless it has set them itself."""

    def start_with_headers(
        status: str, headers: list[tuple[str, str]], exc_info: Any = None
    ) -> Callable[[bytes], object]:
        given = {name.lower() for name, _ in headers}
        others = [each for each in {**_HEADERS, **more}.items() if each[0].lower() not in given]
        return start(status, headers + others, exc_info)

    return start_with_headers


def is_from_the_page(request: Request) -> bool:
    return (
        request.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        # What a browser loads on a guess would be audited as read, though nobody saw it.
        and "prefetch" not in request.headers.get("Sec-Purpose", "")
    )


def refusal(markup: str) -> Response:
    return Response(_PLAIN_PAGE.format(head="", text=markup), 403, mimetype="text/html")


def forwarding_page(address: str) -> str:
    head = f'<meta http-equiv="refresh" content="0;url={address}">'
    return _PLAIN_PAGE.format(head=head, text=f'<a href="{address}">Open the page</a>')


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())
