"""An admin's calls about invitations and API tokens."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime

from p3_client.admin import users
from p3_client.admin.users import Some
from p3_client.connection.session import Session, valid_text
from p3_common.errors import InputError
from p3_common.rpc.peer import SHORT_CALL
from p3_common.wire import signin_pb2 as wire


@dataclass(frozen=True)
class Invitation:
    path: str = field(repr=False)
    """At the office server. It holds the secret."""
    address: str
    """The office server's, or empty if none has run yet."""
    expires: datetime
    was_reset: bool
    """The person's password, second factor, sessions and tokens have ended."""

    @property
    def link(self) -> str:
        return self.address + self.path


@dataclass(frozen=True)
class Token:
    id: str
    user: str
    label: str
    created: datetime
    expires: datetime
    secret: str = field(default="", repr=False)
    """Only when it is made."""

    @classmethod
    def of(cls, token: wire.Token, secret: str = "") -> "Token":
        created, expires = (datetime.fromtimestamp(t, UTC) for t in (token.created, token.expires))
        return cls(token.id, token.user, token.label, created, expires, secret)


class SignInCalls:
    _session: Session

    def invite(
        self,
        name: str,
        roles: Some = (),
        folders: Some = (),
        *,
        read_folders: Some = (),
        hide: Some = (),
        warn: Callable[[str], None] = lambda warning: None,
    ) -> Invitation:
        """With `roles`, it adds the person first. Whoever has a password already is reset."""
        if roles:
            users.add_without_profile(self._session, name, roles, folders, read_folders, hide, warn)
        elif folders or read_folders or hide:
            raise InputError("Folders go with the roles of a new person. See `edit_user`.")
        return self._invite(name, reset=False)

    def reset_user(self, name: str) -> Invitation:
        """End a person's password, second factor, sessions and tokens, and invite them again."""
        return self._invite(name, reset=True)

    def add_token(self, name: str, *, label: str = "", days: float = 365) -> Token:
        request = wire.AddTokenRequest(
            name=valid_text(name, "A name"), label=valid_text(label, "A label"), days=days
        )
        added = self._session.ask(
            lambda owner: owner.AddToken(request, timeout=SHORT_CALL), repeatable=False
        )
        return Token.of(added.token, added.secret)

    def tokens(self, name: str = "") -> list[Token]:
        """Those that still work: one user's, or everyone's."""
        request = wire.ListTokensRequest(name=valid_text(name, "A name"))
        listed = self._session.ask(lambda owner: owner.ListTokens(request, timeout=SHORT_CALL))
        return list(map(Token.of, listed.tokens))

    def revoke_token(self, token_id: str) -> None:
        request = wire.RevokeTokenRequest(id=valid_text(token_id, "A token's id"))
        self._session.ask(
            lambda owner: owner.RevokeToken(request, timeout=SHORT_CALL), repeatable=False
        )

    def _invite(self, name: str, reset: bool) -> Invitation:
        request = wire.InviteRequest(name=valid_text(name, "A name"), reset=reset)
        made = self._session.ask(
            lambda owner: owner.Invite(request, timeout=SHORT_CALL), repeatable=False
        )
        expires = datetime.fromtimestamp(made.expires, UTC)
        return Invitation(f"/invitation/{made.invitation}", made.address, expires, made.was_reset)
