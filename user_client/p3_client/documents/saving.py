"""Writes documents into a folder, never outside it and never over another file."""

import hashlib
import os
import re
import unicodedata
from itertools import count
from pathlib import Path, PurePosixPath

from p3_common.errors import InputError
from p3_common.system import machine

_PART_BYTES = 255
_SUFFIX_BYTES = 16
_FORBIDDEN = re.compile(r"\x00|\A\.\.?\Z")
# Windows also drops a dot or space at the end, and takes `nul.txt` for a device.
_FORBIDDEN_ON_WINDOWS = re.compile(
    r'[\x00-\x1f<>:"\\|?*]|[. ]+\Z'
    r"|\A(?=(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|\Z)).",
    re.IGNORECASE,
)

Taken = dict[str, str | None]
"""The paths given out so far, each with its document's name, or None for a folder."""


def relative_path(
    name: str, taken: Taken, *, anywhere: bool = False, ending: str = ""
) -> PurePosixPath:
    """Where a document goes within a folder. Pass one `taken`, at first empty, for all of them.

    What this system forbids in a file's name is spelled %XX. A part that is too long, or that the
    system would confuse with an earlier one, gets a mark: `Note~1a2b3c4d.txt`. The same names in
    the same order always get the same paths. With `anywhere`, the path suits every system.
    An `ending` is added to the path, which still differs from that of a document so named.
    """
    parts = [part for part in (name + ending).split("/") if part] or ["%2F"]
    path = PurePosixPath()
    for depth, part in enumerate((_allowed(part, anywhere) for part in parts), 1):
        holder = name if depth == len(parts) else None
        for attempt in count(len(part.encode()) > _PART_BYTES):
            chosen = _marked(part, f"{attempt}/{holder or part}") if attempt else part
            if taken.setdefault(_as_compared(path / chosen, anywhere), holder) == holder:
                path /= chosen
                break
    return path


def save(folder: Path, name: str, content: bytes, taken: Taken | None = None) -> None:
    """A file that is already there with the same bytes counts as saved."""
    root = folder.resolve()
    path = root / relative_path(name, {} if taken is None else taken)
    try:
        if leads_out(path, root):
            raise InputError(f"{name} was not saved: its path leads out of {folder}.")
        if os.path.lexists(path):
            if path.is_symlink() or not path.is_file() or path.read_bytes() != content:
                raise InputError(f"{name} was not saved: {path} already exists. Move it away.")
            return
        make_folders(path.parent)
        _write_new(path, content)
    except OSError as error:
        raise InputError(f"{name} was not saved: {error.strerror}.") from None


def leads_out(path: Path, root: Path) -> bool:
    # `Path.resolve` raises RuntimeError at a link that leads to itself.
    return not Path(os.path.realpath(path.parent)).is_relative_to(root)


def make_folders(folder: Path) -> None:
    """`mkdir(parents=True)` recurses, and a name may have more folders than Python has frames."""
    missing = []
    for each in (folder, *folder.parents):
        try:
            each.stat()
            break
        except FileNotFoundError:
            missing.append(each)
    for each in reversed(missing):
        each.mkdir(exist_ok=True)


def private(path: str, flags: int) -> int:
    """An opener for decrypted documents."""
    return os.open(path, flags, 0o600)


def _write_new(path: Path, content: bytes) -> None:
    file = open(path, "xb", opener=private)  # noqa: SIM115 (Windows removes no open file.)
    try:
        with file:
            file.write(content)
    except BaseException:
        path.unlink()
        raise


def _allowed(part: str, anywhere: bool) -> str:
    forbidden = _FORBIDDEN_ON_WINDOWS if anywhere or machine.WINDOWS else _FORBIDDEN
    return forbidden.sub(lambda found: "".join(f"%{ord(sign):02X}" for sign in found[0]), part)


def _marked(part: str, seed: str) -> str:
    stem, suffix = os.path.splitext(part)
    if len(suffix.encode()) > _SUFFIX_BYTES:
        stem, suffix = part, ""
    end = f"~{hashlib.sha256(seed.encode()).hexdigest()[:8]}{suffix}"
    return stem.encode()[: _PART_BYTES - len(end.encode())].decode(errors="ignore") + end


def _as_compared(path: PurePosixPath, anywhere: bool) -> str:
    """The usual disks of Windows and macOS ignore case, and the latter how an accent is encoded."""
    if anywhere or machine.WINDOWS or machine.MACOS:
        return unicodedata.normalize("NFD", str(path).upper().casefold())
    return str(path)
