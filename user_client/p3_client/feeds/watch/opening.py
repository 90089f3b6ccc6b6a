"""Opens a log, packed or not, without getting in its writer's way."""

import bz2
import ctypes
import gzip
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from io import BufferedIOBase
from typing import Any, BinaryIO

from p3_client.feeds.watch.scans import Seen

READ_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

_GENERIC_READ = 0x80000000
_SHARE_READ_WRITE_DELETE = 7
_OPEN_EXISTING = 3


def _only_member(file: BinaryIO) -> Any:
    try:
        archive = zipfile.ZipFile(file)
        (member,) = archive.infolist()
        return archive.open(member)
    except (ValueError, RuntimeError):  # It has more members, a password or a rare method.
        raise zipfile.BadZipFile("It is not one packed file") from None


_UNPACKERS: dict[str, Callable[[BinaryIO], Any]] = {
    ".gz": gzip.open,
    ".bz2": bz2.open,
    ".xz": lzma.open,
    ".lzma": lzma.open,
    ".zip": _only_member,
}


def is_packed(name: str) -> bool:
    return _suffix(name) in _UNPACKERS


@contextmanager
def open_log(seen: Seen) -> Iterator[tuple[BufferedIOBase, os.stat_result]]:
    with open(seen.path, "rb", opener=_shared if hasattr(ctypes, "WinDLL") else None) as file:
        unpack = _UNPACKERS.get(_suffix(seen.name))
        with unpack(file) if unpack else file as content:
            yield content, os.fstat(file.fileno())


def _suffix(name: str) -> str:
    return name[name.rfind(".") :].lower()


def _shared(path: str, flags: int) -> int:
    """Python's own way of opening a file on Windows lets nobody rename or delete it meanwhile."""
    windows: Any = ctypes
    create = windows.WinDLL("kernel32", use_last_error=True).CreateFileW
    number, pointer = ctypes.c_uint32, ctypes.c_void_p
    create.argtypes = ctypes.c_wchar_p, number, number, pointer, number, number, pointer
    create.restype = pointer
    access = _GENERIC_READ, _SHARE_READ_WRITE_DELETE
    handle = create(os.fspath(path), *access, None, _OPEN_EXISTING, 0, None)
    if handle == pointer(-1).value:
        raise windows.WinError(windows.get_last_error())
    return int(import_module("msvcrt").open_osfhandle(handle, flags))
