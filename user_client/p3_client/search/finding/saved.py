"""Saved searches, which the owner keeps."""

from typing import NamedTuple

from p3_client.connection.session import Session, valid_text
from p3_common.rpc.peer import SHORT_CALL
from p3_common.wire import find_pb2 as wire


class Saved(NamedTuple):
    name: str
    query: str
    shared: bool

    def __repr__(self) -> str:
        return f"Saved({self.name!r})"


def add(session: Session, name: str, query: str, shared: bool) -> wire.AddSavedResponse:
    query = valid_text(query, "The query")
    request = wire.SavedSearch(name=_bare(name), query=query, shared=bool(shared))
    return session.ask(lambda owner: owner.AddSaved(request, timeout=SHORT_CALL))


def listed(session: Session) -> list[Saved]:
    request = wire.ListSavedRequest()
    response = session.ask(lambda owner: owner.ListSaved(request, timeout=SHORT_CALL))
    return [Saved(each.name, each.query, each.shared) for each in response.searches]


def remove(session: Session, name: str, shared: bool) -> None:
    request = wire.RemoveSavedRequest(name=_bare(name), shared=bool(shared))
    session.ask(lambda owner: owner.RemoveSaved(request, timeout=SHORT_CALL), repeatable=False)


def _bare(name: str) -> str:
    """People also write it as they would in a query."""
    return valid_text(name, "The name").removeprefix("@")
