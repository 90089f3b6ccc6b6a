"""Stubs that show a session with every call."""

from collections.abc import Callable
from typing import Any, TypeVar

import grpc

from p3_common.rpc.callers import SESSION_HEADER

Stub = TypeVar("Stub")


class _Header(
    grpc.UnaryUnaryClientInterceptor,
    grpc.UnaryStreamClientInterceptor,
    grpc.StreamUnaryClientInterceptor,
    grpc.StreamStreamClientInterceptor,
):
    def __init__(self, shown: bytes) -> None:
        self._metadata = ((SESSION_HEADER, shown),)

    def _add(self, continuation: Any, client_call_details: Any, request: Any) -> Any:
        return continuation(client_call_details._replace(metadata=self._metadata), request)

    intercept_unary_unary = intercept_unary_stream = _add
    intercept_stream_unary = intercept_stream_stream = _add  # type: ignore[assignment]


def bearing(
    make_stub: Callable[[grpc.Channel], Stub], shown: bytes
) -> Callable[[grpc.Channel], Stub]:
    return lambda channel: make_stub(grpc.intercept_channel(channel, _Header(shown)))
