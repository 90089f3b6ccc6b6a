"""The client."""

import os
import warnings
from collections.abc import Iterator
from typing import Self

from p3_client.admin.client import AdminCalls
from p3_client.connection import home
from p3_client.connection.session import Session
from p3_client.documents import calls
from p3_client.documents.client import DocumentCalls
from p3_client.search.hit import Hit
from p3_client.search.run import Phrases, Results, SearchRun, build_request
from p3_common.errors import InputError
from p3_common.wire.owner_pb2 import StatusResponse


class Client(DocumentCalls, AdminCalls):
    """One user's access to a collection. Make it with `open`; threads may share it."""

    def __init__(self, session: Session) -> None:
        self._session = session

    @classmethod
    def open(cls, profile: str | os.PathLike[str] | None = None) -> Self:
        """Use that profile, or the one that P3_PROFILE names, or the local stack's admin."""
        session = Session(home.choose_profile(profile))
        if session.expiry_warning:
            warnings.warn(session.expiry_warning, stacklevel=2)
        return cls(session)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._session.close()

    @property
    def user(self) -> str:
        return self._session.profile.user

    @property
    def roles(self) -> tuple[str, ...]:
        return tuple(self._session.profile.role.split("+"))

    def status(self) -> StatusResponse:
        """The counts and `warnings` of `p3 status`, and this user's `folders`."""
        return calls.status(self._session)

    def search(
        self,
        phrase: str,
        *,
        words: bool = False,
        and_: Phrases = (),
        or_: Phrases = (),
        not_: Phrases = (),
        limit: int | None = None,
        prefetch: bool = False,
    ) -> Iterator[Hit]:
        """Documents with (`phrase` or any of `or_`) and all of `and_` and none of `not_`.

        They come as they are found, in no order. With `words`, a phrase's words may stand anywhere.
        With `prefetch`, the same call brings the documents, which is faster if most will be read.
        """
        if limit is not None and not (isinstance(limit, int) and 0 <= limit < 1 << 63):
            raise InputError("The limit must be a whole number, 0 or more.")
        request = build_request(phrase, words, and_, or_, not_)
        return Results(SearchRun(self._session, request, limit, bool(prefetch)))
