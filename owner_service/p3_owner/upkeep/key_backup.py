"""The key backup: with it and the cloud, a lost owner can be rebuilt."""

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
from p3_owner.keys.keyring import Keyring
from p3_owner.storage.catalog import Catalog

_FORMAT = Format("backup", b"P3BK", 2)
REMINDER = "The master key has no backup, and nothing opens without it. Run: p3 key export -o FILE"
_FACT = "backed_up_epoch"


@dataclass(frozen=True, repr=False)
class Backup:
    keyring: Keyring
    users: Sequence[User]
    manifest: int
    """A recovered owner refuses a cloud that is older than this."""
    run: bytes
    """And one whose history does not lead through the run that wrote it."""

    @classmethod
    def read(cls, path: Path, passphrase: str | None) -> "Backup":
        fields = secret_files.read(_FORMAT, path, passphrase)
        try:
            users = UserList.FromString(fields.binary("users")).users
        except DecodeError:
            raise fields.damaged("users") from None
        run = fields.binary("run") if "run" in fields.values else b""
        return cls(Keyring.of(fields), list(users), fields.get("manifest", int), run)


def export(keyring: Keyring, catalog: Catalog, users: Users) -> bytes:
    written = catalog.fact("manifest")
    manifest = Manifest.decode(written) if written else None
    values = {
        **keyring.values(),
        "users": UserList(users=users.all()).SerializeToString(),
        "manifest": manifest.number if manifest else 0,
        "run": manifest.run if manifest else b"",
    }
    return secret_files.encode(_FORMAT, values)


def note_made(epoch: int | None, catalog: Catalog) -> None:
    """Only once the file is written. None says that no backup holds the present secrets."""
    catalog.set_fact(_FACT, epoch)


def is_due(keyring: Keyring, catalog: Catalog) -> bool:
    return bool(catalog.fact(_FACT) != keyring.epoch)


def receipt(keyring: Keyring) -> bytes:
    return keyring.digest(b"export", str(keyring.epoch).encode(), keyring.grant_key.secret)
