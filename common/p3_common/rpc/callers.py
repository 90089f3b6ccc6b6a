"""Who is calling, by the certificate that TLS verified, or the session shown with it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Protocol

import grpc
from cryptography import x509
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.x509.oid import NameOID

from p3_common.errors import AccessError
from p3_common.identity.credentials import READERS, WRITERS, Role, split_roles

SESSION_HEADER = "p3-session-bin"


class SignedIn(Protocol):
    def require_live(self) -> None: ...


@dataclass(frozen=True)
class Caller:
    id: str
    name: str
    roles: frozenset[Role]
    expires: float
    certificate: bytes
    """Its SHA-256."""
    session: SignedIn | None = field(default=None, compare=False)
    """At the owner, if an office server calls for this person. The certificate is the server's."""

    @property
    def reads(self) -> bool:
        """One who does not is told nothing of what is stored."""
        return bool(self.roles & READERS)

    @property
    def writes(self) -> bool:
        return bool(self.roles & WRITERS)


_KNOWN = "p3_caller"


PersonOf = Callable[[Caller, bytes], Caller]
"""For whom that office server calls, if it shows that header."""


def identify(context: grpc.ServicerContext, person_of: PersonOf) -> Caller:
    """The answer is kept with the call, for `caller_of`."""
    caller = _certified(context)
    if Role.OFFICE in caller.roles:
        for key, shown in context.invocation_metadata():
            if key == SESSION_HEADER and isinstance(shown, bytes):
                caller = person_of(caller, shown)
                break
    return take_for(context, caller)


def caller_of(context: grpc.ServicerContext) -> Caller:
    caller: Caller = vars(context)[_KNOWN]
    return caller


def take_for(context: grpc.ServicerContext, caller: Caller) -> Caller:
    """For the rest of the call, `caller_of` gives this."""
    vars(context)[_KNOWN] = caller
    return caller


def _certified(context: grpc.ServicerContext) -> Caller:
    certificates = list(context.auth_context().get("x509_pem_cert", ()))
    if not certificates:
        raise AccessError("The call came without a certificate. Use a profile.")
    return subject_of(certificates[0])


@lru_cache(maxsize=4096)
def subject_of(pem: bytes) -> Caller:
    try:
        certificate = x509.load_pem_x509_certificate(pem)
        identifier, name, role = (
            str(certificate.subject.get_attributes_for_oid(oid)[0].value)
            for oid in (NameOID.USER_ID, NameOID.COMMON_NAME, NameOID.ORGANIZATIONAL_UNIT_NAME)
        )
        expires = certificate.not_valid_after_utc.timestamp()
        digest = certificate.fingerprint(SHA256())
        return Caller(identifier, name, split_roles(role), expires, digest)
    except (IndexError, ValueError):
        raise AccessError("The certificate names no known role. Ask for a new profile.") from None
