"""Where a broker is, and how to prove oneself to it."""

import os
import ssl
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

from p3_client.connection.session import valid_text
from p3_common.errors import InputError

StrPath = str | os.PathLike[str]

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_LONGEST_TOPIC = 65_535


@dataclass(frozen=True, repr=False)
class Broker:
    host: str
    port: int
    tls: ssl.SSLContext | None
    username: str | None
    password: str | None

    @classmethod
    def at(
        cls,
        url: str,
        username: str | None = None,
        password: str | None = None,
        ca_file: StrPath | None = None,
        cert_file: StrPath | None = None,
        key_file: StrPath | None = None,
    ) -> "Broker":
        try:
            parts = urlsplit(valid_text(url, "The broker"))
            host, port = parts.hostname or "", parts.port or _PORTS[parts.scheme]
            valid = parts.scheme in _PORTS and host.encode("idna") and parts.path in ("", "/")
        except (KeyError, ValueError):
            valid = False
        if not valid:
            raise InputError("Write the broker as mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS.")
        if parts.password is not None:
            raise InputError(
                "Other users could read a password in the broker's address. "
                "Use --password-file or P3_MQTT_PASSWORD."
            )
        username = username or unquote(parts.username or "") or None
        if password and not username:
            raise InputError("The broker's password goes with a user. Give --username.")
        if parts.scheme == "mqtts":
            return cls(host, port, _tls(ca_file, cert_file, key_file), username, password)
        if ca_file or cert_file or key_file:
            raise InputError("Certificates are for TLS. Write the broker as mqtts://HOST:PORT.")
        return cls(host, port, None, username, password)

    @property
    def address(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def _tls(ca: StrPath | None, cert: StrPath | None, key: StrPath | None) -> ssl.SSLContext:
    def no_passphrase() -> str:
        raise InputError(f"{key or cert} has a passphrase, which nobody is there to type.")

    if key and not cert:
        raise InputError("--key-file goes with --cert-file.")
    try:
        context = ssl.create_default_context(cafile=ca)
    except OSError:
        raise InputError(f"Cannot read {ca} as certificates in PEM. Check the file.") from None
    # Python 3.13 would refuse an authority that was made as Mosquitto's manual says.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    try:
        if cert:
            context.load_cert_chain(cert, key, no_passphrase)
    except OSError:
        raise InputError(
            f"Cannot read {cert} and its key as a certificate in PEM. Check the files."
        ) from None
    return context


def valid_topics(topics: Sequence[str]) -> list[str]:
    if not topics:
        raise InputError("Name a topic, such as 'ward/#'.")
    for topic in topics:
        levels = valid_text(topic, "A topic").split("/")
        mixed = any(len(level) > 1 and ("+" in level or "#" in level) for level in levels)
        if mixed or "#" in levels[:-1] or not 0 < len(topic.encode()) <= _LONGEST_TOPIC:
            raise InputError(
                f"{topic!r} is not a topic. A + stands for one whole level, and a # for the rest."
            )
    return sorted(set(topics))
