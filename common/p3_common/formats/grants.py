"""Trapdoors and tickets, sealed by the owner so that only the cloud opens them."""

import time
from dataclasses import dataclass

from google.protobuf.message import DecodeError

from p3_common.errors import AccessError, IntegrityError
from p3_common.formats import envelope
from p3_common.formats.framing import Format
from p3_common.wire.sealed_pb2 import Grant

TRAPDOOR = Format("trapdoor", b"P3TD", 2, oldest=2)
TICKET = Format("ticket", b"P3TK", 2, oldest=2)
PASS = Format("pass", b"P3PS", 1)
RENEWAL = Format("renewed certificate", b"P3RC", 1)

TOLERATED_SKEW = 10.0
"""Seconds that the cloud's clock may lag the owner's. More would stretch a grant's life."""


@dataclass(frozen=True, repr=False)
class GrantKey:
    """The one secret that the owner shares with the cloud."""

    secret: bytes

    def seal(self, kind: Format, grant: Grant, user_id: str, life: float) -> bytes:
        grant.user_id = user_id
        grant.issued = time.time()
        grant.expires = grant.issued + life
        return envelope.seal(kind, self.secret, grant.SerializeToString())

    def open(self, kind: Format, sealed: bytes, user_id: str, grace: float = 0) -> Grant:
        try:
            grant = Grant.FromString(envelope.unseal(kind, self.secret, sealed))
        except (IntegrityError, DecodeError) as error:
            raise AccessError(
                f"{error} Try again; if it lasts, give the cloud a new bundle from this owner."
            ) from None
        if grant.user_id != user_id:
            raise AccessError(f"The {kind.what} was issued to another user. Ask for your own.")
        now = time.time()
        if now < grant.issued - TOLERATED_SKEW:
            raise AccessError(
                f"Clock skew: the cloud's clock is {grant.issued - now:.0f} s behind the owner's. "
                "Set both clocks right."
            )
        if now > grant.expires + grace:
            raise AccessError(
                f"The {kind.what} expired {now - grant.expires:.0f} s ago. Try again; if it lasts, "
                "there is clock skew between the owner and the cloud."
            )
        return grant
