"""The part of the client that only an admin can use."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from p3_client.admin import backup, upkeep, users
from p3_client.admin.backup import BackupReport
from p3_client.admin.signin import SignInCalls
from p3_client.admin.upkeep import Outcome
from p3_client.admin.users import Some
from p3_client.connection.session import valid_text
from p3_client.documents import dates
from p3_common.process import commands
from p3_common.wire import owner_pb2 as wire


@dataclass(frozen=True)
class User:
    name: str
    roles: tuple[str, ...]
    folders: tuple[str, ...]
    """None at all, and no `read_folders`, is the whole collection."""
    state: str
    """`active`, `expired` or `revoked`."""
    expires: datetime
    read_folders: tuple[str, ...] = ()
    hidden: tuple[str, ...] = ()
    signs_in: bool = False
    """Whether they have set a password for the office server."""

    @classmethod
    def of(cls, user: wire.User) -> "User":
        expires = datetime.fromtimestamp(user.expires, UTC)
        lapsed = expires < datetime.now(UTC)
        state = "revoked" if user.revoked else "expired" if lapsed else "active"
        roles, limits = tuple(user.role.split("+")), (tuple(user.read_folders), tuple(user.hidden))
        return cls(user.name, roles, tuple(user.folders), state, expires, *limits, user.signs_in)

    @property
    def where(self) -> str:
        """Its folders in words. Empty for the whole collection."""
        kinds = {"in": self.folders, "only reading": self.read_folders, "without": self.hidden}
        return "; ".join(f"{label} {', '.join(each)}" for label, each in kinds.items() if each)


@dataclass(frozen=True)
class AuditEntry:
    time: datetime
    user: str
    action: str
    detail: str
    how: str = ""
    """Of a read: `previewed`, `opened` or `downloaded`, as its client stated."""


class AdminCalls(SignInCalls):
    def add_user(
        self,
        name: str,
        roles: Some,
        output: str | os.PathLike[str],
        folders: Some = (),
        *,
        read_folders: Some = (),
        hide: Some = (),
        warn: Callable[[str], None] = lambda warning: None,
    ) -> None:
        """Write a new user's profile. With `folders`, the roles hold only there.

        `warn` is told of each folder or pattern that matches nothing stored.
        """
        commands.require_free(Path(output))
        profile = users.add(self._session, name, roles, folders, read_folders, hide, warn)
        commands.write_secret(Path(output), profile.encode())

    def edit_user(
        self,
        name: str,
        folders: Some = (),
        *,
        all_folders: bool = False,
        roles: Some = (),
        read_folders: Some | None = None,
        hide: Some | None = None,
        warn: Callable[[str], None] = lambda warning: None,
    ) -> User:
        """What is not given stays. An empty `read_folders` or `hide` leaves none."""
        edited = users.edit(
            self._session,
            name,
            folders,
            all_folders,
            roles=roles,
            read_folders=read_folders,
            hide=hide,
            warn=warn,
        )
        return User.of(edited)

    def revoke_user(self, name: str) -> None:
        users.revoke(self._session, name)

    def users(self) -> list[User]:
        return list(map(User.of, users.every(self._session)))

    def audit(
        self,
        *,
        user: str = "",
        document: str = "",
        in_: str = "",
        since: dates.When | None = None,
        until: dates.When | None = None,
    ) -> Iterator[AuditEntry]:
        """Oldest first. Both dates are included."""
        start = 0 if since is None else dates.span(since, "since")[0] / 1e6
        end = None if until is None else (dates.span(until, "until")[1] + 1) / 1e6
        for e in users.audit(self._session, user, start, end, document, in_):
            yield AuditEntry(datetime.fromtimestamp(e.time, UTC), e.user, e.action, e.detail, e.how)

    def backup(
        self, folder: str | os.PathLike[str], *, keep: int | None = None, check: bool = False
    ) -> BackupReport:
        """Copy the ciphertext and the sealed audit log into a folder: only what is new.

        With `check` it only verifies the folder. Either way the report names what was `damaged`.
        """
        if check:
            return backup.check(Path(folder))
        return backup.back_up(self._session, Path(folder), keep=keep)

    def reindex(self, *names: str, everything: bool = False) -> Outcome:
        """Read stored originals again: those without text, or that an older reader read."""
        request = wire.ReindexRequest(
            names=[valid_text(n, "A name") for n in names], all=everything
        )
        return upkeep.follow(self._session, request, Outcome())
