"""A file that keeps room on the owner's disk, and gives it up when the disk is full.

Nothing is served unaudited, so starts, searches and backups all need to write a little. Changes
to the collection stop sooner, and leave that room to them.
"""

import logging
import os
import shutil
from contextlib import suppress
from pathlib import Path

from p3_common.errors import UnavailableError
from p3_common.process import logs

NAME = "reserve"
_BYTES = 16 << 20
_FULL_BELOW = 1 << 20


def tend(folder: Path) -> None:
    """Give the room up if it is needed, and take it again once there is plenty."""
    if release_if_full(folder) or _free(folder) < 3 * _BYTES:
        return
    with suppress(OSError), open(folder / NAME, "ab", opener=_private) as file:
        if file.tell() >= _BYTES:
            return
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(file.fileno(), 0, _BYTES)
        else:
            file.write(bytes(_BYTES - file.tell()))


def release_if_full(folder: Path) -> bool:
    if _free(folder) >= _FULL_BELOW:
        return False
    try:
        (folder / NAME).unlink()
    except FileNotFoundError:
        return False
    logs.event("disk full: only reading goes on, in the room that was kept", logging.WARNING)
    return True


def require_room(folder: Path) -> None:
    if _free(folder) < 2 * _BYTES:
        raise UnavailableError(
            "The owner's disk is full, so it accepts no changes. Searches and backups go on. "
            f"Free at least {3 * _BYTES >> 20} MiB of space on it, and run the command again."
        )


def _free(folder: Path) -> int:
    return shutil.disk_usage(folder).free


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)
