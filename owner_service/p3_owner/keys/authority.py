"""The certificate authority."""

import ipaddress
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from p3_common.errors import InputError
from p3_common.identity import tls_keys
from p3_common.identity.credentials import Identity, Role

_AUTHORITY_DAYS = 50 * 365
# Not the moment of issue: what a clock that ran ahead has issued must work once it is set right.
_VALID_FROM = datetime(2000, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, repr=False)
class Authority:
    certificate: str
    private_key: str

    @classmethod
    def create(cls) -> "Authority":
        private_key, _ = tls_keys.generate()
        key = _signing_key(private_key)
        name = _name({NameOID.COMMON_NAME: f"p3search authority {os.urandom(8).hex()}"})
        builder = _builder(name, name, key.public_key(), _AUTHORITY_DAYS, authority=True)
        return cls(_signed(builder, key), private_key)

    def certify(
        self,
        public_key: str,
        user_id: str,
        name: str,
        role: str,
        days: float,
        hosts: Sequence[str] = (),
    ) -> str:
        subject = _name(
            {
                NameOID.ORGANIZATIONAL_UNIT_NAME: role,
                NameOID.COMMON_NAME: name,
                NameOID.USER_ID: user_id,
            }
        )
        key = _signing_key(self.private_key)
        issuer = x509.load_pem_x509_certificate(self.certificate.encode()).subject
        builder = _builder(subject, issuer, _public_key(public_key), days, authority=False)
        usages = [ExtendedKeyUsageOID.CLIENT_AUTH]
        if role in (Role.OWNER, Role.CLOUD):
            usages.append(ExtendedKeyUsageOID.SERVER_AUTH)
            names = [x509.DNSName(Role(role).tls_name), *map(_host, dict.fromkeys(hosts))]
            builder = builder.add_extension(x509.SubjectAlternativeName(names), critical=False)
        builder = builder.add_extension(x509.ExtendedKeyUsage(usages), critical=False)
        signer = x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key())
        return _signed(builder.add_extension(signer, critical=False), key)

    def service_identity(self, role: Role, days: float, hosts: Sequence[str] = ()) -> Identity:
        private_key, public_key = tls_keys.generate()
        hosts = (*hosts, "localhost", "127.0.0.1")
        certificate = self.certify(public_key, role, role, role, days, hosts)
        return Identity(self.certificate, certificate, private_key)

    def renewed_for_cloud(self, certificate: str, days: float) -> str:
        """The same key and hosts for longer, if this authority made it a cloud's certificate."""
        old = x509.load_pem_x509_certificate(certificate.encode())
        old.verify_directly_issued_by(x509.load_pem_x509_certificate(self.certificate.encode()))
        names = old.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        role_name, *hosts = (str(name.value) for name in names)
        if role_name != Role.CLOUD.tls_name or old.not_valid_after_utc < datetime.now(UTC):
            raise InputError("The cloud showed a certificate that is not its own.")
        public_key = old.public_key().public_bytes(
            serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo
        )
        return self.certify(public_key.decode(), Role.CLOUD, Role.CLOUD, Role.CLOUD, days, hosts)


def expiry(certificate: str) -> int:
    parsed = x509.load_pem_x509_certificate(certificate.encode())
    return int(parsed.not_valid_after_utc.timestamp())


def due_for_renewal(certificate: str, days: float) -> bool:
    """Half of its life is gone, or an earlier release dated it by a clock that ran ahead."""
    begins = x509.load_pem_x509_certificate(certificate.encode()).not_valid_before_utc.timestamp()
    return begins > time.time() or expiry(certificate) - time.time() < days * 86400 / 2


def _builder(
    subject: x509.Name,
    issuer: x509.Name,
    key: ec.EllipticCurvePublicKey,
    days: float,
    *,
    authority: bool,
) -> x509.CertificateBuilder:
    usage = x509.KeyUsage(
        digital_signature=not authority,
        key_cert_sign=authority,
        crl_sign=False,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(issuer)
        .public_key(key)
        .serial_number(x509.random_serial_number())
        .not_valid_before(_VALID_FROM)
        .not_valid_after(datetime.now(UTC) + timedelta(days=days))
        .add_extension(x509.BasicConstraints(authority, 0 if authority else None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key), critical=False)
    )


def _signed(builder: x509.CertificateBuilder, key: ec.EllipticCurvePrivateKey) -> str:
    return builder.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM).decode()


def _name(attributes: dict[x509.ObjectIdentifier, str]) -> x509.Name:
    return x509.Name([x509.NameAttribute(oid, str(value)) for oid, value in attributes.items()])


def _host(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host.strip("[]")))
    except ValueError:
        plain = host.isascii() and all(letter.isalnum() or letter in "._-" for letter in host)
        # `.invalid` holds the names by which callers tell the owner from the cloud.
        if not host or not plain or host.lower().rstrip(".").endswith(".invalid"):
            raise InputError(f"{host!r} is not a host name. Give it without a port.") from None
        return x509.DNSName(host)


def _signing_key(pem: str) -> ec.EllipticCurvePrivateKey:
    key = serialization.load_pem_private_key(pem.encode(), None)
    if not isinstance(key, ec.EllipticCurvePrivateKey):
        raise InputError("The key file is damaged. Recover the owner from its backup.")
    return key


def _public_key(pem: str) -> ec.EllipticCurvePublicKey:
    try:
        key = serialization.load_pem_public_key(pem.encode())
    except (ValueError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, ec.EllipticCurvePublicKey) or not isinstance(key.curve, ec.SECP256R1):
        raise InputError("A user's key must be a P-256 public key in PEM.")
    return key
