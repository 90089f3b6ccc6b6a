"""An office server's calls to sign people in and out. The owner checks everything."""

from collections.abc import Sequence

from p3_client.connection.session import Session
from p3_common.rpc.peer import SHORT_CALL
from p3_common.wire import signin_pb2 as wire


def announce(office: Session, address: str) -> None:
    request = wire.AnnounceRequest(address=address)
    office.ask(lambda owner: owner.Announce(request, timeout=SHORT_CALL))


def open_invitation(office: Session, invitation: str) -> wire.InvitationResponse:
    request = wire.InvitationRequest(invitation=invitation)
    return office.ask(lambda owner: owner.OpenInvitation(request, timeout=SHORT_CALL))


def accept(office: Session, invitation: str, password: str, code: str) -> wire.SessionResponse:
    request = wire.InvitationRequest(invitation=invitation, password=password, code=code)
    return office.ask(
        lambda owner: owner.AcceptInvitation(request, timeout=SHORT_CALL), repeatable=False
    )


def by_password(
    office: Session, name: str, password: str, code: str, marks: Sequence[bytes] = ()
) -> wire.SessionResponse:
    request = wire.SignInRequest(name=name, password=password, code=code, marks=marks)
    return office.ask(lambda owner: owner.SignIn(request, timeout=SHORT_CALL), repeatable=False)


def by_token(office: Session, token: str) -> wire.SessionResponse:
    request = wire.SignInRequest(token=token)
    return office.ask(lambda owner: owner.SignIn(request, timeout=SHORT_CALL))


def go_on(person: Session, code: str | None = None) -> None:
    """Raises SignedOutError if the session has ended. A code renews its second factor."""
    request = wire.ContinueRequest(code=code)
    person.ask(lambda owner: owner.Continue(request, timeout=SHORT_CALL), repeatable=code is None)


def sign_out(person: Session) -> None:
    request = wire.SignOutRequest()
    person.ask(lambda owner: owner.SignOut(request, timeout=SHORT_CALL))
