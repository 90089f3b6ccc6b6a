"""Streams one state of the collection to a backup, while everything else goes on."""

import time
from collections.abc import Iterator
from contextlib import suppress
from sqlite3 import OperationalError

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


def note_made(parts: Parts) -> None:
    with suppress(OperationalError):  # With a full disk the backup is good all the same.
        parts.catalog.set_fact("last_backup", time.time())


def last_made(parts: Parts) -> float | None:
    made: float | None = parts.catalog.fact("last_backup")
    return made


def start_counting(parts: Parts) -> None:
    """The first backup is due as long after the owner's first start as any other after its last."""
    if parts.catalog.fact("first_start") is None:
        with suppress(OperationalError):
            parts.catalog.set_fact("first_start", time.time())


def overdue_warning(parts: Parts) -> str | None:
    made = last_made(parts)
    days = (time.time() - (made or parts.catalog.fact("first_start") or time.time())) / 86400
    if not 0 < parts.settings.backup_days < days:
        return None
    last = f"the last was {days:.0f} days ago" if made else "this owner knows of none"
    return f"A backup is overdue: {last}. Run `p3 backup DIR`."


def _require_successor(manifest: Manifest, earlier: Manifest) -> None:
    """A collection that has lost its past must not overwrite the backup that still has it."""
    if earlier.collection != manifest.collection:
        raise InputError("That folder holds the backup of another collection. Choose another.")
    if earlier.digest != manifest.digest and not manifest.descends_from(earlier):
        raise InputError(
            "The collection does not follow from the state in that backup, which may hold "
            "documents that it has lost. Keep that folder, and back up into a new one."
        )
