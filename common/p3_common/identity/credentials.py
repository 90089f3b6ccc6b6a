"""Who may connect: roles, a user's profile, and the cloud's bundle."""

import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path

from p3_common.errors import InputError
from p3_common.formats.framing import Format
from p3_common.identity import secret_files
from p3_common.identity.secret_files import Fields

_PROFILE = Format("profile", b"P3PR", 1)
_BUNDLE = Format("cloud bundle", b"P3CB", 1)
_ADDRESS = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[A-Za-z0-9_.-]+):([0-9]{1,5})")


class Role(StrEnum):
    READER = "reader"
    WRITER = "writer"
    DEVICE = "device"
    """May only append, and add names that are new."""
    ADMIN = "admin"
    OFFICE = "office"
    """An office server. It reads nothing itself, and acts for those whom the owner signs in."""
    OWNER = "owner"
    CLOUD = "cloud"
    PROBE = "probe"
    """May only ask whether a service is healthy."""

    @property
    def tls_name(self) -> str:
        """Callers verify this name, not the host, so that the cloud can never pose as the owner."""
        return f"{self}.p3search.invalid"


PERSON_ROLES = (Role.READER, Role.WRITER, Role.DEVICE, Role.ADMIN)
USER_ROLES = (*PERSON_ROLES, Role.OFFICE)
READERS = frozenset({Role.READER, Role.ADMIN})
WRITERS = frozenset({Role.WRITER, Role.ADMIN})
EXPIRY_WARNING_DAYS = 30


def join_roles(roles: Iterable[str]) -> str:
    """As a certificate and a profile name them. An admin needs no other."""
    given = set(roles)
    if not given or not given <= set(USER_ROLES):
        raise InputError("The role must be reader, writer, device or admin, or else office.")
    if Role.OFFICE in given and len(given) > 1:
        raise InputError("An office server's profile reads nothing, so give it no other role.")
    return Role.ADMIN if Role.ADMIN in given else "+".join(r for r in USER_ROLES if r in given)


def split_roles(joined: str) -> frozenset[Role]:
    return frozenset(map(Role, joined.split("+")))


def split_address(address: str) -> tuple[str, int]:
    match = _ADDRESS.fullmatch(address)
    if not match or int(match[2]) > 65535:
        raise InputError(f"{address!r} is not an address. Write it as HOST:PORT.")
    return match[1], int(match[2])


def address_list(value: str) -> tuple[str, ...]:
    return tuple(value.replace(",", " ").split())


def reachable(listen: str) -> str:
    """The address at which this machine reaches a service that listens on `listen`."""
    host, port = split_address(listen)
    return f"127.0.0.1:{port}" if host in ("0.0.0.0", "[::]") else listen


@dataclass(frozen=True, repr=False)
class Identity:
    """One end of a mutual TLS connection, in PEM."""

    authority: str
    certificate: str
    private_key: str

    @classmethod
    def of(cls, fields: Fields) -> "Identity":
        values = {name: fields.text(name) for name in cls.__dataclass_fields__}
        for name, value in values.items():
            if not value.startswith("-----BEGIN ") or "-----END " not in value:
                raise fields.damaged(name)
        return cls(**values)


@dataclass(frozen=True)
class Profile:
    user: str
    role: str
    expires: int
    owner: str
    clouds: tuple[str, ...]
    identity: Identity

    @property
    def may_compare(self) -> bool:
        """Whether its user may be told what is stored while changing it."""
        roles = set(self.role.split("+"))
        return bool(roles & READERS and roles & WRITERS)

    def encode(self) -> bytes:
        return secret_files.encode(_PROFILE, asdict(self))

    @classmethod
    def read(cls, path: Path) -> "Profile":
        fields = secret_files.read(_PROFILE, path)
        return cls(
            fields.text("user"),
            fields.text("role"),
            fields.get("expires", int),
            fields.text("owner"),
            tuple(fields.texts("clouds")),
            Identity.of(fields.part("identity")),
        )


@dataclass(frozen=True, repr=False)
class Bundle:
    """All that the cloud is given. Nothing in it opens an index or a document."""

    identity: Identity
    grant_key: bytes

    def encode(self) -> bytes:
        return secret_files.encode(_BUNDLE, asdict(self))

    @classmethod
    def read(cls, path: Path) -> "Bundle":
        fields = secret_files.read(_BUNDLE, path)
        return cls(Identity.of(fields.part("identity")), fields.binary("grant_key"))
