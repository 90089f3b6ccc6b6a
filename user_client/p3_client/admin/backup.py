"""Keeps a folder that holds one whole state of the cloud, and the sealed audit log.

Segments are written first and the manifest last, and only then is the earlier state removed. So
the folder can be restored from at every moment.
"""

import hashlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from p3_client.connection.session import Session
from p3_common.errors import InputError, IntegrityError
from p3_common.formats.framing import Format
from p3_common.identity import secret_files
from p3_common.rpc.peer import LONG_CALL
from p3_common.system import files
from p3_common.wire import owner_pb2 as wire

_FORMAT = Format("backup's label", b"P3BL", 1)
_LABEL = "p3-backup.json"
_NAMES = {"segments": r"[0-9a-f]{32}", "manifests": r"\d{20}", "audit": r"\d{8}-\d+-[0-9a-f]+"}


@dataclass
class BackupReport:
    segments: int = 0
    copied_segments: int = 0
    copied_bytes: int = 0
    warnings: list[str] = field(default_factory=list)


def back_up(
    session: Session,
    folder: Path,
    on_progress: Callable[[float, float], None] = lambda done, total: None,
) -> BackupReport:
    if not (folder / _LABEL).exists() and any(_foreign(folder)):
        raise InputError(f"{folder} holds other things than a backup. Choose an empty folder.")
    with files.lock_folder(folder, "`p3 backup`"):
        return _Backup(folder).update(session, on_progress)


def _foreign(folder: Path) -> Iterator[Path]:
    own = (files.LOCK_NAME, "lost+found")
    return (p for p in folder.glob("*") if p.name not in own and not p.name.startswith("."))


class _Backup:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._report = BackupReport()

    def update(self, session: Session, on_progress: Callable[[float, float], None]) -> BackupReport:
        manifests, audit = self._stored("manifests"), self._stored("audit")
        request = wire.BackupRequest(
            # Hashing what is there also finds a file that has rotted, which is then copied again.
            segments=[
                wire.FileDigest(name=p.name, digest=_hash(p)) for p in self._stored("segments")
            ],
            manifest=manifests[-1].read_bytes() if manifests else b"",
            audit_position=audit[-1].name.partition("-")[2] if audit else "",
        )
        replies = session.stream(lambda owner: owner.Backup(request, timeout=LONG_CALL))
        state = next(replies)
        self._claim(state.collection)
        self._report.segments, self._report.warnings = len(state.segments), list(state.warnings)
        pieces = int(audit[-1].name[:8]) if audit else 0
        for reply in replies:
            if reply.piece.name:
                rest = (each.piece for each in chain([reply], replies))
                self._copy(
                    reply.piece.name, rest, lambda done: on_progress(done, state.bytes_to_copy)
                )
            elif reply.sealed_audit:
                name = f"{(pieces := pieces + 1):08}-{reply.audit_position}"
                files.write_private(self._path("audit", name), reply.sealed_audit)
            else:
                latest = self._path("manifests", f"{reply.manifest_number:020}")
                files.write_private(latest, reply.manifest)
                self._keep_only({latest.name, *(segment.name for segment in state.segments)})
                return self._report
        raise IntegrityError("The owner ended the backup early. Run it again.")

    def _claim(self, collection: bytes) -> None:
        label = self._folder / _LABEL
        if not label.exists():
            files.write_private(label, secret_files.encode(_FORMAT, {"collection": collection}))
        if secret_files.read(_FORMAT, label).binary("collection") != collection:
            raise InputError("That folder holds the backup of another collection. Choose another.")
        for kind in _NAMES:
            files.make_private_folder(self._folder / kind)
            for draft in (self._folder / kind).glob(".p3-*"):
                draft.unlink()

    def _copy(
        self, name: str, pieces: Iterator[wire.FilePiece], on_progress: Callable[[int], None]
    ) -> None:
        digest = hashlib.sha256()
        with files.replacing(self._path("segments", name)) as file:
            while not (piece := next(pieces, wire.FilePiece(digest=b"none"))).digest:
                digest.update(data := piece.data)
                file.write(data)
                self._report.copied_bytes += len(data)
                on_progress(self._report.copied_bytes)
            if digest.digest() != piece.digest:
                raise IntegrityError(
                    f"Segment {name} is damaged in the cloud, so the backup keeps its earlier "
                    "state. Run `p3 check --full`."
                )
        self._report.copied_segments += 1

    def _keep_only(self, names: set[str]) -> None:
        for path in (*self._stored("segments"), *self._stored("manifests")):
            if path.name not in names:
                path.unlink()

    def _stored(self, kind: str) -> list[Path]:
        found = (self._folder / kind).glob("*")
        return sorted(path for path in found if re.fullmatch(_NAMES[kind], path.name))

    def _path(self, kind: str, name: str) -> Path:
        if not re.fullmatch(_NAMES[kind], name):
            raise IntegrityError("The owner sent a name that no backup holds. Upgrade p3search.")
        return self._folder / kind / name


def _hash(path: Path) -> bytes:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
