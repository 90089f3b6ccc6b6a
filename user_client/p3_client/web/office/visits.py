"""Who is signed in. Each sign-in has a client and a desk that no other shares."""

import hashlib
import secrets
import threading
import time
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass, field

from flask import abort, current_app, request

from p3_client.client import Client
from p3_client.connection import signin
from p3_client.connection.session import Session
from p3_client.web.desk import DESK, Desk
from p3_common.errors import SignedOutError
from p3_common.wire.signin_pb2 import SessionResponse

UNTIL_SENT = "p3.until_sent"
"""In a request's environ: an ExitStack that closes once the answer has gone out."""

_VISIT = "p3.visit"
_SMALL_BODY = 64 << 10
_UPLOADS_AT_ONCE = 16
_OTHERS_AT_ONCE = 48


@dataclass(repr=False)
class Visit:
    session: Session
    desk: Desk
    idle_seconds: float
    used: float = field(default_factory=time.monotonic)


class Visits:
    def __init__(self, office: Session, verify: bool) -> None:
        self.office = office
        self._verify = verify
        self._lock = threading.Lock()
        self._visits: dict[tuple[str, bytes], Visit] = {}
        self._running: Counter[tuple[str, bool]] = Counter()

    def begin(self, granted: SessionResponse) -> str:
        """Gives the value for the browser's cookie. The owner's secret stays here."""
        cookie = secrets.token_urlsafe(32)
        self._keep(_key("cookie", cookie), granted)
        return cookie

    def of_cookie(self, cookie: str) -> Visit | None:
        return self._confirmed(_key("cookie", cookie))

    def of_token(self, token: str) -> Visit:
        key = _key("token", token)
        return self._confirmed(key) or self._keep(key, signin.by_token(self.office, token))

    def end(self, cookie: str) -> Visit | None:
        with self._lock:
            return self._visits.pop(_key("cookie", cookie), None)

    def serve(self, visit: Visit) -> None:
        """Make the request this person's, unless they already hold their share of the threads."""
        size = request.content_length or 0
        is_upload = request.method == "PUT" or size > _SMALL_BODY
        share = visit.desk.client.user, is_upload
        with self._lock:
            if self._running[share] >= (_UPLOADS_AT_ONCE if is_upload else _OTHERS_AT_ONCE):
                abort(429)
            self._running[share] += 1
        until_sent: ExitStack = request.environ[UNTIL_SENT]
        until_sent.callback(self._served, visit, share)
        request.environ |= {_VISIT: visit, DESK: visit.desk}

    def forget_idle(self) -> None:
        """Their desks hold phrases and names. Connections close with their last reference."""
        with self._lock:
            now, busy = time.monotonic(), {user for user, _ in +self._running}
            self._visits = {
                key: each
                for key, each in self._visits.items()
                if now - each.used < each.idle_seconds or each.desk.client.user in busy
            }

    def close(self) -> None:
        for visit in self._visits.values():
            visit.session.close()

    def _served(self, visit: Visit, share: tuple[str, bool]) -> None:
        with self._lock:
            self._running[share] -= 1
            visit.used = time.monotonic()

    def _keep(self, key: tuple[str, bytes], granted: SessionResponse) -> Visit:
        session = self.office.signed_in(granted)
        desk = Desk(Client(session), self._verify, is_office=True)
        with self._lock:
            self._visits[key] = visit = Visit(session, desk, granted.idle_seconds)
        return visit

    def _confirmed(self, key: tuple[str, bytes]) -> Visit | None:
        """The owner is asked each time, so that nothing kept here outlives a revocation."""
        if visit := self._visits.get(key):
            try:
                signin.go_on(visit.session)
            except SignedOutError:
                with self._lock:
                    self._visits.pop(key, None)
                return None
        return visit


def visits() -> Visits:
    current: Visits = current_app.extensions["visits"]
    return current


def visit() -> Visit:
    current: Visit = request.environ[_VISIT]
    return current


def _key(kind: str, secret: str) -> tuple[str, bytes]:
    return kind, hashlib.sha256(secret.encode(errors="replace")).digest()
