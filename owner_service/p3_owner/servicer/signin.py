"""Invitations, tokens and sessions."""

from contextlib import suppress

from p3_common.errors import InputError, P3Error
from p3_common.rpc.callers import caller_of
from p3_common.wire import signin_pb2 as wire
from p3_owner.access.signin import sessions
from p3_owner.access.signin.gate import Gate
from p3_owner.intake.options import Intake
from p3_owner.servicer.base import Context
from p3_owner.servicer.people import PeopleCalls
from p3_owner.upkeep.merging import Merger
from p3_owner.upkeep.upgrade import Upgrade


class SignInCalls(PeopleCalls):
    def __init__(self, intake: Intake, merger: Merger, upgrade: Upgrade, gate: Gate) -> None:
        super().__init__(intake, merger, upgrade)
        self._gate = gate

    def Invite(self, request: wire.InviteRequest, context: Context) -> wire.InviteResponse:
        self._require_may_manage(context, request.name)
        invited = self._gate.invite(request.name, request.reset)
        self._record(context, "reset-user" if invited.was_reset else "invite-user", request.name)
        if invited.was_reset:
            self._publish(f"The sign-in of {request.name} is reset")
        return invited

    def AddToken(self, request: wire.AddTokenRequest, context: Context) -> wire.AddTokenResponse:
        user = self._gate.person_named(request.name)
        token, secret = self._gate.tokens.add(user, request.label, request.days)
        self._record(context, "add-token", f"{token.user} (token {token.id})")
        return wire.AddTokenResponse(token=token, secret=secret)

    def ListTokens(
        self, request: wire.ListTokensRequest, context: Context
    ) -> wire.ListTokensResponse:
        if request.name:
            self._users.named(request.name)
        self._record(context, "list-tokens")
        tokens = (each for each in self._gate.tokens.all() if request.name in ("", each.user))
        return wire.ListTokensResponse(tokens=tokens)

    def RevokeToken(
        self, request: wire.RevokeTokenRequest, context: Context
    ) -> wire.RevokeTokenResponse:
        token = self._gate.tokens.named(request.id)
        self._require_may_manage(context, token.user)
        self._gate.revoke(token)
        self._record(context, "revoke-token", f"{token.user} (token {token.id})")
        self._publish("The token is revoked")
        return wire.RevokeTokenResponse()

    def Announce(self, request: wire.AnnounceRequest, context: Context) -> wire.AnnounceResponse:
        self._gate.announce(caller_of(context), request.address)
        return wire.AnnounceResponse()

    def OpenInvitation(
        self, request: wire.InvitationRequest, context: Context
    ) -> wire.InvitationResponse:
        return self._gate.open_invitation(request.invitation)

    def AcceptInvitation(
        self, request: wire.InvitationRequest, context: Context
    ) -> wire.SessionResponse:
        granted = self._gate.accept(caller_of(context), request)
        with suppress(P3Error):  # The password is set, and upkeep publishes it later.
            self._collection.publish_users()
        return granted

    def SignIn(self, request: wire.SignInRequest, context: Context) -> wire.SessionResponse:
        if request.token:
            return self._gate.sign_in_by_token(caller_of(context), request.token)
        return self._gate.sign_in(caller_of(context), request)

    def Continue(self, request: wire.ContinueRequest, context: Context) -> wire.ContinueResponse:
        session = _session_of(context)
        if request.HasField("code"):
            self._gate.prove(session, request.code)
        return wire.ContinueResponse()

    def SignOut(self, request: wire.SignOutRequest, context: Context) -> wire.SignOutResponse:
        _session_of(context).ended = True
        self._record(context, "sign-out")
        return wire.SignOutResponse()


def _session_of(context: Context) -> sessions.Session:
    if not (session := sessions.of(caller_of(context))):
        raise InputError("This call is for a session, and came with a profile. Sign in first.")
    return session
