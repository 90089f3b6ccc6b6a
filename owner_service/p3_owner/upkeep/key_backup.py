"""The backup: with it and the cloud, a lost owner can be rebuilt."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from google.protobuf.message import DecodeError

from p3_common.formats.framing import Format
from p3_common.formats.manifest import Manifest
from p3_common.identity import secret_files
from p3_common.wire.owner_pb2 import User
from p3_common.wire.sealed_pb2 import UserList
from p3_owner.access.users import Users
from p3_owner.collection.catalog import Catalog
from p3_owner.keys.keyring import Keyring

_FORMAT = Format("backup", b"P3BK", 1)
REMINDER = "The master key has no backup, and nothing opens without it. Run: p3 key export -o FILE"
_FACT = "backed_up_epoch"


@dataclass(frozen=True, repr=False)
class Backup:
    keyring: Keyring
    users: Sequence[User]
    manifest: int
    """A recovered owner refuses a cloud that is older than this."""

    @classmethod
    def read(cls, path: Path, passphrase: str | None) -> "Backup":
        fields = secret_files.read(_FORMAT, path, passphrase)
        try:
            users = UserList.FromString(fields.binary("users")).users
        except DecodeError:
            raise fields.damaged("users") from None
        return cls(Keyring.of(fields), list(users), fields.get("manifest", int))


def export(keyring: Keyring, catalog: Catalog, users: Users) -> bytes:
    written = catalog.fact("manifest")
    values = {
        **keyring.values(),
        "users": UserList(users=users.all()).SerializeToString(),
        "manifest": Manifest.decode(written).number if written else 0,
    }
    note_made(keyring, catalog)
    return secret_files.encode(_FORMAT, values)


def note_made(keyring: Keyring, catalog: Catalog) -> None:
    catalog.set_fact(_FACT, keyring.epoch)


def is_due(keyring: Keyring, catalog: Catalog) -> bool:
    return bool(catalog.fact(_FACT) != keyring.epoch)
