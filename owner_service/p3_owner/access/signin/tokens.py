"""API tokens and invitations. Only the catalog has them, as digests, so a recovery ends them."""

import hashlib
import secrets
import time

from p3_common.errors import InputError, NotFoundError
from p3_common.wire.owner_pb2 import User
from p3_common.wire.signin_pb2 import Token
from p3_owner.access.users import Users
from p3_owner.storage.database import Database

INVITATION_DAYS = 7
_MOST_DAYS = 3650
_MOST_TOKENS_EACH = 100
_LONGEST_LABEL = 100


class Tokens:
    def __init__(self, database: Database, users: Users) -> None:
        self._database = database
        self._users = users

    def add(self, user: User, label: str, days: float) -> tuple[Token, str]:
        if not 0 < days <= _MOST_DAYS:
            raise InputError(f"A token lasts for more than 0 and at most {_MOST_DAYS:,} days.")
        if len(label) > _LONGEST_LABEL or not label.isprintable():
            raise InputError(f"A label is one line of at most {_LONGEST_LABEL} characters.")
        if sum(token.user == user.name for token in self.all()) >= _MOST_TOKENS_EACH:
            raise InputError(f"{user.name} has {_MOST_TOKENS_EACH} tokens. Revoke some first.")
        secret, now = f"p3_{secrets.token_urlsafe(32)}", time.time()
        expires = min(int(now + days * 86400), user.expires)
        token = Token(
            id=secrets.token_hex(6), user=user.name, label=label, created=int(now), expires=expires
        )
        self._database.rows(
            "INSERT INTO tokens VALUES (?, ?, ?, ?, ?, ?, ?)",
            (_digest(secret), token.id, user.id, user.generation, label, token.created, expires),
        )
        return token, secret

    def all(self) -> list[Token]:
        return [token for token, _ in self._live("1")]

    def find(self, secret: str) -> tuple[Token, User] | None:
        return next(iter(self._live("digest = ?", _digest(secret))), None)

    def named(self, token_id: str) -> Token:
        for token, _ in self._live("id = ?", token_id):
            return token
        raise NotFoundError("There is no token with that id. See `p3 user tokens`.")

    def revoke(self, token: Token) -> None:
        self._users.revoke_token(self._users.named(token.user), token.id)
        self._database.rows("DELETE FROM tokens WHERE id = ?", (token.id,))

    def _live(self, where: str, *values: object) -> list[tuple[Token, User]]:
        rows = self._database.scan(
            f"""SELECT id, user, generation, label, created, expires FROM tokens
            WHERE {where} AND expires > ? ORDER BY created, id""",
            (*values, time.time()),
        )
        return [
            (Token(id=token_id, user=user.name, label=label, created=made, expires=end), user)
            for token_id, user_id, generation, label, made, end in rows
            if (user := self._users.unchanged(user_id, generation))
            if token_id not in user.revoked_tokens
        ]


class Invitations:
    """A person has one at most: the latest."""

    def __init__(self, database: Database, users: Users) -> None:
        self._database = database
        self._users = users

    def add(self, user: User) -> tuple[str, int]:
        """Gives its secret and its end."""
        secret, expires = secrets.token_urlsafe(32), int(time.time() + INVITATION_DAYS * 86400)
        self._database.rows(
            "REPLACE INTO invitations VALUES (?, ?, ?, ?)",
            (user.id, _digest(secret), user.generation, expires),
        )
        return secret, expires

    def invited(self, secret: str) -> User:
        """Setting a password is what uses it up."""
        for user_id, generation in self._database.scan(
            "SELECT user, generation FROM invitations WHERE digest = ? AND expires > ?",
            (_digest(secret), time.time()),
        ):
            if (user := self._users.unchanged(user_id, generation)) and not user.credentials:
                return user
        raise NotFoundError(
            "This invitation was used, has expired or was replaced. Ask an admin for a new one."
        )


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode()).digest()
