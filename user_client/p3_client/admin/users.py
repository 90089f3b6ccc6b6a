"""An admin's calls about users."""

from collections.abc import Iterator

from p3_client.connection.session import Session, valid_text
from p3_common.identity import tls_keys
from p3_common.identity.credentials import Identity, Profile
from p3_common.rpc.peer import LONG_CALL, SHORT_CALL
from p3_common.wire import owner_pb2 as wire


def add(session: Session, name: str, role: str) -> Profile:
    """The new user's private key is made here, and the owner never sees it."""
    private_key, public_key = tls_keys.generate()
    request = wire.AddUserRequest(name=valid_text(name, "A name"), role=role, public_key=public_key)
    added = session.ask(lambda owner: owner.AddUser(request, timeout=SHORT_CALL), repeatable=False)
    identity = Identity(session.profile.identity.authority, added.certificate, private_key)
    addresses = added.owner_address, tuple(added.cloud_addresses)
    return Profile(name, role, added.user.expires, *addresses, identity)


def every(session: Session) -> list[wire.User]:
    request = wire.ListUsersRequest()
    return list(session.ask(lambda owner: owner.ListUsers(request, timeout=SHORT_CALL)).users)


def revoke(session: Session, name: str) -> None:
    request = wire.RevokeUserRequest(name=valid_text(name, "A name"))
    session.ask(lambda owner: owner.RevokeUser(request, timeout=SHORT_CALL))


def audit(session: Session, user: str, since: float) -> Iterator[wire.AuditEntry]:
    request = wire.AuditRequest(user=valid_text(user, "A name"), since=since)
    for page in session.stream(lambda owner: owner.ReadAudit(request, timeout=LONG_CALL)):
        yield from page.entries
