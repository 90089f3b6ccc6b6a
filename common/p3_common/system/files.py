"""Files that must survive a crash or stay private, and the lock on a service's folder."""

import errno
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

from p3_common.errors import InputError
from p3_common.system import machine

LOCK_NAME = "lock"
_PID_BYTES = 20
_NO_FULL_SYNC = (errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOTTY, errno.EINVAL)


def sync(descriptor: int) -> None:
    """On macOS, `fsync` leaves the data in the drive's cache, where a power cut loses it."""
    system: Any = None if machine.WINDOWS else import_module("fcntl")
    if hasattr(system, "F_FULLFSYNC"):
        try:
            system.fcntl(descriptor, system.F_FULLFSYNC)
            return
        except OSError as error:
            if error.errno not in _NO_FULL_SYNC:  # As on some network shares.
                raise
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    if machine.WINDOWS:  # Windows cannot open a folder, and runs only the client.
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        sync(descriptor)
    finally:
        os.close(descriptor)


def make_private_folder(folder: Path) -> None:
    if not folder.is_dir():
        if not folder.parent.is_dir():
            make_private_folder(folder.parent)
        folder.mkdir(mode=0o700, exist_ok=True)
        sync_folder(folder.parent)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file of mode 0600 that takes the place of `path`, whole and synced, or not at all."""
    try:
        descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=".p3-")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    try:
        with os.fdopen(descriptor, "wb") as file:
            yield file
            file.flush()
            sync(descriptor)
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)
    sync_folder(path.parent)


def write_private(path: Path, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


def lock_folder(folder: Path, service: str) -> BinaryIO:
    """Hold a folder until the returned file is closed or the process ends."""
    make_private_folder(folder)
    file = os.fdopen(os.open(folder / LOCK_NAME, os.O_RDWR | os.O_CREAT, 0o600), "r+b", 0)
    for _ in range(10):
        if _try_lock(file, shared=False):
            file.write(f"{os.getpid():<{_PID_BYTES}}".encode())
            return file
        time.sleep(0.02)  # `lock_holder` takes the lock for an instant.
    file.close()
    raise InputError(f"Another {service} is using {folder}. Stop it first.")


def lock_holder(folder: Path) -> int | None:
    """The process that holds a folder. Unlike a pid file, a lock cannot outlive its process."""
    try:
        with open(folder / LOCK_NAME, "rb", 0) as file:
            if _try_lock(file, shared=True):
                return None
            return int(file.read(_PID_BYTES).strip() or 0) or None
    except FileNotFoundError:
        return None


def _try_lock(file: BinaryIO, *, shared: bool) -> bool:
    system: Any = import_module("msvcrt" if machine.WINDOWS else "fcntl")
    try:
        if machine.WINDOWS:
            file.seek(_PID_BYTES)  # Nobody else can read a locked byte, so it lies past the pid.
            system.locking(file.fileno(), system.LK_NBLCK, 1)
        else:
            system.flock(file, (system.LOCK_SH if shared else system.LOCK_EX) | system.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    finally:
        file.seek(0)
    return True
