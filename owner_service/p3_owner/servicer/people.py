"""Users, and the audit log."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

from p3_common.errors import InputError, P3Error
from p3_common.identity.credentials import join_roles
from p3_common.rpc.callers import caller_of
from p3_common.wire import owner_pb2 as wire
from p3_owner.access.audit.trails import Trails, in_folder, of_document
from p3_owner.access.folders import Folders
from p3_owner.access.signin import sessions
from p3_owner.servicer.base import Calls, Context


class PeopleCalls(Calls):
    def Roles(self, request: wire.RolesRequest, context: Context) -> wire.RolesResponse:
        return wire.RolesResponse(role=join_roles(caller_of(context).roles))

    def AddUser(self, request: wire.AddUserRequest, context: Context) -> wire.AddUserResponse:
        self._collection.sync()
        signer, days = self._intake.keys.keyring.authority, self._settings.user_days
        role = join_roles([*request.roles, *filter(None, [request.role])])
        folders, read = self._granted(request, context)
        public_key = None if request.without_profile else request.public_key
        if public_key is not None:
            sessions.require_profile(caller_of(context), "Issuing a profile")
        sessions.require_may_manage(caller_of(context), role)
        user, certificate = self._users.add(
            signer, request.name, role, public_key, days, folders, read, request.hidden
        )
        self._record(context, "add-user", _described(user))
        # The user exists now, so the caller must get the certificate. Upkeep publishes it later.
        with suppress(P3Error):
            self._collection.publish_users()
        return wire.AddUserResponse(
            user=user,
            certificate=certificate,
            owner_address=self._settings.owner_for_users,
            cloud_addresses=self._settings.cloud_for_users,
            warnings=self._unmatched([*folders, *read], request.hidden),
        )

    def EditUser(self, request: wire.EditUserRequest, context: Context) -> wire.EditUserResponse:
        folders, read = self._granted(request, context)
        hidden, no_read = list(request.hidden), request.no_read_folders or request.all_folders
        if (folders and request.all_folders) or not (
            folders or read or hidden or no_read or request.hide_nothing or request.roles
        ):
            raise InputError("Give either --folder or --all-folders, or another thing to change.")
        if (read and no_read) or (hidden and request.hide_nothing):
            raise InputError("Those flags contradict each other. See `p3 user edit --help`.")
        self._require_may_manage(context, request.name)
        if request.roles:
            sessions.require_may_manage(caller_of(context), join_roles(request.roles))
        user = self._users.edit(
            request.name,
            folders if folders or request.all_folders else None,
            read if read or no_read else None,
            hidden if hidden or request.hide_nothing else None,
            request.roles,
        )
        self._record(context, "edit-user", _described(user))
        self._publish(f"The {'roles' if request.roles else 'folders'} of {user.name} are changed")
        return wire.EditUserResponse(
            user=_shown(user), warnings=self._unmatched([*folders, *read], hidden)
        )

    def ListUsers(self, request: wire.ListUsersRequest, context: Context) -> wire.ListUsersResponse:
        self._record(context, "list-users")
        return wire.ListUsersResponse(users=map(_shown, self._users.all()))

    def RevokeUser(
        self, request: wire.RevokeUserRequest, context: Context
    ) -> wire.RevokeUserResponse:
        self._require_may_manage(context, request.name)
        self._users.revoke(request.name)
        self._record(context, "revoke-user", request.name)
        self._publish(f"{request.name} is revoked")
        return wire.RevokeUserResponse()

    def ReadAudit(
        self, request: wire.AuditRequest, context: Context
    ) -> Iterator[wire.AuditResponse]:
        before = request.before if request.HasField("before") else math.inf
        where = "time >= ? AND time < ? AND ? IN ('', user)"
        entries = self._audit.entries(0, where, request.since, before, request.user)
        if request.folder:
            entries = filter(Trails(self._audit, in_folder(request.folder)).has, entries)
        if request.document:
            entries = filter(Trails(self._audit, of_document(request.document)).has, entries)
        self._record(context, "read-audit")
        for page in self._pages((entry.to_message() for entry in entries), context):
            yield wire.AuditResponse(entries=page)

    def _granted(
        self, request: wire.AddUserRequest | wire.EditUserRequest, context: Context
    ) -> tuple[list[str], list[str]]:
        stored = self._spellings(context).of_grant
        return list(map(stored, request.folders)), list(map(stored, request.read_folders))

    def _unmatched(self, folders: Sequence[str], patterns: Sequence[str]) -> list[str]:
        """A grant may come before its folder, but is more often a slip."""
        first = partial(self._collection.versions.listing.first_name, Folders(), in_trash=False)
        warnings = [
            f"Nothing is stored in the folder {folder} yet. Check its spelling with `p3 ls`."
            for folder in folders
            if first(folder.rstrip("/") + "/") is None
        ]
        with suppress(P3Error):  # The grant is made, so the caller must hear of it.
            segments = self._collection.snapshot().segments.values() if patterns else ()
            warnings += [
                f"No folder matches {pattern} yet, so it hides nothing. Check it with `p3 ls`."
                for pattern in patterns
                if not any((s.hidden_by((pattern,)) & s.entry.live).any() for s in segments)
            ]
        return warnings

    def _require_may_manage(self, context: Context, name: str) -> None:
        if user := self._users.active(name):
            sessions.require_may_manage(caller_of(context), user.role)


def _shown(user: wire.User) -> wire.User:
    shown = wire.User(signs_in=bool(user.credentials))
    shown.MergeFrom(user)
    shown.ClearField("credentials")
    shown.ClearField("saved")
    return shown


def _described(user: wire.User) -> str:
    kinds = {" in ": user.folders, "; reads ": user.read_folders, "; hidden ": user.hidden}
    grants = "".join(label + ", ".join(each) for label, each in kinds.items() if each)
    return f"{user.name} ({user.role}{grants})"
