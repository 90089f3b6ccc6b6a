"""Writes manifests, and decides whether one from the cloud can be believed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from p3_common.errors import IntegrityError
from p3_common.formats import documents, envelope, manifest
from p3_common.formats.framing import Format, UnknownVersionError
from p3_common.formats.lineage import Lineage
from p3_common.formats.manifest import Manifest, SegmentEntry
from p3_common.formats.padding import size_class
from p3_common.text import words
from p3_common.wire.owner_pb2 import User
from p3_common.wire.sealed_pb2 import ManifestBody, Run, TrashList, TrashMark, UserList
from p3_owner.keys.keyring import Keyring

_USERS = Format("list of users", b"P3US", 1)
_TRASH = Format("list of the trash", b"P3TL", 1)


class ForeignManifestError(IntegrityError):
    """It may be intact, and meant for other keys. So nothing may take its place."""


class ForkError(IntegrityError):
    """The cloud's manifest is authentic, but of a history that does not lead through ours."""


@dataclass(frozen=True, repr=False)
class Verified:
    manifest: Manifest
    users: list[User]
    trash: Mapping[bytes, tuple[TrashMark, ...]]
    """By segment."""


def write(
    keyring: Keyring,
    number: int,
    lineage: Lineage,
    segments: Iterable[SegmentEntry],
    retired: Iterable[bytes],
    users: Sequence[User],
    trash: Sequence[TrashMark],
) -> bytes:
    key = keyring.manifest_key(keyring.epoch)
    body = ManifestBody(
        number=number,
        collection=keyring.collection,
        scheme=keyring.scheme.name,
        word_rules=words.VERSION,
        epoch=keyring.epoch,
        segments=[entry.to_message() for entry in segments],
        users=_seal(_USERS, key, UserList(users=users).SerializeToString()),
        trash=_seal(_TRASH, key, TrashList(marks=trash).SerializeToString()),
        lineage=[Run(id=run, first=first) for first, run in lineage.runs],
        retired=sorted(retired),
    )
    return manifest.encode(body, key)


def verify(keyring: Keyring, number: int, data: bytes) -> Verified:
    body = manifest.body_of(data)
    if body.collection != keyring.collection:
        raise ForeignManifestError(
            "The cloud's manifest is damaged, or is another owner's. Run `p3 check`, or recover "
            "that owner from its backup."
        )
    if body.epoch not in keyring.masters:
        raise (ForeignManifestError if body.epoch > keyring.epoch else IntegrityError)(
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
    users = UserList.FromString(_unseal(_USERS, key, body.users)).users
    trash = TrashList.FromString(_unseal(_TRASH, key, body.trash) if body.trash else b"").marks
    marks = groupby(sorted(trash, key=lambda mark: mark.segment), lambda mark: mark.segment)
    return Verified(Manifest.decode(data), list(users), {each: tuple(own) for each, own in marks})


def _seal(kind: Format, key: bytes, data: bytes) -> bytes:
    listed = documents.prefixed(data)
    return envelope.seal(kind, key, listed.ljust(size_class(len(listed), 1024, 1 << 16), b"\0"))


def _unseal(kind: Format, key: bytes, sealed: bytes) -> bytes:
    return documents.unprefixed(envelope.unseal(kind, key, sealed))
