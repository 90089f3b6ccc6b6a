"""Adds records to the ends of streams."""

import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

from p3_client.connection.session import Session, valid_text
from p3_common.errors import AccessError, InputError
from p3_common.identity.credentials import WRITERS, Role, split_roles
from p3_common.rpc.limits import APPEND_RECORDS
from p3_common.rpc.peer import SHORT_CALL
from p3_common.wire import owner_pb2 as wire
from p3_common.wire.owner_pb2_grpc import OwnerStub

_REQUEST_BYTES = 4 << 20
MAX_RECORD_BYTES = 8 << 20
"""What one call can carry. The owner's own limit is lower by default."""
_TOO_DEEP = wire.Remark(message="It is nested too deeply to be written as JSON. Flatten it.")


class RefusedError(AccessError):
    """The stream lies outside the user's folders."""


@dataclass
class Appended:
    added: int = 0
    repeated: int = 0
    """Already stored under the same key."""
    failures: dict[int, wire.Remark] = field(default_factory=dict)
    """By their place among the records given, from 0."""
    notices: dict[int, str] = field(default_factory=dict)
    """Likewise, why a stored record is not dated by its time field."""

    def require_open_streams(self) -> None:
        """Raise for a failure that lies with a stream, which any later record would meet too."""
        for remark in self.failures.values():
            if remark.name:
                kind = RefusedError if remark.refused else InputError
                raise kind(f"Cannot append to {remark.name}. {remark.message}")


def require_role(session: Session, command: str) -> None:
    """For a feed, which may not call the owner until much later."""
    adders = {*WRITERS, Role.DEVICE}
    # A reader may have been given more roles since the profile was written.
    if (
        not split_roles(session.profile.role) & adders
        and not split_roles(session.current_profile().role) & adders
    ):
        raise AccessError(f"`{command}` needs the role writer or device. Use such a profile.")


def keyed(
    stream: str, records: Iterable[bytes], key: str | bytes | None
) -> Iterator[wire.StreamRecord]:
    """Without a key it makes one, so that a call whose answer was lost can be repeated."""
    stream = valid_text(stream, "A stream's name")
    base = os.urandom(16) if key is None else key if isinstance(key, bytes) else str(key).encode()
    for place, data in enumerate(records):
        yield wire.StreamRecord(stream=stream, data=data, key=b"%d/%b" % (place, base))


def append_values(
    session: Session,
    stream: str,
    values: Iterable[object],
    key: str | bytes | None,
    time_field: str | None = None,
) -> Appended:
    if isinstance(values, str | bytes | dict):
        raise InputError("Give a list of records, even if there is only one.")
    too_deep: set[int] = set()

    def encoded() -> Iterator[bytes]:
        for place, value in enumerate(values):
            try:
                yield _encoded(value)
            except RecursionError:
                too_deep.add(place)
                yield b""

    records = enumerate(keyed(stream, encoded(), key))
    return append(
        session, (_TOO_DEEP if place in too_deep else each for place, each in records), time_field
    )


def _encoded(value: object) -> bytes:
    if isinstance(value, bytes | bytearray | memoryview):
        return bytes(value)
    try:
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    except (TypeError, ValueError):
        raise InputError("A record must be a str, bytes, or what JSON can hold.") from None
    return text.encode(errors="surrogatepass")


def append(
    session: Session,
    records: Iterable[wire.StreamRecord | wire.Remark],
    time_field: str | None = None,
) -> Appended:
    """Each record needs a key, since calls are repeated. All are on the cloud's disk on return."""
    done = Appended()
    for places, request in _requests(records, done):
        for record in request.records if time_field else ():
            record.time_field = valid_text(time_field or "", "The time field")
        response = session.ask(partial(_append, request))
        done.added += response.added
        done.repeated += response.repeated
        done.failures |= {places[place]: remark for place, remark in response.failures.items()}
        done.notices |= {places[place]: notice for place, notice in response.notices.items()}
    return done


def _append(request: wire.AppendRequest, owner: OwnerStub) -> wire.AppendResponse:
    return owner.Append(request, timeout=10 * SHORT_CALL)


def _requests(
    records: Iterable[wire.StreamRecord | wire.Remark], done: Appended
) -> Iterator[tuple[list[int], wire.AppendRequest]]:
    places: list[int] = []
    request, size = wire.AppendRequest(), 0
    for place, record in enumerate(records):
        if isinstance(record, wire.Remark):  # It could not be made into a record.
            done.failures[place] = record
            continue
        if (length := record.ByteSize()) > MAX_RECORD_BYTES:
            done.failures[place] = wire.Remark(message="It is over the limit for one record.")
            continue
        places.append(place)
        request.records.append(record)
        if (size := size + length) >= _REQUEST_BYTES or len(places) == APPEND_RECORDS:
            yield places, request
            places, request, size = [], wire.AppendRequest(), 0
    if places:
        yield places, request
