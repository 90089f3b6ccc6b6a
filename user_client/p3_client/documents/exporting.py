"""Writes every original into a folder, and resumes where an earlier run stopped."""

import filecmp
import hashlib
import os
import stat
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from p3_client.connection.session import Session
from p3_client.documents import saving
from p3_client.documents.listing import Entry
from p3_client.documents.originals import FAILURES, FolderOriginals
from p3_common.errors import InputError
from p3_common.system import files

_DRAFT = ".p3-export-"


@dataclass
class ExportReport:
    """The counts are of files."""

    written: int = 0
    unchanged: int = 0
    failures: list[tuple[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What else was left out."""


def export(
    session: Session,
    folder: Path,
    where: str | None = None,
    on_progress: Callable[[float, float], None] = lambda done, total: None,
) -> ExportReport:
    """It never leaves the folder, and never overwrites a file that differs."""
    originals = FolderOriginals(session, where)
    entries = originals.entries
    files.make_private_folder(root := folder.resolve())
    for leftover in root.glob(f"{_DRAFT}*"):
        if leftover == _draft(root, leftover.name.rpartition("-")[2]):
            leftover.unlink()
    report, total = ExportReport(notes=originals.notes), sum(entry.size for entry in entries)
    taken: saving.Taken = {}
    paths = {entry: root / saving.relative_path(entry.name, taken) for entry in entries}
    wanted = [entry for entry in entries if not _looks_exported(entry, root, paths[entry])]
    report.unchanged, done = len(entries) - len(wanted), total - sum(e.size for e in wanted)
    for entry, parts in originals.fetched(wanted):
        try:
            is_new = _write(entry, parts, root, paths[entry])
            report.written += is_new
            report.unchanged += not is_new
        except FAILURES as error:
            report.failures.append((entry.name, str(error)))
        except OSError as error:
            report.failures.append((entry.name, f"{error.strerror}."))
        on_progress(done := done + entry.size, total)
    return report


def _write(entry: Entry, parts: Iterable[bytes], root: Path, path: Path) -> bool:
    """Says whether it was not there yet. A file appears whole, and with its document's date."""
    if saving.leads_out(path, root):
        raise InputError(f"Its path leads out of {root}.")
    date = entry.modified.timestamp() if entry.modified else None
    exists = os.path.lexists(path)
    if exists and (path.is_symlink() or not path.is_file()):
        raise _in_the_way(path)
    draft = _draft(root, os.urandom(8).hex())
    try:
        with open(draft, "xb", opener=saving.private) as file:
            file.writelines(parts)
        if exists and filecmp.cmp(draft, path, shallow=False):
            return False
        if exists and not (entry.records and _extends(draft, path)):
            raise _in_the_way(path)
        if date is not None:
            with suppress(OverflowError, OSError):
                os.utime(draft, (date, date))
        saving.make_folders(path.parent)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
    return True


def _draft(root: Path, token: str) -> Path:
    """Its name has a checksum, so that no file but a draft of this folder is taken for one."""
    checksum = hashlib.sha256(os.fsencode(root / token)).hexdigest()[:16]
    return root / f"{_DRAFT}{checksum}-{token}"


def _looks_exported(entry: Entry, root: Path, path: Path) -> bool:
    with suppress(OSError):
        status = path.lstat()
        return (
            stat.S_ISREG(status.st_mode)
            and status.st_size == entry.size
            and entry.modified is not None
            and abs(status.st_mtime - entry.modified.timestamp()) < 1e-3
            and not saving.leads_out(path, root)
        )
    return False


def _extends(longer: Path, start: Path) -> bool:
    """A stream may have grown since it was exported."""
    with open(longer, "rb") as new, open(start, "rb") as old:
        return all(new.read(len(chunk)) == chunk for chunk in iter(lambda: old.read(1 << 20), b""))


def _in_the_way(path: Path) -> InputError:
    return InputError(f"{path} already exists, and differs. Move it away.")
