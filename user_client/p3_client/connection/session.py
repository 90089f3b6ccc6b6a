"""One user's connections to the owner and the cloud."""

import copy
import os
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import TypeVar

from p3_client.connection.bearing import bearing
from p3_client.connection.purposes import DOWNLOADED, OPENED, stated
from p3_common.errors import (
    AccessError,
    InputError,
    IntegrityError,
    NotFoundError,
    P3Error,
    StaleError,
    UnavailableError,
)
from p3_common.formats import documents
from p3_common.identity.credentials import EXPIRY_WARNING_DAYS, Profile, Role, address_list
from p3_common.rpc.peer import LONG_CALL, SHORT_CALL, Peer
from p3_common.rpc.streams import replies_of
from p3_common.wire import cloud_pb2, owner_pb2
from p3_common.wire.cloud_pb2_grpc import CloudStub
from p3_common.wire.owner_pb2_grpc import OwnerStub
from p3_common.wire.signin_pb2 import SessionResponse

T = TypeVar("T")

ATTEMPTS = 8
"""At a read whose segments a compaction or rotation may take away under it."""

Opener = Callable[[bytes, Iterator[bytes]], Iterator[bytes]]
"""Given a content's key, it reads all of its sealed pieces."""


def _whole(key: bytes, pieces: Iterator[bytes]) -> Iterator[bytes]:
    sealed = BytesIO()
    sealed.writelines(pieces)
    yield documents.unseal(key, _emptied(sealed))


class Session:
    def __init__(self, path: Path) -> None:
        self.profile = profile = Profile.read(path)
        if profile.expires < time.time():
            raise AccessError(f"The profile {path} has expired. Ask an admin for a new one.")
        owner = os.environ.get("P3_OWNER_ADDRESS") or profile.owner
        clouds = address_list(os.environ.get("P3_CLOUD_ADDRESS", ""))
        self._cloud_is_fixed = bool(clouds)
        self.owner = Peer(Role.OWNER, [owner], lambda: profile.identity, OwnerStub)
        self.cloud = Peer(Role.CLOUD, clouds or profile.clouds, lambda: profile.identity, CloudStub)
        self.words_to_cloud = False
        """Whether a search for lone words goes as one for a phrase does: under the paper scheme,
        and for the benchmarks that measure that way."""

    def signed_in(self, granted: SessionResponse) -> "Session":
        """An office server's calls for one person, on connections that nobody else can hold up."""
        own, identity = copy.copy(self), self.profile.identity
        own.profile = replace(self.profile, user=granted.user, role=granted.role)
        to_owner = bearing(OwnerStub, granted.secret)
        to_cloud = bearing(CloudStub, granted.cloud_pass)
        own.owner = Peer(Role.OWNER, self.owner.addresses, lambda: identity, to_owner)
        own.cloud = Peer(Role.CLOUD, self.cloud.addresses, lambda: identity, to_cloud)
        return own

    @property
    def expiry_warning(self) -> str | None:
        days = (self.profile.expires - time.time()) / 86400
        if days > EXPIRY_WARNING_DAYS:
            return None
        return f"This profile expires in {days:.0f} days. Ask an admin for a new one."

    def current_profile(self) -> Profile:
        """With the roles that the owner gives its user. Failing that, those last known."""
        request = owner_pb2.RolesRequest()
        with suppress(P3Error):  # The call that the roles are wanted for will tell.
            role = self.ask(lambda owner: owner.Roles(request, timeout=SHORT_CALL)).role
            self.profile = replace(self.profile, role=role)
        return self.profile

    def ask(self, call: Callable[[OwnerStub], T], *, repeatable: bool = True) -> T:
        return self.owner.call(lambda link: call(link.stub), repeatable=repeatable)

    def stream(
        self, call: Callable[[OwnerStub], Iterator[T]], *, repeatable: bool = True
    ) -> Iterator[T]:
        return replies_of(self.owner, call, repeatable=repeatable)

    def learn_clouds(self, addresses: Sequence[str]) -> None:
        if not self._cloud_is_fixed:
            self.cloud.learn(addresses)

    def fetch(
        self, ticket: bytes, keys: Sequence[bytes], opener: Opener = _whole
    ) -> Iterator[bytes]:
        """By default, the padded plaintext of each content that a ticket names."""
        request = cloud_pb2.FetchRequest(ticket=ticket)
        replies = replies_of(self.cloud, lambda cloud: cloud.Fetch(request, timeout=LONG_CALL))
        pieces = (piece for reply in replies for piece in reply.pieces)
        for key in keys:
            yield from opener(key, _of_one_content(pieces))
        next(pieces, None)  # Lets the call end in order, in place of being cancelled.

    def fetch_named(
        self,
        name: str,
        digest: bytes | None = None,
        *,
        texts: bool = False,
        opener: Opener = _whole,
        of_records: Opener | None = None,
    ) -> Iterator[bytes]:
        """One content; for a record file one for each part; for a stream one for each record.

        With `texts`, a large original may be left out of its content. With `of_records`, a
        record file without its original comes as its records, which that one opens.
        """
        request = owner_pb2.LocateRequest(name=valid_text(name, "A name"), after="", texts=texts)
        request.joins_records = of_records is not None
        request.purpose = stated(OPENED if texts else DOWNLOADED)
        while after := (yield from self._fetch_page(request, digest, opener, of_records or opener)):
            request.after = after

    def _fetch_page(
        self,
        request: owner_pb2.LocateRequest,
        digest: bytes | None,
        opener: Opener,
        of_records: Opener,
    ) -> Generator[bytes, None, str]:
        begun = False
        for _ in range(ATTEMPTS):
            try:
                place = self.ask(lambda owner: owner.Locate(request, timeout=SHORT_CALL))
                if digest not in (None, place.digest):
                    raise NotFoundError(
                        f"{request.name} was replaced after the search. Search again."
                    )
                self.learn_clouds(place.cloud_addresses)
                chosen = of_records if place.records else opener
                for content in self.fetch(place.ticket, place.content_keys, chosen):
                    begun = True
                    yield content
                return place.next
            except StaleError:
                if begun:
                    break
        raise too_much_change()

    def close(self) -> None:
        self.owner.close()
        self.cloud.close()


def _of_one_content(pieces: Iterator[cloud_pb2.ContentPiece]) -> Iterator[bytes]:
    for piece in pieces:
        yield piece.data
        if piece.last:
            return
    raise IntegrityError("The cloud left out a document. Run `p3 check`.")


def joined(pieces: Iterable[cloud_pb2.ContentPiece]) -> Iterator[bytes]:
    content = BytesIO()  # It hands over its buffer, where a join would hold the content twice.
    for piece in pieces:
        content.write(piece.data)
        if piece.last:
            yield _emptied(content)


def _emptied(buffer: BytesIO) -> bytes:
    content = buffer.getvalue()
    buffer.seek(0)
    buffer.truncate()
    return content


def too_much_change() -> UnavailableError:
    return UnavailableError("The collection kept being reorganised under this request. Try again.")


def valid_text(value: str, what: str) -> str:
    """Refuse what protobuf would, in our own words."""
    if not isinstance(value, str):
        raise InputError(f"{what} must be a str, not {type(value).__name__}.")
    try:
        value.encode()
    except UnicodeEncodeError:
        raise InputError(f"{what} is not valid Unicode. Check the terminal's encoding.") from None
    return value
