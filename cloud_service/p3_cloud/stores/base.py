"""What the cloud needs of its storage."""

from collections.abc import Callable, Iterable, Sequence
from typing import Protocol, TypeVar

from p3_common.formats.blob import Blob

T = TypeVar("T")
Result = TypeVar("Result")


class Reader(Protocol):
    """Immutable objects with names like `segments/ab12`. Safe to use from many threads.

    A missing object raises NotFoundError. A full disk, or storage that fails or cannot be
    reached, raises UnavailableError.
    """

    is_remote: bool
    """Whether a read may wait for the network."""

    def get(self, name: str) -> bytes:
        """A whole small object, from the storage itself and never from a cache."""

    def open(self, name: str) -> Blob:
        """An object to read by ranges. Cheap to repeat: the same Blob until a change is noticed.

        A Blob never mixes two versions. Once its object is gone it gives the old bytes or raises:
        NotFoundError if the object was deleted, and StaleError if it was replaced.
        """

    def forget(self, name: str) -> None:
        """Drop whatever is cached of an object, so that the next read asks the storage."""

    def sizes(self, folder: str) -> dict[str, int]:
        """The full name and size of every object under a folder such as `segments`."""

    def map(self, read: Callable[[T], Result], items: Sequence[T]) -> list[Result]:
        """Apply a function that reads this store: to many items at once, if reads are slow."""


class Store(Reader, Protocol):
    def put(self, name: str, chunks: Iterable[bytes]) -> None:
        """Store a large object: durable on return, and absent if `chunks` raises."""

    def create(self, name: str, data: bytes) -> bool:
        """Store a small object durably unless the name is taken. Says whether it was free.

        The taker may be this call's own first attempt, whose answer was lost: compare the bytes.
        """

    def delete(self, name: str) -> None:
        """Remove an object, if it is there."""
