"""An admin's calls about users."""

from collections.abc import Iterable, Iterator

from p3_client.connection.session import Session, valid_text
from p3_common.identity import tls_keys
from p3_common.identity.credentials import Identity, Profile
from p3_common.rpc.peer import LONG_CALL, SHORT_CALL
from p3_common.wire import owner_pb2 as wire

Some = str | Iterable[str]


def add(session: Session, name: str, roles: Some, folders: Some = ()) -> Profile:
    """The new user's private key is made here, and the owner never sees it."""
    private_key, public_key = tls_keys.generate()
    request = wire.AddUserRequest(
        name=valid_text(name, "A name"),
        roles=_listed(roles, "A role"),
        folders=_listed(folders, "A folder"),
        public_key=public_key,
    )
    added = session.ask(lambda owner: owner.AddUser(request, timeout=SHORT_CALL), repeatable=False)
    identity = Identity(session.profile.identity.authority, added.certificate, private_key)
    addresses = added.owner_address, tuple(added.cloud_addresses)
    return Profile(name, added.user.role, added.user.expires, *addresses, identity)


def edit(session: Session, name: str, folders: Some, all_folders: bool = False) -> wire.User:
    request = wire.EditUserRequest(
        name=valid_text(name, "A name"),
        folders=_listed(folders, "A folder"),
        all_folders=all_folders,
    )
    return session.ask(lambda owner: owner.EditUser(request, timeout=SHORT_CALL)).user


def every(session: Session) -> list[wire.User]:
    request = wire.ListUsersRequest()
    return list(session.ask(lambda owner: owner.ListUsers(request, timeout=SHORT_CALL)).users)


def revoke(session: Session, name: str) -> None:
    request = wire.RevokeUserRequest(name=valid_text(name, "A name"))
    session.ask(lambda owner: owner.RevokeUser(request, timeout=SHORT_CALL))


def audit(
    session: Session, user: str, since: float, before: float | None = None, document: str = ""
) -> Iterator[wire.AuditEntry]:
    request = wire.AuditRequest(
        user=valid_text(user, "A name"),
        since=since,
        before=before,
        document=valid_text(document, "A name"),
    )
    for page in session.stream(lambda owner: owner.ReadAudit(request, timeout=LONG_CALL)):
        yield from page.entries


def _listed(values: Some, what: str) -> list[str]:
    return [valid_text(each, what) for each in ([values] if isinstance(values, str) else values)]
