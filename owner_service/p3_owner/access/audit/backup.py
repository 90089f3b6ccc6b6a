"""The audit log in a backup: sealed pieces, each of which goes on from the one before."""

import os
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from p3_common.errors import IntegrityError
from p3_common.formats import envelope
from p3_common.formats.framing import Format
from p3_common.wire.sealed_pb2 import AuditPiece
from p3_owner.access.audit.log import GAP, OWNER, Audit, Entry

_FORMAT = Format("piece of the audit log", b"P3AP", 1)
_PIECE_ENTRIES = 5000


def pieces(audit: Audit, key: bytes, position: str) -> Iterator[tuple[bytes, str]]:
    """What follows a position, or everything if it is another log's. Each comes with its end."""
    number = position.partition("-")[0]
    past = int(number) if number.isdecimal() and len(number) < 19 else 0
    known = next(audit.entries(past - 1), None) if past else None
    entries = audit.entries(past if known and _position(known) == position else 0)
    while page := list(islice(entries, _PIECE_ENTRIES)):
        piece = AuditPiece(ids=[e.id for e in page])
        for e in page:
            piece.entries.add(time=e.time, user=e.user, action=e.action, detail=e.detail)
        yield envelope.seal(_FORMAT, key, piece.SerializeToString()), _position(page[-1])


def restore(audit: Audit, key: bytes, folder: Path) -> None:
    """Chain a backup's entries on. A piece that is lost or damaged is put on record."""
    audit.extend(_entries(key, folder, {entry.id for entry in audit.entries()}))


def _entries(
    key: bytes, folder: Path, seen: set[bytes]
) -> Iterator[tuple[float, str, str, str, bytes]]:
    paths = {int(path.name[:8]): path for path in folder.glob("[0-9]" * 8 + "-*")}
    for number in range(1, max(paths, default=0) + 1):
        try:
            piece = AuditPiece.FromString(envelope.unseal(_FORMAT, key, paths[number].read_bytes()))
        except (KeyError, IntegrityError):
            yield time.time(), OWNER, GAP, f"piece {number} of the backup is lost", os.urandom(8)
            continue
        for entry, entry_id in zip(piece.entries, piece.ids, strict=True):
            if entry_id not in seen:
                seen.add(entry_id)
                yield entry.time, entry.user, entry.action, entry.detail, entry_id


def _position(entry: Entry) -> str:
    return f"{entry.number}-{entry.mac[:8].hex()}"
