"""Where the next page starts, sealed so that only the same user and question can go on from it."""

import base64
import json
from typing import NamedTuple

from p3_common.errors import InputError, IntegrityError
from p3_common.formats import envelope
from p3_common.formats.framing import Format, UnknownVersionError
from p3_common.wire.find_pb2 import FindRequest
from p3_owner.keys.keyring import Keyring
from p3_owner.search.finding.answers.paging import Mark

_FORMAT = Format("cursor", b"P3CU", 1)


def sealed(key: bytes, plain: bytes) -> str:
    return base64.urlsafe_b64encode(envelope.seal(_FORMAT, key, plain)).decode()


def unsealed(key: bytes, cursor: str) -> bytes | None:
    try:
        return envelope.unseal(_FORMAT, key, base64.urlsafe_b64decode(cursor))
    except (ValueError, IntegrityError, UnknownVersionError):
        return None


class Cursor(NamedTuple):
    after: Mark
    statistics: list[float]
    """Those of the first page's scores. With new ones, an add would shift hits between pages."""


class Cursors:
    def __init__(self, keyring: Keyring, user_id: str, request: FindRequest, tree: str) -> None:
        self._keyring, self._user_id, self._request, self._tree = keyring, user_id, request, tree

    def seal(self, cursor: Cursor) -> str:
        return sealed(self._key(), json.dumps(cursor).encode())

    def given(self) -> Cursor | None:
        if not self._request.cursor:
            return None
        if (plain := unsealed(self._key(), self._request.cursor)) is None:
            raise InputError(
                "That cursor is damaged, or belongs to another search or user. Search again."
            )
        (key, name), statistics = json.loads(plain)
        return Cursor((key, name), statistics)

    def _key(self) -> bytes:
        question = FindRequest()
        question.CopyFrom(self._request)
        for field in ("verify", "limit", "cursor", "count_by", "zone", "settled"):
            question.ClearField(field)
        bound = self._user_id.encode(), self._tree.encode(), question.SerializeToString()
        return self._keyring.digest(b"cursor", *bound)
