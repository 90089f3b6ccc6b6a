"""Writes found documents into a folder, never outside it and never over another file."""

import os
from pathlib import Path

from p3_common.errors import InputError


def save(folder: Path, name: str, content: bytes) -> None:
    """A file that is already there with the same bytes counts as saved."""
    root = folder.resolve()
    path = root.joinpath(*map(_harmless, filter(None, name.split("/"))))
    try:
        if path == root or not path.parent.resolve().is_relative_to(root):
            raise InputError(f"{name} was not saved: its path leads out of {folder}.")
        if os.path.lexists(path):
            if path.is_symlink() or not path.is_file() or path.read_bytes() != content:
                raise InputError(f"{name} was not saved: {path} already exists. Move it away.")
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path, "xb", opener=private) as file:
            try:
                file.write(content)
                file.flush()
            except OSError:
                path.unlink()
                raise
    except OSError as error:
        raise InputError(f"{name} was not saved: {error.strerror}.") from None


def private(path: str, flags: int) -> int:
    """An opener for decrypted documents."""
    return os.open(path, flags, 0o600)


def _harmless(part: str) -> str:
    if part in (".", ".."):
        return part.replace(".", "%2E")
    return part.replace("\\", "%5C").replace(":", "%3A") if os.name == "nt" else part
