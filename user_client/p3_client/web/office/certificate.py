"""The server's own certificate. It is no authority, so whoever trusts it trusts only its names."""

import ipaddress
import ssl
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from p3_common.errors import InputError
from p3_common.identity import tls_keys
from p3_common.identity.credentials import EXPIRY_WARNING_DAYS
from p3_common.system import files

_LIFE = timedelta(days=820)
"""Apple's systems refuse more than 825 days."""


def keep(path: Path, hosts: Sequence[str]) -> bool:
    """Keep a key and a certificate for these names in that file. Says whether they are new."""
    names = list(map(_general_name, dict.fromkeys(hosts)))
    with suppress(FileNotFoundError, ValueError, x509.ExtensionNotFound):
        kept = x509.load_pem_x509_certificate(path.read_bytes())
        named = kept.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        days = (kept.not_valid_after_utc - datetime.now(UTC)).days
        if set(named) == set(names) and days > EXPIRY_WARNING_DAYS:
            return False
    try:
        files.write_private(path, _new(names))
    except OSError:
        raise InputError(
            f"Cannot write the server's certificate to {path}. Name another folder with --data."
        ) from None
    return True


def context_of(certificate: Path, key: Path) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.load_cert_chain(certificate, key, password="")
    except OSError:
        raise InputError(
            f"Cannot use {certificate} with the key {key}. They must be readable PEM files that "
            "belong together, and the key must have no passphrase."
        ) from None
    return context


def public_part(path: Path) -> bytes:
    chain = x509.load_pem_x509_certificates(path.read_bytes())
    return b"".join(each.public_bytes(serialization.Encoding.PEM) for each in chain)


def _new(names: Sequence[x509.GeneralName]) -> bytes:
    private_key = tls_keys.generate()[0].encode()
    key = serialization.load_pem_private_key(private_key, None)
    if not isinstance(key, ec.EllipticCurvePrivateKey):
        raise TypeError("TLS keys are on an elliptic curve.")
    serial, start = x509.random_serial_number(), datetime.now(UTC) - timedelta(days=1)
    label = f"p3search office {serial % (1 << 32):08x}"
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, label)])
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), serial)
        .not_valid_before(start)
        .not_valid_after(start + _LIFE)
        .add_extension(x509.BasicConstraints(False, None), critical=True)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )
    return certificate.public_bytes(serialization.Encoding.PEM) + private_key


def _general_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host.strip("[]")))
    except ValueError:
        return x509.DNSName(host)
