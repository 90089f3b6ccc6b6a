"""The JSON files that hold credentials: profiles, bundles, key files and backups."""

import base64
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from p3_common.errors import AccessError, InputError, IntegrityError
from p3_common.formats import envelope
from p3_common.formats.framing import Format

T = TypeVar("T")

_PROTECTED = Format("protected file", b"P3PW", 1)
_MAX_SIZE = 16 << 20
# RFC 9106's second recommended setting. The format version fixes it, so no file can raise it.
_ARGON2ID = {"iterations": 3, "lanes": 4, "memory_cost": 64 << 10}


class PassphraseNeededError(AccessError):
    """The file is protected, and no passphrase was given."""


@dataclass(frozen=True, repr=False)
class Fields:
    """A parsed file, whose values are checked as they are taken."""

    where: str
    values: Mapping[str, Any]

    def get(self, name: str, kind: type[T]) -> T:
        value = self.values.get(name)
        if not isinstance(value, kind):
            raise self.damaged(name)
        return value

    def text(self, name: str) -> str:
        value = self.get(name, str)
        if not value.isascii() or "\0" in value:
            raise self.damaged(name)
        return value

    def texts(self, name: str) -> list[str]:
        return [Fields(self.where, {name: value}).text(name) for value in self.get(name, list)]

    def binary(self, name: str) -> bytes:
        try:
            return base64.b64decode(self.text(name), validate=True)
        except ValueError:
            raise self.damaged(name) from None

    def part(self, name: str) -> "Fields":
        return Fields(self.where, self.get(name, dict))

    def damaged(self, name: str) -> InputError:
        return InputError(
            f"{self.where} is damaged: `{name}` is missing or wrong. Use a good copy."
        )


def encode(kind: Format, values: Mapping[str, object]) -> bytes:
    document = {"format": kind.magic.decode(), "version": kind.version, **values}
    return json.dumps(document, indent=1, default=_base64).encode() + b"\n"


def protect(data: bytes, passphrase: str | None) -> bytes:
    if not passphrase:
        return data
    salt = os.urandom(16)
    sealed = envelope.seal(_PROTECTED, _stretch(passphrase, salt), data)
    return encode(_PROTECTED, {"salt": salt, "sealed": sealed})


def is_protected(path: Path) -> bool:
    return _parse(str(path), path.read_bytes()).values.get("format") == _PROTECTED.magic.decode()


def read(kind: Format, path: Path, passphrase: str | None = None) -> Fields:
    where = f"The {kind.what} {path}"
    try:
        with open(path, "rb") as file:
            fields = _parse(where, file.read(_MAX_SIZE))
    except OSError as error:
        raise InputError(f"{where} cannot be read: {error.strerror}.") from None
    if fields.values.get("format") == _PROTECTED.magic.decode():
        fields = _unprotect(fields, passphrase)
    if fields.values.get("format") != kind.magic.decode():
        raise InputError(f"{path} is not a p3search {kind.what}. Check the path.")
    kind.require_version(fields.get("version", int))
    return fields


def _parse(where: str, data: bytes) -> Fields:
    try:
        values = json.loads(data)
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict):
        raise InputError(f"{where} is damaged, or is another kind of file. Check the path.")
    return Fields(where, values)


def _unprotect(fields: Fields, passphrase: str | None) -> Fields:
    _PROTECTED.require_version(fields.get("version", int))
    if not passphrase:
        raise PassphraseNeededError(f"{fields.where} has a passphrase. Set P3_PASSPHRASE to it.")
    try:
        key = _stretch(passphrase, fields.binary("salt"))
        return _parse(fields.where, envelope.unseal(_PROTECTED, key, fields.binary("sealed")))
    except (IntegrityError, ValueError):
        raise AccessError(
            f"{fields.where} does not open: the passphrase is wrong, or the file is damaged."
        ) from None


def _stretch(passphrase: str, salt: bytes) -> bytes:
    import unicodedata

    from cryptography.hazmat.primitives.kdf.argon2 import Argon2id

    # The same passphrase must work from a keyboard that composes accents differently.
    typed = unicodedata.normalize("NFC", passphrase).encode(errors="surrogateescape")
    stretcher = Argon2id(salt=salt, length=32, ad=None, secret=None, **_ARGON2ID)
    return stretcher.derive(typed)


def _base64(value: bytes) -> str:
    return base64.b64encode(value).decode()
