"""A store in a local folder. Segments are read through memory maps."""

import mmap
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from p3_cloud.stores.base import Result, T
from p3_common.errors import NotFoundError, UnavailableError
from p3_common.formats.blob import Blob, MemoryBlob
from p3_common.system import files

_SYNC_BYTES = 64 << 20


class FolderReader:
    """Takes no lock and changes nothing, so it may run beside the folder's one writer."""

    is_remote = False

    def __init__(self, root: Path) -> None:
        self._root = root
        self._mapped: dict[str, tuple[tuple[int, int, int], Blob]] = {}

    def close(self) -> None:
        self._mapped.clear()

    def get(self, name: str) -> bytes:
        with _explaining(name):
            return (self._root / name).read_bytes()

    def open(self, name: str) -> Blob:
        path = f"{self._root}/{name}"
        # Reading a map past the end of a file that was cut short would end the process.
        with suppress(OSError):
            if (known := self._mapped.get(name)) and known[0] == _version(os.stat(path)):
                return known[1]
        with _explaining(name), open(path, "rb") as file:
            status = os.fstat(file.fileno())
            if status.st_size == 0:
                return MemoryBlob(b"")
            blob = _mapped(file.fileno())
        self._mapped[name] = (_version(status), blob)
        return blob

    def forget(self, name: str) -> None:
        self._mapped.pop(name, None)

    def sizes(self, folder: str) -> dict[str, int]:
        found = {}
        with suppress(NotFoundError), _explaining(folder), os.scandir(self._root / folder) as items:
            for item in items:
                with suppress(FileNotFoundError):  # Deleted since it was listed.
                    found[f"{folder}/{item.name}"] = item.stat().st_size
        return found

    def map(self, read: Callable[[T], Result], items: Sequence[T]) -> list[Result]:
        return [read(item) for item in items]


class FolderStore(FolderReader):
    def __init__(self, root: Path) -> None:
        super().__init__(root)
        self._lock = files.lock_folder(root, "cloud")
        self._drafts = root / "drafts"
        files.make_private_folder(self._drafts)
        for leftover in self._drafts.iterdir():
            leftover.unlink()

    def close(self) -> None:
        super().close()
        self._lock.close()

    def put(self, name: str, chunks: Iterable[bytes]) -> None:
        with self._drafting(name, chunks) as draft:
            os.replace(draft, self._root / name)

    def create(self, name: str, data: bytes) -> bool:
        with self._drafting(name, [data]) as draft:
            try:
                os.link(draft, self._root / name)
            except FileExistsError:
                return False
        return True

    def delete(self, name: str) -> None:
        with suppress(NotFoundError), _explaining(name):
            (self._root / name).unlink()
        self.forget(name)

    @contextmanager
    def _drafting(self, name: str, chunks: Iterable[bytes]) -> Iterator[str]:
        """A synced file for the caller to move into place, after which its folder is synced."""
        folder = (self._root / name).parent
        try:
            files.make_private_folder(folder)
            descriptor, draft = tempfile.mkstemp(dir=self._drafts)
            try:
                with os.fdopen(descriptor, "wb") as file:
                    _write_durably(file, chunks)
                yield draft
            finally:
                Path(draft).unlink(missing_ok=True)
            files.sync_folder(folder)
        except OSError as error:
            raise _unavailable(error) from None


def _mapped(descriptor: int) -> MemoryBlob:
    """Reading ahead suits a long search, and makes a short one read a hundred times its need."""
    dense = memoryview(mmap.mmap(descriptor, 0, access=mmap.ACCESS_READ))
    if not hasattr(mmap, "MADV_RANDOM"):
        return MemoryBlob(dense)
    sparse = mmap.mmap(descriptor, 0, access=mmap.ACCESS_READ)
    sparse.madvise(mmap.MADV_RANDOM)
    return MemoryBlob(dense, memoryview(sparse))


def _write_durably(file: BinaryIO, chunks: Iterable[bytes]) -> None:
    """A large file is also synced as it grows, so that little is left to wait for at its end."""
    with ThreadPoolExecutor(1, "sync") as beside:
        syncing: Future[None] | None = None
        unsynced = 0
        for chunk in chunks:
            unsynced += file.write(chunk)
            if unsynced >= _SYNC_BYTES:
                if syncing:
                    syncing.result()  # The system reports a failure only once.
                syncing, unsynced = beside.submit(files.sync, file.fileno()), 0
        if syncing:
            syncing.result()
    file.flush()
    files.sync(file.fileno())


def _version(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns


@contextmanager
def _explaining(name: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise NotFoundError(f"The cloud does not have {name}.") from None
    except OSError as error:
        raise _unavailable(error) from None


def _unavailable(error: OSError) -> UnavailableError:
    return UnavailableError(
        f"The cloud's disk reports: {error.strerror}. Put that right, and run the command again."
    )
