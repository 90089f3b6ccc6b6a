"""The owner's secrets, and the keys that it derives for documents and manifests."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from p3_common import schemes
from p3_common.errors import StaleError
from p3_common.formats.card_keys import CardKeys
from p3_common.formats.framing import Format
from p3_common.formats.grants import GrantKey
from p3_common.formats.manifest import SegmentEntry
from p3_common.formats.prf import derive
from p3_common.identity import secret_files
from p3_common.identity.secret_files import Fields
from p3_common.schemes.base import MasterKey, Scheme
from p3_common.system import files
from p3_common.wire.sealed_pb2 import Card
from p3_owner.keys.authority import Authority

_KEY_FILE = Format("key file", b"P3KF", 1)


class DocumentKeys:
    """For one segment. A card's key says nothing of its content's, so names can be shown alone."""

    def __init__(self, secret: bytes, is_outdated: bool) -> None:
        self._secret = secret
        self._is_outdated = is_outdated
        self.cards = CardKeys.from_root(derive(secret, "owner/cards"))

    def card(self, number: int) -> bytes:
        if self._is_outdated:
            return derive(self._secret, "owner/card", number.to_bytes(4, "big"))
        return self.cards.of(number)

    def flip_masks(self, number: int, card: Card) -> Card:
        """Puts them on, or takes them off. Readers open cards, and these count other documents."""

        def mask(field: bytes) -> int:
            pad = derive(self._secret, "owner/card-mask", number.to_bytes(4, "big"), field)
            return int.from_bytes(pad[:8], "big") | 1 << 63  # So its length tells nothing either.

        if card.text_copy.length:
            card.text_copy.offset ^= mask(b"offset")
        if card.arrived:
            card.arrived ^= mask(b"arrived")
        return card

    def content(self, number: int) -> bytes:
        return derive(self._secret, "owner/content", number.to_bytes(4, "big"))

    def text_copy(self, number: int) -> bytes:
        return derive(self._secret, "owner/text-copy", number.to_bytes(4, "big"))

    def vocabulary(self) -> bytes:
        return derive(self._secret, "owner/vocabulary")


@dataclass(frozen=True, repr=False)
class Keyring:
    collection: bytes
    scheme: Scheme
    authority: Authority
    grant_key: GrantKey
    digest_key: bytes
    """Keys the catalog's digests, which could otherwise confirm guesses at short records."""
    masters: Mapping[int, MasterKey]
    """By epoch. There are two while a rotation is under way."""

    @classmethod
    def create(cls, scheme_name: str, options: Mapping[str, str]) -> "Keyring":
        scheme = schemes.load(scheme_name)
        masters = {1: scheme.key_gen(options)}
        grant_key, digest_key = GrantKey(os.urandom(32)), os.urandom(32)
        return cls(os.urandom(16), scheme, Authority.create(), grant_key, digest_key, masters)

    @property
    def epoch(self) -> int:
        return max(self.masters)

    @property
    def options(self) -> dict[str, str]:
        return self.scheme.options(self.masters[self.epoch])

    def master(self, epoch: int) -> MasterKey:
        if epoch not in self.masters:
            raise StaleError("The master key was rotated during this request. Try again.")
        return self.masters[epoch]

    def document_keys(
        self, epoch: int, segment_id: bytes, *, is_outdated: bool = False
    ) -> DocumentKeys:
        secret = derive(self.master(epoch).secret, "owner/documents", segment_id)
        return DocumentKeys(secret, is_outdated)

    def keys_of(self, entry: SegmentEntry) -> DocumentKeys:
        return self.document_keys(entry.epoch, entry.id, is_outdated=entry.is_outdated)

    def manifest_key(self, epoch: int) -> bytes:
        return derive(self.master(epoch).secret, "owner/manifest")

    @property
    def audit_key(self) -> bytes:
        """It outlasts rotations, as the log does."""
        return derive(self.digest_key, "owner/audit")

    @property
    def sign_in_key(self) -> bytes:
        """It outlasts rotations, as passwords do."""
        return derive(self.digest_key, "owner/sign-in")

    def digest(self, *inputs: bytes) -> bytes:
        return derive(self.digest_key, "owner/digest", *inputs)

    def with_new_master(self) -> "Keyring":
        master = self.scheme.key_gen(self.options)
        return replace(self, masters={**self.masters, self.epoch + 1: master})

    def without_old_masters(self) -> "Keyring":
        return replace(self, masters={self.epoch: self.masters[self.epoch]})

    def values(self) -> dict[str, object]:
        return {
            "collection": self.collection,
            "scheme": self.scheme.name,
            "authority": asdict(self.authority),
            "grant_key": self.grant_key.secret,
            "digest_key": self.digest_key,
            "masters": {str(epoch): master.secret for epoch, master in self.masters.items()},
        }

    @classmethod
    def of(cls, fields: Fields) -> "Keyring":
        authority, masters = fields.part("authority"), fields.part("masters")
        if not masters.values or not all(map(str.isdecimal, masters.values)):
            raise fields.damaged("masters")
        return cls(
            fields.binary("collection"),
            schemes.load(fields.text("scheme")),
            Authority(authority.text("certificate"), authority.text("private_key")),
            GrantKey(fields.binary("grant_key")),
            fields.binary("digest_key"),
            {int(epoch): MasterKey(masters.binary(epoch)) for epoch in masters.values},
        )


class KeyFile:
    """The keyring in use. A change reaches the disk before anything can depend on it."""

    NAME = "keys.json"

    def __init__(self, folder: Path, keyring: Keyring, passphrase: str | None) -> None:
        self.keyring = keyring
        self._path = folder / self.NAME
        self._passphrase = passphrase

    @property
    def is_protected(self) -> bool:
        return bool(self._passphrase)

    @classmethod
    def read(cls, folder: Path, passphrase: str | None) -> "KeyFile":
        keyring = Keyring.of(secret_files.read(_KEY_FILE, folder / cls.NAME, passphrase))
        protected = secret_files.is_protected(folder / cls.NAME)
        return cls(folder, keyring, passphrase if protected else None)

    @classmethod
    def write(cls, folder: Path, keyring: Keyring, passphrase: str | None) -> "KeyFile":
        file = cls(folder, keyring, passphrase)
        file.replace(keyring)
        return file

    def replace(self, keyring: Keyring) -> None:
        data = secret_files.encode(_KEY_FILE, keyring.values())
        files.write_private(self._path, secret_files.protect(data, self._passphrase))
        self.keyring = keyring
