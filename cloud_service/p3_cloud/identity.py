"""The cloud's certificate: its bundle's, until the owner sends a later one."""

import threading
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature

from p3_common.errors import InputError, P3Error
from p3_common.identity.credentials import Bundle, Identity
from p3_common.system import files


class RenewableIdentity:
    """It follows the bundle's file, so that renewals are for the key that a restart will find."""

    def __init__(self, bundle_file: Path, renewed_file: Path) -> None:
        self._bundle_file = bundle_file
        self._renewed_file = renewed_file
        self._lock = threading.Lock()
        self._seen = bundle_file.read_bytes() if bundle_file.is_file() else b""
        self._current = self._latest_for(Bundle.read(bundle_file).identity)

    def current(self) -> Identity:
        with self._lock, suppress(OSError, P3Error):
            if (data := self._bundle_file.read_bytes()) != self._seen:
                bundled = Bundle.read(self._bundle_file).identity
                if bundled.authority == self._current.authority:
                    self._current = self._latest_for(bundled)
                self._seen = data
        return self._current

    def renew(self, certificate: bytes) -> None:
        renewed = _with(self.current(), certificate)
        files.write_private(self._renewed_file, certificate)
        self._current = renewed

    def _latest_for(self, bundled: Identity) -> Identity:
        # A new bundle has a new key, which makes any renewed certificate void.
        with suppress(FileNotFoundError, InputError):
            return _with(bundled, self._renewed_file.read_bytes())
        return bundled


def _with(identity: Identity, pem: bytes) -> Identity:
    old = x509.load_pem_x509_certificate(identity.certificate.encode())
    authority = x509.load_pem_x509_certificate(identity.authority.encode())
    try:
        new = x509.load_pem_x509_certificate(pem)
        new.verify_directly_issued_by(authority)
    except (ValueError, TypeError, InvalidSignature):
        raise InputError("The new certificate is not from this cloud's owner.") from None
    if new.public_key() != old.public_key() or new.not_valid_after_utc < old.not_valid_after_utc:
        raise InputError("The new certificate is for another key, or ends sooner.")
    if new.not_valid_before_utc > datetime.now(UTC):
        raise InputError("The new certificate is not valid yet. Check the clocks.")
    return replace(identity, certificate=pem.decode())
