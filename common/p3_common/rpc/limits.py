"""How many items each repeated field of a request may hold."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from p3_common.errors import LimitError

APPEND_RECORDS = 5_000
KEYS_AT_ONCE = 10_000
PRUNE_FOLDERS = 10_000
SIGN_IN_MARKS = 16
USER_FOLDERS = 1_000

LIMITS = {
    "AddRequest.pieces": 10_000,
    "AppendRequest.records": APPEND_RECORDS,
    "CompareRequest.files": 10_000,
    "RemoveRequest.names": 250_000,
    "RemoveRequest.trees": 10_000,
    "RemoveRequest.came_with": PRUNE_FOLDERS,
    "PurgeRequest.names": 10_000,
    "PruneRequest.folders": PRUNE_FOLDERS,
    "PruneRequest.keep": 250_000,
    "RestoreRequest.names": 10_000,
    "ReindexRequest.names": 10_000,
    "TrapdoorRequest.and_phrases": 10_000,
    "TrapdoorRequest.or_phrases": 10_000,
    "TrapdoorRequest.not_phrases": 10_000,
    "FindRequest.within": 1_000,
    "FieldsRequest.within": 1_000,
    "FindRequest.count_by": 16,
    "ExactQuery.and_phrases": 10_000,
    "ExactQuery.or_phrases": 10_000,
    "ExactQuery.not_phrases": 10_000,
    "Zone.changes": 2_000,
    "Zone.offsets": 2_001,
    "Settled.phrases": 1_000,
    "Settled.texts": 1_000,
    "Matches.segments": 10_000,
    "Numbers.numbers": 2_000_000,
    "KeysRequest.documents": KEYS_AT_ONCE,
    "LocateRequest.names": KEYS_AT_ONCE,
    "VerifyRequest.matches": 10_000,
    "Documents.numbers": 2_000_000,
    "Documents.cards": KEYS_AT_ONCE,
    "BackupRequest.segments": 100_000,
    "AddUserRequest.roles": 16,
    "AddUserRequest.folders": USER_FOLDERS,
    "AddUserRequest.read_folders": USER_FOLDERS,
    "AddUserRequest.hidden": 100,
    "EditUserRequest.roles": 16,
    "EditUserRequest.folders": USER_FOLDERS,
    "EditUserRequest.read_folders": USER_FOLDERS,
    "EditUserRequest.hidden": 100,
    "SignInRequest.marks": SIGN_IN_MARKS,
    "ReadSegmentRequest.offsets": 100_000,
    "ReadSegmentRequest.lengths": 100_000,
    "DiscardRequest.segments": 500_000,
}
"""For one message. A repeated field that is not listed takes no item at all."""


def require_within_limits(request: Any) -> None:
    for name, limit, nested in _checks(request.DESCRIPTOR):
        value = getattr(request, name)
        if limit is not None and len(value) > limit:
            raise over_limit(limit, name.replace("_", " "))
        if nested:
            for item in value if limit is not None else [value]:
                require_within_limits(item)


def over_limit(limit: int, what: str) -> LimitError:
    return LimitError(f"The request is over the limit of {limit:,} {what}. Ask for fewer at once.")


@cache
def _checks(message: Any) -> Sequence[tuple[str, int | None, bool]]:
    """Each field that has a limit or holds one, its limit, and whether to look inside it."""
    checks = []
    for field in message.fields:
        limit = LIMITS.get(f"{message.name}.{field.name}", 0) if field.is_repeated else None
        nested = bool(field.message_type and _checks(field.message_type))
        if limit is not None or nested:
            checks.append((field.name, limit, nested))
    return checks
