"""The users. The catalog decides who has access; each manifest carries a copy for recovery."""

import json
import os
import re
import threading
import time
from collections.abc import Sequence
from dataclasses import replace

from p3_common.errors import AccessError, InputError, NotFoundError
from p3_common.identity.credentials import USER_ROLES, Role, join_roles, split_roles
from p3_common.rpc.callers import Caller, subject_of
from p3_common.wire.owner_pb2 import User
from p3_owner.access import hiding
from p3_owner.access.folders import Folders, normalised
from p3_owner.keys import authority
from p3_owner.keys.authority import Authority
from p3_owner.storage.database import Database

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.@-]{0,63}")
_LATER_EDIT = ", ".join(
    f"{each} = CASE WHEN excluded.revision > revision THEN excluded.{each} ELSE {each} END"
    for each in ("role", "folders", "read_folders", "hidden")
)


class Users:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._changing = threading.Lock()
        self._load()

    def all(self) -> list[User]:
        return list(self._by_id.values())

    def active(self, name: str) -> User | None:
        return next((user for user in self.all() if user.name == name and not user.revoked), None)

    def named(self, name: str) -> User:
        if not (user := self.active(name)):
            raise NotFoundError("There is no active user of that name. See `p3 user list`.")
        return user

    def unchanged(self, user_id: str, generation: int) -> User | None:
        """The user, unless they have expired, or were revoked or reset since that generation."""
        user = self._by_id.get(user_id)
        is_current = user and user.generation == generation and user.expires > time.time()
        return user if user and is_current and not user.revoked else None

    def verify(self, caller: Caller) -> None:
        if caller.session:
            caller.session.require_live()
        elif not caller.roles.isdisjoint(USER_ROLES):
            user = self._by_id.get(caller.id)
            # Old backups hold the authority's key too, so its signature alone is not enough.
            if user is None or user.revoked or caller.certificate not in user.certificates:
                state = "revoked" if user and user.revoked else "not known to this owner"
                raise AccessError(f"This profile is {state}. Ask an admin for a new one.")
            if caller.roles != split_roles(user.role):
                raise AccessError("This profile's roles were changed. Run the command again.")

    def current(self, caller: Caller) -> Caller:
        """With the user's present roles. A certificate names those that it was issued for."""
        user = None if caller.roles.isdisjoint(USER_ROLES) else self._by_id.get(caller.id)
        return replace(caller, roles=split_roles(user.role)) if user else caller

    def folders(self, caller: Caller) -> Folders:
        """Ask anew for each step of a call, so that an edit takes effect at once."""
        return self._folders[caller.id]

    def add(
        self,
        signer: Authority,
        name: str,
        role: str,
        public_key: str | None,
        days: float,
        folders: Sequence[str] = (),
        read_folders: Sequence[str] = (),
        hidden: Sequence[str] = (),
    ) -> tuple[User, str]:
        """A new user and, if they have a key, their certificate."""
        if not _NAME.fullmatch(name) or name in (Role.OWNER, Role.CLOUD):
            raise InputError(
                "A user's name has 1 to 64 ASCII letters, digits or `_.@-`, and is not `owner` or "
                "`cloud`. Choose another."
            )
        role = join_roles(role.split("+"))
        with self._changing:
            if self.active(name):
                raise InputError(f"There is already a user {name}. Revoke that one first.")
            user = _granted(role, folders, read_folders, hidden)
            user.id, user.name = os.urandom(16).hex(), name
            if public_key is None:
                if role == Role.OFFICE:
                    raise InputError("An office server needs a profile. Give -o FILE.")
                user.expires = int(time.time() + days * 86400)
                self._store([user])
                return user, ""
            return user, self._certify(signer, user, public_key, days)

    def recertify(self, signer: Authority, user: User, public_key: str, days: float) -> str:
        """Another certificate for the same user. Revoking the user ends both."""
        with self._changing:
            return self._certify(signer, user, public_key, days)

    def edit(
        self,
        name: str,
        folders: Sequence[str] | None,
        read_folders: Sequence[str] | None = None,
        hidden: Sequence[str] | None = None,
        roles: Sequence[str] = (),
    ) -> User:
        """What is None stays as it is. No folders of either kind is the whole collection."""
        with self._changing:
            user = self.named(name)
            if Role.OFFICE in (user.role, *roles):
                raise InputError("The role office cannot be given or changed. Add another user.")
            if folders is None and read_folders == [] and user.read_folders and not user.folders:
                raise InputError("That would leave no folder. Also give --folder or --all-folders.")
            edited = _granted(
                join_roles(roles) if roles else user.role,
                user.folders if folders is None else folders,
                user.read_folders if read_folders is None else read_folders,
                user.hidden if hidden is None else hidden,
            )
            if (edited.role == Role.OFFICE) != (user.role == Role.OFFICE):
                raise InputError("An office server and a person cannot swap roles. Add a new user.")
            if edited.role != Role.ADMIN:
                self._require_another_admin(name)
            edited.id, edited.revision = user.id, _after(user.revision)
            self._store([edited])
            return self._by_id[user.id]

    def keep_saved(self, user_id: str, sealed: bytes) -> None:
        """Replace a user's saved searches."""
        with self._changing:
            revision = _after(self._by_id[user_id].saved_revision)
            self._store([User(id=user_id, saved=sealed, saved_revision=revision)])

    def reset(self, user: User) -> None:
        """Ends all that the user signs in with, and has signed in to. A profile stays."""
        with self._changing:
            self._store([User(id=user.id, generation=_after(self._by_id[user.id].generation))])

    def prolong(self, user: User, days: float) -> None:
        with self._changing:
            self._store([User(id=user.id, expires=int(time.time() + days * 86400))])

    def set_credentials(self, user: User, sealed: bytes) -> None:
        """Only the first of a generation count."""
        with self._changing:
            self._store([User(id=user.id, generation=user.generation, credentials=sealed)])

    def revoke_token(self, user: User, token_id: str) -> None:
        with self._changing:
            self._store([User(id=user.id, revoked_tokens=[token_id])])

    def revoke(self, name: str) -> None:
        with self._changing:
            named = [user for user in self.all() if user.name == name]
            if not named:
                raise NotFoundError("There is no user of that name. See `p3 user list`.")
            self._require_another_admin(name)
            self._store([User(id=user.id, revoked=True) for user in named])

    def absorb(self, users: Sequence[User]) -> None:
        """Learn users from a manifest or a backup. A revocation is never undone."""
        with self._changing:
            if news := [user for user in users if user != self._by_id.get(user.id)]:
                self._store(news)

    def _require_another_admin(self, name: str) -> None:
        admins = {
            user.name
            for user in self.all()
            if user.role == Role.ADMIN and not user.revoked and user.expires > time.time()
            if user.certificates  # Without a profile, an admin cannot make another.
        }
        if admins == {name}:
            raise InputError(f"{name} is the only admin. Add another admin first.")

    def _certify(self, signer: Authority, user: User, public_key: str, days: float) -> str:
        certificate = signer.certify(public_key, user.id, user.name, user.role, days)
        user.expires = authority.expiry(certificate)
        user.certificates.append(subject_of(certificate.encode()).certificate)
        self._store([user])
        return certificate

    def _store(self, users: Sequence[User]) -> None:
        with self._database.transaction() as changes:
            changes.executemany(
                f"""INSERT INTO users VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE
                SET expires = max(expires, excluded.expires), revoked = revoked OR excluded.revoked,
                {_LATER_EDIT},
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
                        json.dumps([*u.read_folders]),
                        json.dumps([*u.hidden]),
                    )
                    for u in users
                ],
            )
            changes.executemany(
                "REPLACE INTO certificates VALUES (?, ?)",
                [(digest, user.id) for user in users for digest in user.certificates],
            )
            changes.executemany(
                "REPLACE INTO revoked_tokens VALUES (?, ?)",
                [(token_id, user.id) for user in users for token_id in user.revoked_tokens],
            )
            changes.executemany(
                """INSERT INTO saved VALUES (?, ?, ?) ON CONFLICT (user) DO UPDATE SET
                sealed = excluded.sealed, revision = excluded.revision
                WHERE excluded.revision > revision""",
                [(u.id, u.saved, u.saved_revision) for u in users if u.saved_revision],
            )
            changes.executemany(
                """INSERT INTO credentials VALUES (?, ?, ?) ON CONFLICT (user) DO UPDATE SET
                generation = excluded.generation, sealed = excluded.sealed
                WHERE excluded.generation > generation
                OR (excluded.generation = generation AND sealed = x'')""",
                [(u.id, u.generation, u.credentials) for u in users],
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
                read_folders=json.loads(read),
                hidden=json.loads(hidden),
            )
            for user_id, name, role, expires, revoked, folders, revision, read, hidden in rows
        }
        for digest, user_id in self._database.rows("SELECT * FROM certificates ORDER BY digest"):
            by_id[user_id].certificates.append(digest)
        for token_id, user_id in self._database.rows("SELECT * FROM revoked_tokens ORDER BY id"):
            by_id[user_id].revoked_tokens.append(token_id)
        for user_id, sealed, revision in self._database.rows("SELECT * FROM saved"):
            by_id[user_id].saved, by_id[user_id].saved_revision = sealed, revision
        for user_id, generation, sealed in self._database.rows("SELECT * FROM credentials"):
            by_id[user_id].generation, by_id[user_id].credentials = generation, sealed
        self._folders = {
            u.id: Folders.of(u.folders, u.read_folders, u.hidden) for u in by_id.values()
        }
        self._by_id = by_id


def _after(number: int) -> int:
    """By the clock, so that it also outranks changes that a recovery has lost sight of."""
    return max(number + 1, time.time_ns() // 1000)


def _granted(
    role: str, folders: Sequence[str], read_folders: Sequence[str], hidden: Sequence[str]
) -> User:
    if role == Role.OFFICE and (folders or read_folders or hidden):
        raise InputError("An office server has no folders. Give them to its people instead.")
    if role == Role.ADMIN and (folders or read_folders or hidden):
        raise InputError("An admin has no folders. Give the roles reader and writer instead.")
    if read_folders and Role.READER not in split_roles(role):
        raise InputError("--read-folder is for a reader. Also give --role reader.")
    return User(
        role=role,
        folders=normalised(folders),
        read_folders=normalised(read_folders),
        hidden=hiding.checked(hidden),
    )
