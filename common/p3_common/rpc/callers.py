"""Who is calling, by the certificate that TLS verified."""

from dataclasses import dataclass
from functools import lru_cache

import grpc
from cryptography import x509
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.x509.oid import NameOID

from p3_common.errors import AccessError
from p3_common.identity.credentials import READERS, WRITERS, Role, split_roles


@dataclass(frozen=True)
class Caller:
    id: str
    name: str
    roles: frozenset[Role]
    expires: float
    certificate: bytes
    """Its SHA-256."""

    @property
    def reads(self) -> bool:
        """One who does not is told nothing of what is stored."""
        return bool(self.roles & READERS)

    @property
    def writes(self) -> bool:
        return bool(self.roles & WRITERS)


_KNOWN = "p3_caller"


def caller_of(context: grpc.ServicerContext) -> Caller:
    """Kept with the call, since gRPC is slow to give the certificate and it is asked for twice."""
    if (caller := vars(context).get(_KNOWN)) is None:
        caller = vars(context)[_KNOWN] = _certified(context)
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
