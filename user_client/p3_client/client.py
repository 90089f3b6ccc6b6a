"""The client."""

import os
import warnings
from collections.abc import Iterable, Iterator
from typing import Self

from p3_client.connection import home
from p3_client.connection.session import Session
from p3_client.documents import calls
from p3_client.documents.report import AddReport, UnreadableError
from p3_client.documents.upload import Upload, pieces_of_bytes, read_options
from p3_client.search.hit import Hit
from p3_client.search.run import Phrases, Results, SearchRun, build_request
from p3_common.errors import InputError
from p3_common.rpc.peer import Link
from p3_common.wire.owner_pb2_grpc import OwnerStub


class Client:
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

    def add(
        self,
        name: str,
        content: bytes,
        *,
        encoding: str | None = None,
        id_field: str | None = None,
        whole: bool = False,
    ) -> AddReport:
        """Add or replace one file. It is on the cloud's disk when this returns."""
        options = read_options(encoding, id_field, whole)

        def attempt(link: Link[OwnerStub]) -> AddReport:
            pieces, report = pieces_of_bytes(name, content), AddReport()
            Upload(link, options).send(pieces, report)
            return report

        return _without_failures(self._session.owner.call(attempt))

    def add_many(
        self,
        files: Iterable[tuple[str, bytes]],
        *,
        encoding: str | None = None,
        id_field: str | None = None,
        whole: bool = False,
    ) -> AddReport:
        """Add a stream of (name, content). If some are unreadable, it adds the rest and raises."""
        options = read_options(encoding, id_field, whole)
        pieces = (piece for name, content in files for piece in pieces_of_bytes(name, content))
        report = AddReport()
        self._session.owner.call(lambda link: Upload(link, options)).send(pieces, report)
        return _without_failures(report)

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

    def get(self, name: str) -> bytes:
        """A file's original bytes, or a record with its field names."""
        return b"".join(calls.original(self._session, name))

    def names(self) -> Iterator[str]:
        """All documents' names, sorted."""
        return calls.names(self._session)

    def remove(self, *names: str) -> int:
        """Remove documents or record files, and count them. One unknown name refuses them all."""
        return calls.remove(self._session, names)


def _without_failures(report: AddReport) -> AddReport:
    if report.failures:
        raise UnreadableError(report)
    return report
