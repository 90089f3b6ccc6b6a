"""Long work that the owner does while an admin waits."""

from collections.abc import Callable
from dataclasses import dataclass, field

from p3_client.connection.session import Session
from p3_common.rpc.peer import LONG_CALL
from p3_common.wire import owner_pb2 as wire


@dataclass
class Outcome:
    notices: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Damage that is still there, with what to do about it."""


def follow(
    session: Session,
    request: wire.CompactRequest | wire.RotateRequest | wire.CheckRequest | wire.ReindexRequest,
    outcome: Outcome,
    on_progress: Callable[[float, float], None] = lambda done, total: None,
) -> Outcome:
    """`outcome` keeps what was said, even if the work then fails."""
    method = type(request).__name__.removesuffix("Request")
    for step in session.stream(lambda owner: getattr(owner, method)(request, timeout=LONG_CALL)):
        on_progress(step.done, step.total)
        outcome.notices += step.notices
        outcome.problems += step.problems
    return outcome
