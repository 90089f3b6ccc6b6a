"""The cloud's certificate: its bundle's, until the owner sends a later one."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature

from p3_common.errors import InputError
from p3_common.identity.credentials import Identity
from p3_common.system import files


class RenewableIdentity:
    def __init__(self, bundled: Identity, renewed_file: Path) -> None:
        self._current = bundled
        self._file = renewed_file
        # A new bundle has a new key, which makes any renewed certificate void.
        with suppress(FileNotFoundError, InputError):
            self._current = self._with(renewed_file.read_bytes())

    def current(self) -> Identity:
        return self._current

    def renew(self, certificate: bytes) -> None:
        renewed = self._with(certificate)
        files.write_private(self._file, certificate)
        self._current = renewed

    def _with(self, pem: bytes) -> Identity:
        old = x509.load_pem_x509_certificate(self._current.certificate.encode())
        authority = x509.load_pem_x509_certificate(self._current.authority.encode())
        try:
            new = x509.load_pem_x509_certificate(pem)
            new.verify_directly_issued_by(authority)
        except (ValueError, TypeError, InvalidSignature):
            raise InputError("The new certificate is not from this cloud's owner.") from None
        if (
            new.public_key() != old.public_key()
            or new.not_valid_after_utc < old.not_valid_after_utc
        ):
            raise InputError("The new certificate is for another key, or ends sooner.")
        return replace(self._current, certificate=pem.decode())
