"""The client."""

import os
import warnings
from typing import Self

from p3_client.admin.client import AdminCalls
from p3_client.connection import home
from p3_client.connection.session import Session
from p3_client.documents import calls
from p3_client.documents.client import DocumentCalls
from p3_client.documents.dates import When
from p3_client.feeds.client import FeedCalls
from p3_client.search.asked import Phrases
from p3_client.search.finding.client import FindCalls
from p3_client.search.pipeline import Progress
from p3_client.search.question import Question
from p3_client.search.results import Results, warn_caller
from p3_common.wire.owner_pb2 import StatusResponse


class Client(DocumentCalls, FindCalls, AdminCalls, FeedCalls):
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
        """As the owner has them, since an admin may edit them."""
        return tuple(self._session.current_profile().role.split("+"))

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
        loose: bool = False,
        language: str | None = None,
        literal: bool = False,
        in_: Phrases = (),
        since: When | None = None,
        until: When | None = None,
        sort: str | None = None,
        verify: bool | None = None,
        progress: Progress | None = None,
    ) -> Results:
        """Documents with (`phrase` or any of `or_`) and all of `and_` and none of `not_`.

        Without `sort`, they come as they are found. With `prefetch`, they come with their contents,
        which is faster if most will be read. `progress` is told how many matches have been seen.
        The other arguments are the flags of `p3 search`, which docs/using/searching.md explains.
        """
        if isinstance(words, str | list | tuple | set):
            warnings.warn("`words` is True or False. Put the words in the phrase.", stacklevel=2)
        question = Question.of(
            phrase=phrase,
            words=words,
            and_=and_,
            or_=or_,
            not_=not_,
            loose=loose,
            language=language,
            literal=literal,
            in_=in_,
            since=since,
            until=until,
            sort=sort,
            limit=limit,
            verify=verify,
        )
        return Results(
            self._session, question, prefetch=bool(prefetch), progress=progress, warn=warn_caller
        )
