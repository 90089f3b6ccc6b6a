"""Users, and the audit log."""

import math
from collections.abc import Iterator
from contextlib import suppress

from p3_common.errors import InputError, P3Error, UnavailableError
from p3_common.identity.credentials import join_roles
from p3_common.wire import owner_pb2 as wire
from p3_owner.servicer.base import Calls, Context


class PeopleCalls(Calls):
    def AddUser(self, request: wire.AddUserRequest, context: Context) -> wire.AddUserResponse:
        self._collection.sync()
        signer, days = self._intake.keys.keyring.authority, self._settings.user_days
        role = join_roles([*request.roles, *filter(None, [request.role])])
        folders = list(map(self._spellings(context).of_grant, request.folders))
        user, certificate = self._users.add(
            signer, request.name, role, request.public_key, days, folders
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
        )

    def EditUser(self, request: wire.EditUserRequest, context: Context) -> wire.EditUserResponse:
        if request.all_folders == bool(request.folders):
            raise InputError("Give either --folder or --all-folders.")
        folders = list(map(self._spellings(context).of_grant, request.folders))
        user = self._users.edit(request.name, folders)
        self._record(context, "edit-user", _described(user))
        self._publish(f"The folders of {user.name} are changed")
        return wire.EditUserResponse(user=user)

    def ListUsers(self, request: wire.ListUsersRequest, context: Context) -> wire.ListUsersResponse:
        self._record(context, "list-users")
        return wire.ListUsersResponse(users=self._users.all())

    def RevokeUser(
        self, request: wire.RevokeUserRequest, context: Context
    ) -> wire.RevokeUserResponse:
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
        self._record(context, "read-audit")
        wanted = (
            e.to_message() for e in entries if not request.document or e.is_about(request.document)
        )
        for page in self._pages(wanted, context):
            yield wire.AuditResponse(entries=page)

    def _publish(self, done: str) -> None:
        try:
            self._collection.publish_users()
        except P3Error as error:
            raise UnavailableError(
                f"{done}, but a recovery would not know it until the cloud is told. {error}"
            ) from None


def _described(user: wire.User) -> str:
    return f"{user.name} ({user.role}{' in ' * bool(user.folders)}{', '.join(user.folders)})"
