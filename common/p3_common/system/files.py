"""Files that must survive a crash or stay private, and the lock on a service's folder."""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from p3_common.errors import InputError

LOCK_NAME = "lock"


def sync_folder(folder: Path) -> None:
    if os.name != "posix":  # Windows cannot open a folder, and runs only the client.
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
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
            os.fsync(descriptor)
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)
    sync_folder(path.parent)


def write_private(path: Path, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


def lock_folder(folder: Path, service: str) -> BinaryIO:
    """Hold a folder until the returned file is closed or the process ends."""
    import fcntl

    make_private_folder(folder)
    file = os.fdopen(os.open(folder / LOCK_NAME, os.O_RDWR | os.O_CREAT, 0o600), "r+b", 0)
    for _ in range(10):
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.02)  # `lock_holder` takes the lock for an instant.
        else:
            file.write(f"{os.getpid():<20}".encode())
            return file
    file.close()
    raise InputError(f"Another {service} is using {folder}. Stop it first.")


def lock_holder(folder: Path) -> int | None:
    """The process that holds a folder. Unlike a pid file, a lock cannot outlive its process."""
    import fcntl

    try:
        with open(folder / LOCK_NAME, "rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return int(file.read().strip() or 0) or None
    except FileNotFoundError:
        pass
    return None
