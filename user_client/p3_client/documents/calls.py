"""The simple calls that the library and the command share."""

from collections.abc import Callable, Iterator
from itertools import islice

from p3_client.connection.session import Session
from p3_client.documents.tables import Joiner
from p3_common.errors import InputError
from p3_common.formats.contents import Content, original_of
from p3_common.formats.documents import unseal_gradually
from p3_common.rpc.peer import SHORT_CALL
from p3_common.wire import owner_pb2 as wire


def original(
    session: Session, name: str, warn: Callable[[str], None] | None = None
) -> Iterator[bytes]:
    """In parts, so that a file of any size passes in level memory.

    A record file whose original is gone is put together only for a caller that can be warned.
    """
    if not warn:
        return session.fetch_named(name, opener=_original)
    joiner = Joiner(name, warn)

    def of_record(key: bytes, pieces: Iterator[bytes]) -> Iterator[bytes]:
        yield joiner.next(b"".join(_original(key, pieces)))

    return session.fetch_named(name, opener=_original, of_records=of_record)


def _original(key: bytes, pieces: Iterator[bytes]) -> Iterator[bytes]:
    return original_of(unseal_gradually(key, pieces))


def content(session: Session, name: str) -> Content:
    """A large original is left out."""
    first, *others = islice(session.fetch_named(name, texts=True), 2)
    if others:
        raise InputError(f"{name} is made of records. Name one of them.")
    return Content.decode(first)


def status(session: Session, *, upgrade_only: bool = False) -> wire.StatusResponse:
    request = wire.StatusRequest(upgrade_only=upgrade_only)
    return session.ask(lambda owner: owner.Status(request, timeout=10 * SHORT_CALL))
