"""What every page works with: the user's client, and what the addresses stand for."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from flask import abort, redirect, request, url_for
from werkzeug.wrappers import Response

from p3_client.client import Client
from p3_client.web.answers import Answers
from p3_client.web.handles import ForgottenError, Handles

DESK = "p3.desk"
"""In a request's environ, where whoever has let the request in puts it."""

_ROLES_THAT_MAY = {
    "read": {"admin", "reader"},
    "add": {"admin", "writer", "device"},
    "change": {"admin", "writer"},
    "manage": {"admin"},
}


@dataclass(frozen=True, repr=False)
class Document:
    name: str
    modified: datetime | None = None


@dataclass(frozen=True, repr=False)
class Outcome:
    """What a form did, for the page that follows it."""

    text: str
    name: str = ""
    """What it was done to. It ends the sentence."""
    failed: bool = False
    undoable: bool = False
    """Whether restoring the name undoes it."""


class Desk:
    def __init__(self, client: Client, verify: bool, *, is_office: bool = False) -> None:
        self.client = client
        self.is_office = is_office
        self.verify = verify
        """How the switch for verified searches stands on an empty form."""
        self.handles = Handles()
        self.answers = Answers(client)

    def may(self, deed: str) -> bool:
        """Decides only what is offered. The owner decides what is allowed."""
        return not _ROLES_THAT_MAY[deed].isdisjoint(self.client.roles)


def desk() -> Desk:
    current: Desk = request.environ[DESK]
    return current


def require(deed: str) -> None:
    if not desk().may(deed):
        abort(403)


def go_to(endpoint: str, outcome: Outcome | None = None, **values: Any) -> Response:
    """Every form ends so, and the browser's history then keeps nothing that was typed into it."""
    said = outcome and desk().handles.of(outcome)
    return redirect(url_for(endpoint, said=said, **values), 303)


def last_outcome() -> Outcome | None:
    said = request.args.get("said", "")
    with suppress(ForgottenError):
        return desk().handles.value(said, Outcome)
    return None
