"""Writes manifests, and decides whether one from the cloud can be believed."""

from collections.abc import Sequence

from p3_common.errors import IntegrityError
from p3_common.formats import documents, envelope, manifest
from p3_common.formats.framing import Format, UnknownVersionError
from p3_common.formats.manifest import SegmentEntry
from p3_common.formats.padding import size_class
from p3_common.text import words
from p3_common.wire.owner_pb2 import User
from p3_common.wire.sealed_pb2 import ManifestBody, UserList
from p3_owner.keys.keyring import Keyring

_USERS = Format("list of users", b"P3US", 1)


def write(
    keyring: Keyring, number: int, segments: Sequence[SegmentEntry], users: Sequence[User]
) -> bytes:
    key = keyring.manifest_key(keyring.epoch)
    listed = documents.prefixed(UserList(users=users).SerializeToString())
    padded = listed.ljust(size_class(len(listed), 1024, 1 << 16), b"\0")
    body = ManifestBody(
        number=number,
        collection=keyring.collection,
        scheme=keyring.scheme.name,
        word_rules=words.VERSION,
        epoch=keyring.epoch,
        segments=[entry.to_message() for entry in segments],
        users=envelope.seal(_USERS, key, padded),
    )
    return manifest.encode(body, key)


def verify(keyring: Keyring, number: int, data: bytes) -> list[User]:
    """Authenticate a manifest, and give the users that it lists."""
    body = manifest.body_of(data)
    if body.collection != keyring.collection:
        raise IntegrityError(
            "The cloud's manifest is damaged, or is another owner's. Run `p3 check`, or recover "
            "that owner from its backup."
        )
    if body.epoch not in keyring.masters:
        raise IntegrityError(
            f"The cloud's manifest is under master key {body.epoch}, and this owner has key "
            f"{keyring.epoch}: one of them is from before a rotation. Use the latest backup and "
            "the latest copy of the cloud."
        )
    key = keyring.manifest_key(body.epoch)
    manifest.authenticate(data, key)
    if body.number != number:
        raise IntegrityError("The cloud's manifest is stored under another's number.")
    if body.word_rules != words.VERSION:
        raise UnknownVersionError(
            f"The collection uses word rules version {body.word_rules}, and this p3search has "
            f"version {words.VERSION}. Upgrade p3search."
        )
    listed = documents.unprefixed(envelope.unseal(_USERS, key, body.users))
    return list(UserList.FromString(listed).users)
