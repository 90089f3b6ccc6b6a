"""The simple calls that the library and the command share."""

from collections.abc import Iterator, Sequence

from p3_client.connection.session import Session, valid_text
from p3_common.formats.documents import Content
from p3_common.rpc.peer import LONG_CALL, SHORT_CALL
from p3_common.wire import owner_pb2 as wire


def original(session: Session, name: str) -> Iterator[bytes]:
    """In parts, since a record file may be of any size."""
    return (Content.decode(part).original for part in session.fetch_named(name))


def names(session: Session) -> Iterator[str]:
    for page in session.stream(lambda owner: owner.List(wire.ListRequest(), timeout=LONG_CALL)):
        yield from page.names


def remove(session: Session, names: Sequence[str]) -> int:
    request = wire.RemoveRequest(names=[valid_text(name, "A name") for name in names])
    # A second try after a lost answer would report the names as unknown.
    done = session.ask(lambda owner: owner.Remove(request, timeout=LONG_CALL), repeatable=False)
    return done.removed


def status(session: Session) -> wire.StatusResponse:
    return session.ask(lambda owner: owner.Status(wire.StatusRequest(), timeout=10 * SHORT_CALL))
