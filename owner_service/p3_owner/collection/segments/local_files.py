"""The owner's own file of each segment: named sections, sealed in pages, behind one cache."""

import json
import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Container, Hashable, Mapping, Set
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import TypeVar

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from p3_common.errors import IntegrityError, P3Error, UnavailableError
from p3_common.formats.framing import Format
from p3_common.formats.prf import derive
from p3_common.system import files

Sections = Mapping[str, bytes]
T = TypeVar("T")

FOLDER = "segments"
TAG_SIZE = 8
_FORMAT = Format("local file of a segment", b"P3SL", 1)
_CACHE_BYTES = 40 << 20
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

    def find(self, key: Hashable) -> bytes | None:
        with self._lock:
            if (found := self._items.get(key)) is not None:
                self._items.move_to_end(key)
        return found

    def keep(self, key: Hashable, made: bytes) -> bytes:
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

    def place(self, name: str) -> tuple[int, int]:
        if name not in self.directory:
            raise _LackingError
        return self.directory[name]


class _LackingError(Exception):
    pass


_directory: Callable[[_Opened], Mapping[str, tuple[int, int]]] = attrgetter("directory")


class LocalFile:
    """All snapshots that have a segment share this. A read that meets damage makes it again."""

    def __init__(
        self,
        path: Path,
        tag: bytes,
        key: Callable[[], bytes],
        cache: Cache,
        remake: Callable[[], Sections],
        await_section: Callable[["LocalFile", str], None],
    ) -> None:
        """`await_section` returns once the file has one that it lacked, or raises KeyError."""
        self.tag = tag
        """The catalog keeps it, and the key depends on it, so no other catalog's file opens."""
        self.is_lost = False
        self._path, self._key, self._cache, self._remake = path, key, cache, remake
        self._await_section = await_section
        self._opened: _Opened | None = None
        self._rewriting = threading.RLock()

    def draft(self, sections: Sections) -> FileDraft:
        return FileDraft(self._path, self._key(), sections)

    def replace(self, sections: Sections) -> None:
        """Write it anew, with these sections added or changed."""
        with self._rewriting:
            kept = self._healing(lambda at: self._all(at, but=sections))
            self.draft({**kept, **sections}).finish(durable=True)
            self._opened = None

    def sizes(self) -> dict[str, int]:
        return self._healing(lambda at: {name: size for name, (_, size) in at.directory.items()})

    def has(self, name: str) -> bool:
        return name in self._healing(_directory)

    def size(self, name: str) -> int:
        """Raises KeyError if it lacks the section."""
        return self._healing(_directory)[name][1]

    def read(self, name: str) -> bytes:
        """A whole section, which the cache keeps in one piece."""
        return self._reading(name, self._whole)

    def read_part(self, name: str, start: int, stop: int) -> bytes:
        """Only the pages that hold these bytes of a section are read and cached."""
        return self._reading(name, self._part, start, stop)

    def derived(self, name: str, make: Callable[[], bytes]) -> bytes:
        """A table that is quickly made from the sections, and so is kept in the cache alone."""
        key = self._healing(lambda at: (at.salt, name))
        found = self._cache.find(key)
        return self._cache.keep(key, make()) if found is None else found

    def verify(self) -> None:
        """Read every page from the disk."""
        self._opened = None
        self._healing(self._all)

    def is_beyond_repair(self) -> bool:
        """Whether it is lost and cannot be made again, which this tries anew."""
        try:
            if self.is_lost:
                self.verify()
            elif not self._opened:
                self._healing(_directory)
        except P3Error as error:  # Any other kind may pass, and fails the read that needs it.
            return isinstance(error, IntegrityError)
        self.is_lost = False
        return False

    def _reading(self, name: str, read: Callable[..., bytes], *bounds: int) -> bytes:
        while True:
            try:
                return self._healing(read, name, *bounds)
            except _LackingError:
                self._await_section(self, name)

    def _whole(self, at: _Opened, name: str) -> bytes:
        if (found := self._cache.find(key := (at.salt, name))) is None:
            return self._cache.keep(key, self._span(at, *at.place(name)))
        return found

    def _part(self, at: _Opened, name: str, start: int, stop: int) -> bytes:
        offset, size = at.place(name)
        if (length := min(stop, size) - start) <= 0:
            return b""
        first, low = divmod(offset + start, _PAGE)
        if low + length <= _PAGE:
            return self._page(at, first)[low : low + length]
        last, high = divmod(offset + start + length - 1, _PAGE)
        head, *middle, tail = (self._page(at, n) for n in range(first, last + 1))
        return b"".join((head[low:], *middle, tail[: high + 1]))

    def _page(self, at: _Opened, number: int) -> bytes:
        key = at.salt, number
        return self._cache.find(key) or self._cache.keep(key, self._span(at, number * _PAGE, _PAGE))

    def _all(self, at: _Opened, but: Container[str] = ()) -> Sections:
        places = at.directory.items()
        return {name: self._span(at, *place) for name, place in places if name not in but}

    def _healing(self, read: Callable[..., T], *arguments: object) -> T:
        try:
            return read(self._opened or self._open(), *arguments)
        except (OSError, InvalidTag, IntegrityError):
            with self._rewriting:
                self._opened = None  # Another thread may just have replaced it.
                try:
                    return read(self._open(), *arguments)
                except (OSError, InvalidTag, IntegrityError):
                    self.is_lost = True
                self.draft(self._remake()).finish(durable=True)
                self._opened, self.is_lost = None, False
                return read(self._open(), *arguments)

    def _open(self) -> _Opened:
        with self._rewriting, self._path.open("rb") as file:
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
