"""Sessions, and what they may do. They live in memory only, so a restart ends them all."""

import hashlib
import os
import threading
import time
from dataclasses import dataclass, field

from p3_common.errors import AccessError, CodeNeededError, SignedOutError
from p3_common.identity.credentials import Role, split_roles
from p3_common.rpc.callers import Caller
from p3_common.wire.owner_pb2 import User
from p3_owner.access.rules import IN_A_SESSION, RULES, WITH_A_FRESH_CODE
from p3_owner.access.users import Users

LONGEST_SECONDS = 12 * 3600
FRESH_SECONDS = 300
_MOST_EACH = 32
_ENDED = "The session has ended. Sign in again."


@dataclass(eq=False, repr=False)
class Session:
    users: Users
    user: User
    office: Caller
    token_id: str
    """Empty if a person signed in."""
    expires: float
    idle_seconds: float
    used: float = field(default_factory=lambda: time.time())
    proven: float = field(default_factory=lambda: time.time())
    """When a code was last given."""
    ended: bool = False

    @property
    def person(self) -> Caller:
        user, certificate = self.user, self.office.certificate
        return Caller(user.id, user.name, split_roles(user.role), self.expires, certificate, self)

    @property
    def is_live(self) -> bool:
        now = time.time()
        is_over = now > self.expires or abs(now - self.used) > self.idle_seconds
        user = self.users.unchanged(self.user.id, self.user.generation)
        stands = user and user.role == self.user.role and self.users.unchanged(self.office.id, 0)
        return bool(stands) and not (self.ended or is_over)

    def freshen(self) -> None:
        self.proven = time.time()

    def require_live(self) -> None:
        """Asking counts as a use."""
        if not self.is_live:
            self.ended = True
            raise SignedOutError(_ENDED)
        self.used = time.time()


class Sessions:
    def __init__(self, users: Users, idle_seconds: float) -> None:
        self._users = users
        self._idle_seconds = idle_seconds
        self._lock = threading.Lock()
        self._by_digest: dict[bytes, Session] = {}

    def start(
        self, office: Caller, user: User, token_id: str = "", until: float = float("inf")
    ) -> tuple[bytes, Session]:
        """Gives its secret too."""
        expires = min(time.time() + LONGEST_SECONDS, until, office.expires)
        session = Session(self._users, user, office, token_id, expires, self._idle_seconds)
        secret = os.urandom(32)
        with self._lock:
            live = {digest: each for digest, each in self._by_digest.items() if each.is_live}
            alike = [s for s in live.values() if (s.user.id, s.token_id) == (user.id, token_id)]
            if len(alike) >= _MOST_EACH:
                min(alike, key=lambda each: each.used).ended = True
            self._by_digest = live | {hashlib.sha256(secret).digest(): session}
        return secret, session

    def person(self, office: Caller, secret: bytes) -> Caller:
        session = self._by_digest.get(hashlib.sha256(secret).digest())
        if not session or session.office.certificate != office.certificate:
            raise SignedOutError(_ENDED)
        return session.person

    def end_those_of(self, token_id: str) -> None:
        for session in self._by_digest.values():
            if session.token_id == token_id:
                session.ended = True


def of(caller: Caller) -> Session | None:
    return caller.session if isinstance(caller.session, Session) else None


def require_allowed(caller: Caller, method: str) -> None:
    """An admin's session may do less than an admin's profile."""
    session, rule = of(caller), RULES.get(method)
    if not (session and rule and rule.roles == {Role.ADMIN} <= caller.roles):
        return
    if session.token_id or method not in IN_A_SESSION | WITH_A_FRESH_CODE:
        require_profile(caller, rule.what)
    if method in WITH_A_FRESH_CODE and abs(time.time() - session.proven) > FRESH_SECONDS:
        raise CodeNeededError("Changing people needs a fresh code from your authenticator app.")


def require_profile(caller: Caller, what: str) -> None:
    if caller.session:
        raise AccessError(f"{what} is closed to an office server. Use an admin's profile.")


def require_may_manage(caller: Caller, role: str) -> None:
    if role in (Role.ADMIN, Role.OFFICE):
        require_profile(caller, f"Changing a user with the role {role}")
