"""Who is calling, by the certificate that TLS verified, and how much each caller may ask."""

import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache

import grpc
from cryptography import x509
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.x509.oid import NameOID

from p3_common.errors import AccessError, BusyError
from p3_common.identity.credentials import Role


@dataclass(frozen=True)
class Caller:
    id: str
    name: str
    role: Role
    expires: float
    certificate: bytes
    """Its SHA-256."""


def caller_of(context: grpc.ServicerContext) -> Caller:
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
        return Caller(identifier, name, Role(role), expires, certificate.fingerprint(SHA256()))
    except (IndexError, ValueError):
        raise AccessError("The certificate names no known role. Ask for a new profile.") from None


class Quotas:
    """A token bucket and a count of running calls for each caller."""

    def __init__(self, per_second: int, at_once: int, all_at_once: int) -> None:
        self._per_second = per_second
        self._at_once = at_once
        self._all_at_once = all_at_once
        self._lock = threading.Lock()
        self._running: Counter[str] = Counter()
        self._total = 0
        self._buckets: dict[str, tuple[float, float]] = {}

    @contextmanager
    def admit(self, caller_id: str) -> Iterator[None]:
        with self._lock:
            now = time.monotonic()
            tokens, filled = self._buckets.get(caller_id, (self._per_second, now))
            tokens = min(self._per_second, tokens + (now - filled) * self._per_second)
            if tokens < 1:
                raise BusyError(
                    f"Over the limit of {self._per_second} requests a second. Slow down."
                )
            if self._running[caller_id] >= self._at_once:
                raise BusyError(f"Over the limit of {self._at_once} requests at once. Send fewer.")
            if self._total >= self._all_at_once:
                raise BusyError("The service is at its limit of requests. Try again shortly.")
            self._buckets[caller_id] = (tokens - 1, now)
            self._running[caller_id] += 1
            self._total += 1
        try:
            yield
        finally:
            with self._lock:
                self._running[caller_id] -= 1
                self._total -= 1
