"""The owner's own file of each segment: named sections, sealed in pages, behind one cache."""

import json
import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping, Set
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from p3_common.errors import IntegrityError, UnavailableError
from p3_common.formats.framing import Format
from p3_common.formats.prf import derive
from p3_common.system import files

T = TypeVar("T")
Sections = Mapping[str, bytes]

FOLDER = "segments"
TAG_SIZE = 8
_FORMAT = Format("local file of a segment", b"P3SL", 1)
_CACHE_BYTES = 64 << 20
_ITEM_BYTES = 256
"""What the cache spends on an item beside its bytes."""
_PAGE = 1 << 15
_SEALED_PAGE = _PAGE + 16
_SALT_SIZE = 16
_START = len(_FORMAT.header) + _SALT_SIZE
_DIRECTORY_NONCE = b"\xff" * 12


def _cipher(key: bytes, salt: bytes) -> AESGCM:
    return AESGCM(derive(key, "owner/local-pages", _FORMAT.header, salt))


class Cache:
    def __init__(self) -> None:
        self._room = _CACHE_BYTES
        self._items: OrderedDict[Hashable, bytes] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, make: Callable[[], bytes]) -> bytes:
        with self._lock:
            if key in self._items:
                self._items.move_to_end(key)
                return self._items[key]
        made = make()
        with self._lock:
            if key not in self._items:
                self._items[key] = made
                self._room -= len(made) + _ITEM_BYTES
            while self._room < 0:
                self._room += len(self._items.popitem(last=False)[1]) + _ITEM_BYTES
        return made


class FileDraft:
    """A file that is being written. It takes its place whole or not at all."""

    def __init__(self, path: Path, key: bytes, sections: Sections) -> None:
        salt = os.urandom(_SALT_SIZE)
        self._path, self._draft = path, path.with_suffix(f".{salt.hex()}")
        self._cipher = _cipher(key, salt)
        self._directory: dict[str, tuple[int, int]] = {}
        self._size = 0
        self._waiting = bytearray()
        self._sealed = [_FORMAT.header + salt]
        self.add(sections)

    def add(self, sections: Sections) -> None:
        for name, data in sections.items():
            self._directory[name] = self._size, len(data)
            self._size += len(data)
            self._waiting += data
            while len(self._waiting) >= _PAGE:
                self._seal_page()
        if len(self._sealed) > 1:
            self._write()

    def finish(self, *, durable: bool = False) -> None:
        """A file that a power cut spoils is made again, so a commit need not wait for a sync."""
        self._seal_page()
        listed = self._cipher.encrypt(_DIRECTORY_NONCE, json.dumps(self._directory).encode(), None)
        self._sealed += listed, len(listed).to_bytes(4, "big")
        self._write(durable=durable)
        self._draft.replace(self._path)
        if durable:
            files.sync_folder(self._path.parent)

    def _seal_page(self) -> None:
        nonce = ((self._size - len(self._waiting)) // _PAGE).to_bytes(12, "big")
        self._sealed.append(self._cipher.encrypt(nonce, bytes(self._waiting[:_PAGE]), None))
        del self._waiting[:_PAGE]

    def _write(self, *, durable: bool = False) -> None:
        try:
            descriptor = os.open(self._draft, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)
            with open(descriptor, "wb") as file:
                file.writelines(self._sealed)
                file.flush()
                if durable:
                    os.fsync(descriptor)
        except OSError as error:
            self._draft.unlink(missing_ok=True)
            raise UnavailableError(
                f"The owner's disk reports: {error.strerror}. Put that right, and try again."
            ) from None
        self._sealed = []


@dataclass(frozen=True, repr=False)
class _Opened:
    salt: bytes
    cipher: AESGCM
    directory: Mapping[str, tuple[int, int]]
    end: int
    """Of the pages."""


class LocalFile:
    """All snapshots that have a segment share this. A read that meets damage makes it again."""

    def __init__(
        self,
        path: Path,
        tag: bytes,
        key: Callable[[], bytes],
        cache: Cache,
        remake: Callable[[], Sections],
    ) -> None:
        self.tag = tag
        """The catalog keeps it, and the key depends on it, so no other catalog's file opens."""
        self.is_lost = False
        self._path, self._key, self._cache, self._remake = path, key, cache, remake
        self._opened: _Opened | None = None
        self._remaking = threading.Lock()

    def draft(self, sections: Sections) -> FileDraft:
        return FileDraft(self._path, self._key(), sections)

    def replace(self, sections: Sections) -> None:
        """Write it anew, with these sections added or changed."""
        kept = {name: self.read(name) for name in self.sizes() if name not in sections}
        self.draft({**kept, **sections}).finish(durable=True)
        self._opened = None

    def sizes(self) -> dict[str, int]:
        return self._healing(lambda at: {name: size for name, (_, size) in at.directory.items()})

    def read(self, name: str) -> bytes:
        """A whole section, which the cache keeps in one piece."""
        return self._healing(
            lambda at: self._cache.get((at.salt, name), lambda: self._span(at, *at.directory[name]))
        )

    def read_part(self, name: str, start: int, stop: int) -> bytes:
        """Only the pages that hold these bytes of a section are read and cached."""

        def part(at: _Opened) -> bytes:
            def page(n: int) -> bytes:
                return self._cache.get((at.salt, n), lambda: self._span(at, n * _PAGE, _PAGE))

            offset, size = at.directory[name]
            low, high = offset + start, offset + min(stop, size)
            data = b"".join(map(page, range(low // _PAGE, -(-high // _PAGE))))
            return data[low % _PAGE :][: max(high - low, 0)]

        return self._healing(part)

    def verify(self) -> None:
        """Read every page from the disk."""
        self._opened = None
        self._healing(lambda at: [len(self._span(at, *each)) for each in at.directory.values()])

    def _healing(self, read: Callable[[_Opened], T]) -> T:
        try:
            return read(self._open())
        except (OSError, InvalidTag, IntegrityError):
            with self._remaking:
                self._opened = None  # Another thread may just have replaced it.
                try:
                    return read(self._open())
                except (OSError, InvalidTag, IntegrityError):
                    self.is_lost = True
                self.draft(self._remake()).finish(durable=True)
                self._opened, self.is_lost = None, False
                return read(self._open())

    def _open(self) -> _Opened:
        if opened := self._opened:
            return opened
        with self._path.open("rb") as file:
            salt = _FORMAT.body(file.read(_START))
            cipher, last = _cipher(self._key(), salt), file.seek(-4, os.SEEK_END)
            end = file.seek(max(last - int.from_bytes(file.read(4), "big"), 0))
            listed = cipher.decrypt(_DIRECTORY_NONCE, file.read(last - end), None)
        opened = self._opened = _Opened(salt, cipher, json.loads(listed), end)
        return opened

    def _span(self, at: _Opened, offset: int, size: int) -> bytes:
        pages = []
        with self._path.open("rb", 0) as file:
            for n in range(offset // _PAGE, -(-(offset + size) // _PAGE)):
                start = file.seek(_START + n * _SEALED_PAGE)
                sealed = file.read(min(_SEALED_PAGE, at.end - start))
                pages.append(at.cipher.decrypt(n.to_bytes(12, "big"), sealed, None))
        return b"".join(pages)[offset % _PAGE :][:size]


def sweep(folder: Path, kept: Callable[[], Set[bytes]]) -> None:
    """Delete the files and drafts of all other segments. `kept` is asked after the listing."""
    paths = list(folder.iterdir())
    names = {segment.hex() for segment in kept()}
    for path in paths:
        if path.stem not in names:
            path.unlink(missing_ok=True)
