"""Checks what people and programs sign in with, and gives them sessions."""

import base64
import hmac
import math
import re
import threading
import time
from collections.abc import Sequence

from p3_common.errors import InputError, SignedOutError, ThrottledError
from p3_common.formats import envelope
from p3_common.formats.framing import Format
from p3_common.formats.prf import derive
from p3_common.identity.credentials import Role
from p3_common.rpc import passes
from p3_common.rpc.callers import Caller
from p3_common.wire import signin_pb2 as wire
from p3_common.wire.owner_pb2 import User
from p3_common.wire.sealed_pb2 import Credentials
from p3_owner.access.audit import Audit
from p3_owner.access.audit.log import OWNER
from p3_owner.access.signin import codes, passwords
from p3_owner.access.signin.sessions import Session, Sessions
from p3_owner.access.signin.throttle import Throttle
from p3_owner.access.signin.tokens import Invitations, Tokens
from p3_owner.access.users import Users
from p3_owner.keys.keyring import Keyring
from p3_owner.settings import Settings
from p3_owner.storage.catalog import Catalog

STRANGER = "(unknown)"
"""In the audit log, for a name that no person has. What was typed may be a password."""

_CREDENTIALS = Format("password and second factor", b"P3CR", 1)
_ADDRESS = re.compile(r"https?://[A-Za-z0-9._:\[\]-]{1,300}")
_WRONG = "The name, the password or the code is wrong. A code works once, so wait for the next."
_WRONG_CODE = "The code is wrong or was used. Wait for the next, and check the phone's clock."


