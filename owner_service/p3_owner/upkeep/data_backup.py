"""Streams one state of the collection to a backup, while everything else goes on."""

from collections.abc import Iterator
from contextlib import suppress

from p3_common.errors import InputError, IntegrityError, NotFoundError, UnavailableError
from p3_common.formats.manifest import Manifest
from p3_common.wire import owner_pb2 as wire
from p3_owner.access.audit import backup as audit_backup
from p3_owner.parts import Parts

_PIECE_BYTES = 1 << 20


def backup(
    parts: Parts, request: wire.BackupRequest, warnings: list[str]
) -> Iterator[wire.BackupResponse]:
    # With a full disk it goes on, and the next commit publishes the users.
    with suppress(UnavailableError):
        parts.collection.publish_users()
    with parts.collection.holding() as snapshot:
        manifest, data = snapshot.manifest, snapshot.stored_manifest
        if request.manifest:
            _require_successor(manifest, Manifest.decode(request.manifest))
        had = {(file.name, file.digest) for file in request.segments}
        wanted = [entry for entry in manifest.segments if (entry.id.hex(), entry.digest) not in had]
        yield wire.BackupResponse(
            collection=manifest.collection,
            segments=[wire.FileDigest(name=e.id.hex(), digest=e.digest) for e in manifest.segments],
            bytes_to_copy=sum(entry.size for entry in wanted),
            warnings=warnings,
        )
        for entry in wanted:
            name = entry.id.hex()
            try:
                for span in parts.cloud.read_span(entry.id, 0, entry.size):
                    for start in range(0, len(span), _PIECE_BYTES):
                        piece = wire.FilePiece(name=name, data=span[start : start + _PIECE_BYTES])
                        yield wire.BackupResponse(piece=piece)
            except NotFoundError:
                raise IntegrityError(f"Segment {name} is missing. Run `p3 check`.") from None
            yield wire.BackupResponse(piece=wire.FilePiece(name=name, digest=entry.digest))
    key = parts.keys.keyring.audit_key
    for sealed, position in audit_backup.pieces(parts.audit, key, request.audit_position):
        yield wire.BackupResponse(sealed_audit=sealed, audit_position=position)
    yield wire.BackupResponse(manifest=data, manifest_number=manifest.number)


def _require_successor(manifest: Manifest, earlier: Manifest) -> None:
    """A collection that has lost its past must not overwrite the backup that still has it."""
    if earlier.collection != manifest.collection:
        raise InputError("That folder holds the backup of another collection. Choose another.")
    if earlier.digest != manifest.digest and not manifest.descends_from(earlier):
        raise InputError(
            "The collection does not follow from the state in that backup, which may hold "
            "documents that it has lost. Keep that folder, and back up into a new one."
        )
