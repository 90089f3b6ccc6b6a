"""The fields that a user's documents have."""

from typing import NamedTuple

from p3_client.connection.session import Session, valid_text
from p3_client.search.asked import Phrases
from p3_common.rpc.peer import LONG_CALL
from p3_common.wire import find_pb2 as wire


class Field(NamedTuple):
    name: str
    """As the documents write it."""
    key: str
    """As a query writes it."""
    kind: str
    """`number`, `code` (a number with leading zeros), `date`, `time` or `text`."""
    documents: int
    unreadable: int
    """How many of its values are not of its kind."""


class Fields(list[Field]):
    def __init__(self, session: Session, in_: Phrases) -> None:
        folders = [in_] if isinstance(in_, str) else in_ or ()
        request = wire.FieldsRequest(within=[valid_text(each, "A folder") for each in folders])
        response = session.ask(lambda owner: owner.ListFields(request, timeout=LONG_CALL))
        super().__init__(
            Field(each.name, each.key.replace(" ", "_"), each.kind, each.documents, each.unreadable)
            for each in response.fields
        )
        self.notes = list(response.notes)
        """About the columns that can be read two ways."""
        self.warnings = list(response.warnings)
        """Why the list may be short."""