class Gate:
    def __init__(
        self, keyring: Keyring, catalog: Catalog, users: Users, audit: Audit, settings: Settings
    ) -> None:
        self._key, self._grant_key = keyring.sign_in_key, keyring.grant_key
        self._catalog, self._users, self._audit = catalog, users, audit
        self._user_days = settings.user_days
        self.sessions = Sessions(users, settings.session_idle_seconds)
        self.tokens = Tokens(catalog.database, users)
        self._invitations = Invitations(catalog.database, users)
        self._codes = codes.Codes(catalog.database)
        # Apart, so that a flood of guesses holds up no known browser or invitation. Together they
        # stay within the calls that one server may make at once.
        self._strangers, self._familiar = passwords.Turns(2, 12), passwords.Turns(1, 13)
        self._changing = threading.Lock()
        # Anyone can cause the first wait, so it stays short. The second takes the password.
        self._by_name, self._by_person = Throttle(60), Throttle(3600)

    def announce(self, office: Caller, address: str) -> None:
        if not _ADDRESS.fullmatch(address):
            raise InputError("The office server's address must be like https://HOST:PORT.")
        if address != self._address():
            self._audit.record(OWNER, "office-address", address)
            self._catalog.set_fact("office", f"{office.id} {address}")

    def person_named(self, name: str) -> User:
        user = self._users.named(name)
        if user.role == Role.OFFICE:
            raise InputError(f"{name} is an office server, which cannot sign in. Name a person.")
        return user

    def invite(self, name: str, reset: bool) -> wire.InviteResponse:
        with self._changing:
            user = self.person_named(name)
            if not user.certificates:
                self._users.prolong(user, self._user_days)
            elif user.expires < time.time():
                raise InputError(f"{name} has expired. Revoke that user, and add them again.")
            if reset := reset or bool(user.credentials):
                self._users.reset(user)
            secret, expires = self._invitations.add(self._users.named(name))
        return wire.InviteResponse(
            invitation=secret, address=self._address(), expires=expires, was_reset=reset
        )

    def open_invitation(self, secret: str) -> wire.InvitationResponse:
        user = self._invitations.invited(secret)
        return wire.InvitationResponse(name=user.name, factor=self._factor_of(secret))

    def accept(self, office: Caller, request: wire.InvitationRequest) -> wire.SessionResponse:
        secret, factor = request.invitation, self._factor_of(request.invitation)
        passwords.require_good(request.password, self._invitations.invited(secret).name)
        if (step := codes.step_of(factor, request.code)) is None:
            raise InputError(_WRONG_CODE)
        with self._familiar.take():
            chosen = Credentials(password_hash=passwords.hashed(request.password), factor=factor)
        with self._changing:
            user = self._invitations.invited(secret)
            self._audit.record(user.name, "accept-invitation")
            self._codes.start_over(user.id, step)
            sealed = envelope.seal(_CREDENTIALS, self._key_of(user), chosen.SerializeToString())
            self._users.set_credentials(user, sealed)
        return self._granted(*self.sessions.start(office, user))

    def sign_in(self, office: Caller, request: wire.SignInRequest) -> wire.SessionResponse:
        """Neither a refusal nor its delay tells which part was wrong, or if the name exists."""
        named = self._users.active(request.name)
        user = named and self._users.unchanged(named.id, named.generation)
        known = self._credentials_of(user)
        is_familiar = bool(user and self._has_mark(user, request.marks))
        guesser = derive(self._key, "name", request.name.encode()), is_familiar
        with (self._familiar if is_familiar else self._strangers).take():
            _require_no_wait(self._by_name.charge(guesser))
            is_right = passwords.matches(request.password, known.password_hash)
        if user and is_right and not self._wait_for_code(user) and self._spend(user, request.code):
            self._by_name.clear(guesser)
            self._audit.record(user.name, "sign-in")
            return self._granted(*self.sessions.start(office, user))
        who = named.name if named and named.role != Role.OFFICE else STRANGER
        self._audit.refused(who, "SignIn (credentials)")
        raise SignedOutError(_WRONG)

    def sign_in_by_token(self, office: Caller, secret: str) -> wire.SessionResponse:
        with self._changing:  # Or a session could start just after its token's revocation.
            if found := self.tokens.find(secret):
                token, user = found
                self._audit.record(user.name, "sign-in", f"token {token.id}")
                return self._granted(*self.sessions.start(office, user, token.id, token.expires))
        self._audit.refused(STRANGER, "SignIn (token)")
        raise SignedOutError("The token is wrong, expired or revoked. Ask an admin for a new one.")

    def revoke(self, token: wire.Token) -> None:
        with self._changing:
            self.tokens.revoke(token)
            self.sessions.end_those_of(token.id)

    def prove(self, session: Session, code: str) -> None:
        if session.token_id:
            raise InputError("A token has no second factor. Sign in with a password.")
        user = self._users.named(session.user.name)
        _require_no_wait(self._wait_for_code(user))
        if not self._spend(user, code):
            self._audit.record(user.name, "refused", "Continue (code)")
            raise InputError(_WRONG_CODE)
        session.freshen()

    def _wait_for_code(self, user: User) -> float:
        return self._by_person.charge((user.id, user.generation))

    def _spend(self, user: User, code: str) -> bool:
        factor = self._credentials_of(user).factor
        step = codes.step_of(factor, code) if factor else None
        if step is None or not self._codes.spend(user.id, step):
            return False
        self._by_person.clear((user.id, user.generation))
        return True

    def _granted(self, secret: bytes, session: Session) -> wire.SessionResponse:
        return wire.SessionResponse(
            secret=secret,
            cloud_pass=passes.issue(self._grant_key, session.person),
            user=session.user.name,
            role=session.user.role,
            expires=math.ceil(session.expires),
            idle_seconds=session.idle_seconds,
            mark=b"" if session.token_id else self._mark_of(session.user),
        )

    def _address(self) -> str:
        office_id, _, address = (self._catalog.fact("office") or "").partition(" ")
        return address if self._users.unchanged(office_id, 0) else ""

    def _credentials_of(self, user: User | None) -> Credentials:
        if not (user and user.credentials):
            return Credentials()
        opened = envelope.unseal(_CREDENTIALS, self._key_of(user), user.credentials)
        return Credentials.FromString(opened)

    def _key_of(self, user: User) -> bytes:
        return derive(self._key, "credentials", user.id.encode(), b"%d" % user.generation)

    def _factor_of(self, invitation: str) -> str:
        """The same each time that the invitation is opened, so that a scanned one stays right."""
        return base64.b32encode(derive(self._key, "factor", invitation.encode())[:20]).decode()

    def _mark_of(self, user: User) -> bytes:
        return derive(self._key_of(user), "mark")[:16]

    def _has_mark(self, user: User, marks: Sequence[bytes]) -> bool:
        own = self._mark_of(user)
        return any(hmac.compare_digest(own, mark) for mark in marks)


def _require_no_wait(seconds: float) -> None:
    if seconds:
        raise ThrottledError(
            f"There were too many wrong tries. Wait {math.ceil(seconds)} s, and try again."
        )
