"""The users. The catalog decides who has access; each manifest carries a copy for recovery."""

import json
import os
import re
import threading
import time
from collections.abc import Sequence

from p3_common.errors import AccessError, InputError, NotFoundError
from p3_common.identity.credentials import USER_ROLES, Role, join_roles
from p3_common.rpc.callers import Caller, subject_of
from p3_common.wire.owner_pb2 import User
from p3_owner.access.folders import Folders, normalised
from p3_owner.keys import authority
from p3_owner.keys.authority import Authority
from p3_owner.storage.database import Database

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.@-]{0,63}")


class Users:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._changing = threading.Lock()
        self._load()

    def all(self) -> list[User]:
        return list(self._by_id.values())

    def active(self, name: str) -> User | None:
        return next((user for user in self.all() if user.name == name and not user.revoked), None)

    def verify(self, caller: Caller) -> None:
        if not caller.roles.isdisjoint(USER_ROLES):
            user = self._by_id.get(caller.id)
            # Old backups hold the authority's key too, so its signature alone is not enough.
            if user is None or user.revoked or caller.certificate not in user.certificates:
                state = "revoked" if user and user.revoked else "not known to this owner"
                raise AccessError(f"This profile is {state}. Ask an admin for a new one.")

    def folders(self, caller: Caller) -> Folders:
        """Ask anew for each step of a call, so that an edit takes effect at once."""
        return self._folders[caller.id]

    def add(
        self,
        signer: Authority,
        name: str,
        role: str,
        public_key: str,
        days: float,
        folders: Sequence[str] = (),
    ) -> tuple[User, str]:
        """A new user and their certificate."""
        if not _NAME.fullmatch(name) or name in (Role.OWNER, Role.CLOUD):
            raise InputError(
                "A user's name has 1 to 64 ASCII letters, digits or `_.@-`, and is not `owner` or "
                "`cloud`. Choose another."
            )
        role = join_roles(role.split("+"))
        with self._changing:
            if self.active(name):
                raise InputError(f"There is already a user {name}. Revoke that one first.")
            user = User(id=os.urandom(16).hex(), name=name, role=role)
            user.folders.extend(_checked(user, folders))
            return user, self._certify(signer, user, public_key, days)

    def recertify(self, signer: Authority, user: User, public_key: str, days: float) -> str:
        """Another certificate for the same user. Revoking the user ends both."""
        with self._changing:
            return self._certify(signer, user, public_key, days)

    def edit(self, name: str, folders: Sequence[str]) -> User:
        """No folders is the whole collection."""
        with self._changing:
            if not (user := self.active(name)):
                raise NotFoundError("There is no active user of that name. See `p3 user list`.")
            # By the clock, so that it also outranks edits that a recovery has lost sight of.
            revision = max(user.revision + 1, time.time_ns() // 1000)
            self._store([User(id=user.id, folders=_checked(user, folders), revision=revision)])
            return self._by_id[user.id]

    def keep_saved(self, user_id: str, sealed: bytes) -> None:
        """Replace a user's saved searches."""
        with self._changing:
            revision = max(self._by_id[user_id].saved_revision + 1, time.time_ns() // 1000)
            self._store([User(id=user_id, saved=sealed, saved_revision=revision)])

    def revoke(self, name: str) -> None:
        with self._changing:
            named = [user for user in self.all() if user.name == name]
            if not named:
                raise NotFoundError("There is no user of that name. See `p3 user list`.")
            admins = {
                user.name
                for user in self.all()
                if user.role == Role.ADMIN and not user.revoked and user.expires > time.time()
            }
            if admins == {name}:
                raise InputError(f"{name} is the only admin. Add another admin first.")
            self._store([User(id=user.id, revoked=True) for user in named])

    def absorb(self, users: Sequence[User]) -> None:
        """Learn users from a manifest or a backup. A revocation is never undone."""
        with self._changing:
            if news := [user for user in users if user != self._by_id.get(user.id)]:
                self._store(news)

    def _certify(self, signer: Authority, user: User, public_key: str, days: float) -> str:
        certificate = signer.certify(public_key, user.id, user.name, user.role, days)
        user.expires = authority.expiry(certificate)
        user.certificates.append(subject_of(certificate.encode()).certificate)
        self._store([user])
        return certificate

    def _store(self, users: Sequence[User]) -> None:
        with self._database.transaction() as changes:
            changes.executemany(
                """INSERT INTO users VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE SET
                expires = max(expires, excluded.expires), revoked = revoked OR excluded.revoked,
                folders = CASE WHEN excluded.revision > revision
                    THEN excluded.folders ELSE folders END,
                revision = max(revision, excluded.revision)""",
                [
                    (
                        u.id,
                        u.name,
                        u.role,
                        u.expires,
                        u.revoked,
                        json.dumps([*u.folders]),
                        u.revision,
                    )
                    for u in users
                ],
            )
            changes.executemany(
                "REPLACE INTO certificates VALUES (?, ?)",
                [(digest, user.id) for user in users for digest in user.certificates],
            )
            changes.executemany(
                """INSERT INTO saved VALUES (?, ?, ?) ON CONFLICT (user) DO UPDATE SET
                sealed = excluded.sealed, revision = excluded.revision
                WHERE excluded.revision > revision""",
                [(u.id, u.saved, u.saved_revision) for u in users if u.saved_revision],
            )
        self._load()

    def _load(self) -> None:
        rows = self._database.rows("SELECT * FROM users ORDER BY name, revoked DESC, id")
        by_id = {
            user_id: User(
                id=user_id,
                name=name,
                role=role,
                expires=expires,
                revoked=bool(revoked),
                folders=json.loads(folders),
                revision=revision,
            )
            for user_id, name, role, expires, revoked, folders, revision in rows
        }
        for digest, user_id in self._database.rows("SELECT * FROM certificates ORDER BY digest"):
            by_id[user_id].certificates.append(digest)
        for user_id, sealed, revision in self._database.rows("SELECT * FROM saved"):
            by_id[user_id].saved, by_id[user_id].saved_revision = sealed, revision
        self._folders = {user.id: Folders.of(user.folders) for user in by_id.values()}
        self._by_id = by_id


def _checked(user: User, folders: Sequence[str]) -> list[str]:
    if folders and user.role == Role.ADMIN:
        raise InputError("An admin has no folders. Give the roles reader and writer instead.")
    return normalised(folders)
