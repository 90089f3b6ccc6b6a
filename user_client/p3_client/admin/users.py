"""An admin's calls about users."""

from collections.abc import Callable, Iterable, Iterator

from p3_client.connection.session import Session, valid_text
from p3_common.errors import P3Error
from p3_common.identity import tls_keys
from p3_common.identity.credentials import Identity, Profile, join_roles
from p3_common.rpc.peer import LONG_CALL, SHORT_CALL
from p3_common.wire import owner_pb2 as wire

Some = str | Iterable[str]

_TOO_OLD = "The owner is too old to enforce that. Upgrade it, and run the command again."


def add(
    session: Session,
    name: str,
    roles: Some,
    folders: Some = (),
    read_folders: Some = (),
    hide: Some = (),
    warn: Callable[[str], None] = lambda warning: None,
) -> Profile:
    """The new user's private key is made here, and the owner never sees it."""
    request = _addition(name, roles, folders, read_folders, hide)
    private_key, request.public_key = tls_keys.generate()
    added = session.ask(lambda owner: owner.AddUser(request, timeout=SHORT_CALL), repeatable=False)
    if _ignored(request, added.user):
        revoke(session, name)
        raise P3Error(_TOO_OLD)
    for warning in added.warnings:
        warn(warning)
    identity = Identity(session.profile.identity.authority, added.certificate, private_key)
    addresses = added.owner_address, tuple(added.cloud_addresses)
    return Profile(name, added.user.role, added.user.expires, *addresses, identity)


def add_without_profile(
    session: Session,
    name: str,
    roles: Some,
    folders: Some,
    read_folders: Some,
    hide: Some,
    warn: Callable[[str], None],
) -> None:
    request = _addition(name, roles, folders, read_folders, hide)
    request.without_profile = True
    added = session.ask(lambda owner: owner.AddUser(request, timeout=SHORT_CALL), repeatable=False)
    for warning in added.warnings:
        warn(warning)


def _addition(
    name: str, roles: Some, folders: Some, read_folders: Some, hide: Some
) -> wire.AddUserRequest:
    return wire.AddUserRequest(
        name=valid_text(name, "A name"),
        roles=_listed(roles, "A role"),
        folders=_listed(folders, "A folder"),
        read_folders=_listed(read_folders, "A folder"),
        hidden=_listed(hide, "A pattern"),
    )


def edit(
    session: Session,
    name: str,
    folders: Some,
    all_folders: bool = False,
    *,
    roles: Some = (),
    read_folders: Some | None = None,
    hide: Some | None = None,
    warn: Callable[[str], None] = lambda warning: None,
) -> wire.User:
    request = wire.EditUserRequest(
        name=valid_text(name, "A name"),
        folders=_listed(folders, "A folder"),
        all_folders=all_folders,
        roles=_listed(roles, "A role"),
        read_folders=_listed(() if read_folders is None else read_folders, "A folder"),
        hidden=_listed(() if hide is None else hide, "A pattern"),
    )
    request.no_read_folders = read_folders is not None and not request.read_folders
    request.hide_nothing = hide is not None and not request.hidden
    edited = session.ask(lambda owner: owner.EditUser(request, timeout=SHORT_CALL))
    if _ignored(request, edited.user) or (roles and join_roles(request.roles) != edited.user.role):
        raise P3Error(_TOO_OLD)
    for warning in edited.warnings:
        warn(warning)
    return edited.user


def _ignored(request: wire.AddUserRequest | wire.EditUserRequest, user: wire.User) -> bool:
    return bool(
        (request.hidden and not user.hidden) or (request.read_folders and not user.read_folders)
    )


def every(session: Session) -> list[wire.User]:
    request = wire.ListUsersRequest()
    return list(session.ask(lambda owner: owner.ListUsers(request, timeout=SHORT_CALL)).users)


def revoke(session: Session, name: str) -> None:
    request = wire.RevokeUserRequest(name=valid_text(name, "A name"))
    session.ask(lambda owner: owner.RevokeUser(request, timeout=SHORT_CALL))


def audit(
    session: Session,
    user: str,
    since: float,
    before: float | None = None,
    document: str = "",
    folder: str = "",
) -> Iterator[wire.AuditEntry]:
    request = wire.AuditRequest(
        user=valid_text(user, "A name"),
        since=since,
        before=before,
        document=valid_text(document, "A name"),
        folder=valid_text(folder, "A folder"),
    )
    for page in session.stream(lambda owner: owner.ReadAudit(request, timeout=LONG_CALL)):
        yield from page.entries


def _listed(values: Some, what: str) -> list[str]:
    return [valid_text(each, what) for each in ([values] if isinstance(values, str) else values)]
