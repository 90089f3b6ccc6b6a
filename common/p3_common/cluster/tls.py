"""A Dask cluster's TLS file: a key, its certificate, and the authority that signed only that.

Whoever can connect to a Dask scheduler can run code on all its workers. So every member is trusted
alike and holds the same file, and the authority's key is dropped once it has signed.
"""

import os
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from p3_common.cluster.purpose import Purpose
from p3_common.errors import InputError

_PEM = serialization.Encoding.PEM
_BACKDATED = timedelta(days=2)


def generate(purpose: Purpose, days: float) -> bytes:
    authority_key, member_key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    authority = _name(purpose, f"authority {os.urandom(8).hex()}")
    signer = x509.AuthorityKeyIdentifier.from_issuer_public_key(authority_key.public_key())
    now = datetime.now(UTC)

    def draft(subject: x509.Name, key: ec.EllipticCurvePrivateKey) -> x509.CertificateBuilder:
        signs = key is authority_key
        usage = x509.KeyUsage(not signs, False, False, False, False, signs, False, False, False)
        return (
            x509.CertificateBuilder()
            .subject_name(subject)
            .issuer_name(authority)
            .public_key(key.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(now - _BACKDATED)
            .not_valid_after(now + timedelta(days=days))
            .add_extension(x509.BasicConstraints(signs, 0 if signs else None), critical=True)
            .add_extension(usage, critical=True)
            .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False)
            .add_extension(signer, critical=False)
        )

    both_ends = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    member = draft(_name(purpose, "member"), member_key)
    member = member.add_extension(x509.ExtendedKeyUsage(both_ends), critical=False)
    return member_key.private_bytes(
        _PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    ) + b"".join(
        each.sign(authority_key, hashes.SHA256()).public_bytes(_PEM)
        for each in (member, draft(authority, authority_key))
    )


def require_valid(path: Path | None, purpose: Purpose) -> Path:
    """The path, if it holds a whole and unexpired file for a cluster of this purpose."""
    remedy = f"Make one with `{purpose.program} cluster keys -o FILE`, and give it to every member."
    if path is None:
        raise InputError(f"The {purpose} cluster needs a TLS file, as --{purpose}-tls. {remedy}")
    try:
        pem = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the TLS file {path}: {error.strerror}. {remedy}") from None
    try:
        key = serialization.load_pem_private_key(pem, None)
        member, authority = x509.load_pem_x509_certificates(pem)
        member.verify_directly_issued_by(authority)
        whole = key.public_key() == member.public_key()
    except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm):
        whole = False
    if not whole:
        raise InputError(f"{path} is not a cluster's TLS file. {remedy}")
    units = authority.subject.get_attributes_for_oid(NameOID.ORGANIZATIONAL_UNIT_NAME)
    if [unit.value for unit in units] != [_unit(purpose)]:
        raise InputError(
            f"{path} was not made for the {purpose} cluster, which must share no authority with "
            f"anything else. {remedy}"
        )
    if member.not_valid_after_utc < datetime.now(UTC):
        raise InputError(f"The TLS file {path} has expired. {remedy}")
    return path


def _unit(purpose: Purpose) -> str:
    return f"p3search {purpose} cluster"


def _name(purpose: Purpose, common_name: str) -> x509.Name:
    return x509.Name(
        [
            x509.NameAttribute(NameOID.ORGANIZATIONAL_UNIT_NAME, _unit(purpose)),
            x509.NameAttribute(NameOID.COMMON_NAME, common_name),
        ]
    )
