"""Carries errors across the wire, and explains those that gRPC itself raises."""

from collections.abc import Iterable
from typing import NoReturn, cast

import grpc

from p3_common import errors
from p3_common.errors import P3Error

_TRAILER = "p3-error"
_CODE = grpc.StatusCode
# Subclasses come before their bases.
_KINDS: dict[str, tuple[type[P3Error], grpc.StatusCode]] = {
    "limit": (errors.LimitError, _CODE.OUT_OF_RANGE),
    "input": (errors.InputError, _CODE.INVALID_ARGUMENT),
    "not-found": (errors.NotFoundError, _CODE.NOT_FOUND),
    "signed-out": (errors.SignedOutError, _CODE.UNAUTHENTICATED),
    "code-needed": (errors.CodeNeededError, _CODE.PERMISSION_DENIED),
    "throttled": (errors.ThrottledError, _CODE.PERMISSION_DENIED),
    "access": (errors.AccessError, _CODE.PERMISSION_DENIED),
    "busy": (errors.BusyError, _CODE.RESOURCE_EXHAUSTED),
    "unavailable": (errors.UnavailableError, _CODE.UNAVAILABLE),
    "integrity": (errors.IntegrityError, _CODE.DATA_LOSS),
    "stale": (errors.StaleError, _CODE.ABORTED),
    "cancelled": (errors.CancelledError, _CODE.CANCELLED),
    "internal": (P3Error, _CODE.INTERNAL),
}
# gRPC drops trailers past 8 KiB, and escapes each byte outside ASCII as three.
_MAX_MESSAGE_BYTES = 2000


class UnreachableError(errors.UnavailableError):
    """The connection failed, as against a service answering that it cannot do the work."""


class StrangerError(errors.AccessError):
    """TLS failed over a certificate, as against a service answering that the caller may not."""


class NotReadyError(errors.UnavailableError):
    """A service runs, but is still upgrading what an earlier release stored."""


class TooOldError(P3Error):
    """A service is of a release that lacks this call."""


def kind_of(error: P3Error) -> str:
    return next(kind for kind, (base, _) in _KINDS.items() if isinstance(error, base))


def abort(context: grpc.ServicerContext, error: P3Error) -> NoReturn:
    kind = kind_of(error)
    message = str(error).encode(errors="replace")[:_MAX_MESSAGE_BYTES].decode(errors="ignore")
    context.set_trailing_metadata(((_TRAILER, kind),))
    context.abort(_KINDS[kind][1], message)


def explain(error: grpc.RpcError, service: str, address: str, advice: str = "") -> P3Error:
    """`advice` is added where the network may be at fault."""
    code, details = error.code(), error.details() or ""
    trailers = dict(cast(Iterable[tuple[str, str]], error.trailing_metadata() or ()))
    if _TRAILER in trailers:
        return _KINDS.get(trailers[_TRAILER], _KINDS["internal"])[0](details)
    peer = f"{service} at {address}"
    if any(sign in details for sign in ("CERTIFICATE", "certificate", "verification")):
        return StrangerError(
            f"The {peer} and this caller do not accept each other's certificate: one is expired "
            "or from another owner. Check the profile, the address and the clocks."
        )
    if code is _CODE.DEADLINE_EXCEEDED:
        return UnreachableError(f"The {peer} did not answer in time. Check it, and try again.")
    if code is _CODE.RESOURCE_EXHAUSTED:
        return errors.LimitError(f"A message to or from the {peer} is too large. Ask for less.")
    if code is _CODE.UNIMPLEMENTED:
        return TooOldError(f"The {peer} does not offer this call, as it is too old. Upgrade it.")
    if code is _CODE.UNAVAILABLE and "failed to connect" in details and "refused" not in details:
        return UnreachableError(
            f"Cannot connect to the {peer}: it is cut off, or it refused this certificate. "
            f"Check the network and the profile.{advice}"
        )
    if code in (_CODE.UNAVAILABLE, _CODE.CANCELLED):
        return UnreachableError(
            f"Cannot reach the {peer}: it is down, or the connection was lost. "
            f"Check it and the network, and try again. `p3 up` restarts a local stack.{advice}"
        )
    return P3Error(f"The call to the {peer} failed ({code.name}). See its log.")
