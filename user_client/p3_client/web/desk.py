"""What every page works with: the user's client, and what the addresses stand for."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from flask import abort, redirect, request, url_for
from werkzeug.wrappers import Response

from p3_client.client import Client
from p3_client.web.answers import Answers
from p3_client.web.handles import ForgottenError, Handles
from p3_client.web.wording import counted, folder_of, trail

DESK = "p3.desk"
"""In a request's environ, where whoever has let the request in puts it."""

_ROLES_SECONDS = 5.0
_ROLES_THAT_MAY = {
    "read": {"admin", "reader"},
    "add": {"admin", "writer", "device"},
    "change": {"admin", "writer"},
    "manage": {"admin"},
    "erase": {"admin"},
}


@dataclass(frozen=True, repr=False)
class Document:
    name: str
    modified: datetime | None = None


@dataclass(frozen=True, repr=False)
class Address:
    path: str


@dataclass(frozen=True, repr=False)
class Chosen:
    """What was ticked. A folder's name ends in a slash."""

    names: tuple[str, ...]

    @property
    def has_folders(self) -> bool:
        return any(name.endswith("/") for name in self.names)

    @property
    def folder(self) -> str:
        """The deepest that holds them all."""
        shared = set.intersection(*({"", *trail(folder_of(name))} for name in self.names))
        return max(shared, key=len)

    @property
    def label(self) -> str:
        return self.names[0] if len(self.names) == 1 else counted(len(self.names), "item")


@dataclass(frozen=True, repr=False)
class Outcome:
    """What a form did, for the page that follows it."""

    text: str
    name: str = ""
    """What it was done to. It ends the sentence."""
    failed: bool = False
    remarks: tuple[str, ...] = ()
    undo: Chosen | None = None
    """What to restore, to undo it."""

    def despite(self, faults: tuple[str, ...]) -> "Outcome":
        return replace(self, failed=bool(faults), remarks=faults)


class Desk:
    def __init__(self, client: Client, verify: bool, *, is_office: bool = False) -> None:
        self.client = client
        self.is_office = is_office
        self.verify = verify
        """How the switch for verified searches stands on an empty form."""
        self._roles: tuple[str, ...] = ()
        self._asked = 0.0
        self.handles = Handles()
        self.answers = Answers(client)

    def may(self, deed: str) -> bool:
        """Decides only what is offered. The owner decides what is allowed."""
        if deed == "erase" and self.is_office:  # No session may.
            return False
        return not _ROLES_THAT_MAY[deed].isdisjoint(self.roles)

    @property
    def roles(self) -> tuple[str, ...]:
        """A page needs them many times, and the owner is asked once."""
        if not self._roles or time.monotonic() > self._asked + _ROLES_SECONDS:
            self._roles = self.client.roles
            self._asked = time.monotonic()
        return self._roles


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


def go_back(outcome: Outcome) -> Response:
    """To the list whose form was sent."""
    path = desk().handles.value(request.form.get("back", ""), Address).path
    return redirect(f"{path}{'&' if '?' in path else '?'}said={desk().handles.of(outcome)}", 303)


def here() -> str:
    """A handle for `go_back`."""
    page = request.args.get("page", 0, int)
    return desk().handles.of(
        Address(request.script_root + request.path + f"?page={page}" * (page > 0))
    )


def chosen_by(handle: str) -> Chosen:
    with suppress(ForgottenError):
        return Chosen((desk().handles.value(handle, Document).name,))
    return desk().handles.value(handle, Chosen)


def last_outcome() -> Outcome | None:
    said = request.args.get("said", "")
    with suppress(ForgottenError):
        return desk().handles.value(said, Outcome)
    return None
