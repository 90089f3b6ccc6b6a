"""Keeps a folder that holds whole states of the cloud, and the sealed audit log.

Segments are written first and the manifest last, and only then is an earlier state removed. So
the folder can be restored from at every moment.
"""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from p3_client.admin.backup_folder import KINDS, LABEL, BackupFolder, State
from p3_client.connection.session import Session
from p3_common.errors import InputError, IntegrityError
from p3_common.formats.framing import Format
from p3_common.identity import secret_files
from p3_common.rpc.peer import LONG_CALL, SHORT_CALL
from p3_common.system import files
from p3_common.wire import owner_pb2 as wire

_FORMAT = Format("backup's label", b"P3BL", 1)
_DISK = "The backup's disk may be failing: check it, and keep a second backup elsewhere."


@dataclass
class BackupReport:
    segments: int = 0
    copied_segments: int = 0
    copied_bytes: int = 0
    warnings: list[str] = field(default_factory=list)
    damaged: list[str] = field(default_factory=list)
    """The folder's files that were found changed or missing."""
    states: int = 0


def back_up(
    session: Session,
    folder: Path,
    on_progress: Callable[[float, float], None] = lambda done, total: None,
    keep: int | None = None,
) -> BackupReport:
    """The folder remembers how many states to `keep`."""
    if keep is not None and keep < 1:
        raise InputError("--keep is a number of states, and at least 1.")
    if not (folder / LABEL).exists() and any(_foreign(folder)):
        raise InputError(f"{folder} holds other things than a backup. Choose an empty folder.")
    with files.lock_folder(folder, "`p3 backup`"):
        held = BackupFolder(folder)
        held.keep = keep or held.keep
        report = _Backup(held).update(session, on_progress)
    done = wire.BackupRequest(confirm=True)
    next(session.stream(lambda owner: owner.Backup(done, timeout=SHORT_CALL)), None)
    return report


def check(folder: Path) -> BackupReport:
    """Read every byte. It writes nothing, and needs neither a service nor a key."""
    held = BackupFolder(folder)
    if not (folder / LABEL).exists() or not (held.stored("manifests") or held.damaged()):
        raise InputError(f"{folder} holds no finished backup. Make one with `p3 backup`.")
    secret_files.read(_FORMAT, folder / LABEL)
    damaged = list(map(held.name_of, held.damaged()))
    warnings = [f"{name} is damaged or missing." for name in damaged]
    warnings += [f"`p3 backup` replaces what it can. {_DISK}"] * bool(warnings)
    if held.is_ledger_damaged or not held.has_all_digests:
        warnings.append(
            "The folder has no sound list of digests to check by. `p3 backup` makes one."
        )
    return BackupReport(len(held.stored("segments")), 0, 0, warnings, damaged, len(held.states()))


def _foreign(folder: Path) -> Iterator[Path]:
    own = (files.LOCK_NAME, "lost+found")
    return (p for p in folder.glob("*") if p.name not in own and not p.name.startswith("."))


class _Backup:
    def __init__(self, held: BackupFolder) -> None:
        self._held = held
        self._states = held.states()
        self._damaged = set(held.damaged())
        self._report = BackupReport()

    def update(self, session: Session, on_progress: Callable[[float, float], None]) -> BackupReport:
        held = self._held
        rotted = sorted(path for path in self._damaged if path.parent.name == "audit")
        audit = sorted({*held.stored("audit"), *rotted})
        request = self._request(audit[: audit.index(rotted[0])] if rotted else audit)
        replies = session.stream(lambda owner: owner.Backup(request, timeout=LONG_CALL))
        state = next(replies)
        self._claim(state.collection)
        self._report.segments, self._report.warnings = len(state.segments), list(state.warnings)
        needed = {held.path("segments", each.name): each.digest.hex() for each in state.segments}
        self._damaged |= {p for p in needed if p.exists() and held.digest(p).hex() != needed[p]}
        pieces = int(audit[-1].name[:8]) if audit else 0
        for reply in replies:
            if reply.piece.name:
                rest = (each.piece for each in chain([reply], replies))
                self._copy(
                    reply.piece.name, rest, lambda done: on_progress(done, state.bytes_to_copy)
                )
            elif reply.sealed_audit:
                name = f"{(pieces := pieces + 1):08}-{reply.audit_position}"
                # A restore takes each entry once, so any piece can fill a rotted one's place.
                for path in (held.path("audit", name), *rotted):
                    held.write(path, reply.sealed_audit)
                rotted = []
            else:
                latest = held.path("manifests", f"{reply.manifest_number:020}")
                self._finish(latest, reply.manifest, needed)
                return self._report
        raise IntegrityError("The owner ended the backup early. Run it again.")

    def _request(self, audit: list[Path]) -> wire.BackupRequest:
        held = self._held
        return wire.BackupRequest(
            segments=[
                wire.FileDigest(name=p.name, digest=held.digest(p)) for p in held.stored("segments")
            ],
            manifest=max(self._states).read_bytes() if self._states else b"",
            audit_position=audit[-1].name.partition("-")[2] if audit else "",
            will_confirm=True,
        )

    def _claim(self, collection: bytes) -> None:
        root = self._held.root
        if not (label := root / LABEL).exists():
            files.write_private(label, secret_files.encode(_FORMAT, {"collection": collection}))
        if secret_files.read(_FORMAT, label).binary("collection") != collection:
            raise InputError("That folder holds the backup of another collection. Choose another.")
        for kind in KINDS:
            files.make_private_folder(root / kind)
            for draft in (root / kind).glob(".p3-*"):
                draft.unlink()

    def _copy(
        self, name: str, pieces: Iterator[wire.FilePiece], on_progress: Callable[[int], None]
    ) -> None:
        digest = hashlib.sha256()
        with files.replacing(self._held.path("segments", name)) as file:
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

    def _finish(self, latest: Path, manifest: bytes, needed: State) -> None:
        held = self._held
        if any(path > latest for path in held.stored("manifests")):
            raise IntegrityError(
                "That backup has a later state than the collection, and its manifest is damaged. "
                "Keep that folder, and back up into a new one."
            )
        held.write(latest, manifest)
        states = {
            path: {p: needed.get(p, d) for p, d in own.items()}
            for path, own in self._states.items()
        }
        kept = dict(sorted((states | {latest: needed}).items())[-held.keep :])
        lost = {p for p in self._damaged if p.parent.name != "audit"} - {latest, *needed}
        held.keep_only(kept)
        self._report.damaged = sorted(map(held.name_of, self._damaged))
        self._report.states = len(kept)
        self._report.warnings += [
            *(
                f"{held.name_of(path)} in the backup was damaged or missing, and "
                + ("the latest state does not need it." if path in lost else "was replaced.")
                for path in sorted(self._damaged)
            ),
            *(
                f"The earlier state {held.name_of(path)} is not whole."
                for path in kept
                if lost & kept[path].keys()
            ),
            *[_DISK] * bool(self._damaged or held.is_ledger_damaged),
        ]
