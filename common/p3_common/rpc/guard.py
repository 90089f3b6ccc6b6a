"""Stands before every call: checks the caller, applies quotas, and keeps exceptions private."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping, Set
from contextlib import contextmanager, nullcontext
from typing import Any

import grpc

from p3_common.errors import (
    AccessError,
    CancelledError,
    InputError,
    IntegrityError,
    P3Error,
    UnavailableError,
)
from p3_common.identity.credentials import Role
from p3_common.process import logs
from p3_common.process.metrics import Metrics
from p3_common.rpc import status
from p3_common.rpc.callers import Caller, Quotas, caller_of

Rules = Mapping[str, Set[Role]]
"""The roles that may call each method. A method without a rule is closed to all."""

_HEALTH_SERVICE = "/grpc.health.v1.Health/"
_HEALTH = "Health"


class Guard(grpc.ServerInterceptor):
    def __init__(
        self,
        rules: Rules,
        quotas: Quotas,
        metrics: Metrics,
        verify: Callable[[Caller], None] = lambda caller: None,
        on_refusal: Callable[[Caller, str, P3Error], None] = lambda caller, method, error: None,
    ) -> None:
        self._rules = {**rules, _HEALTH: frozenset(Role)}
        self._quotas = quotas
        # Apart from the rest, so that a busy service is not taken for a dead one.
        self._health_quotas = Quotas(per_second=1000, at_once=8, all_at_once=32)
        self._metrics = metrics
        self._verify = verify
        self._on_refusal = on_refusal

    def intercept_service(self, continuation: Any, handler_call_details: Any) -> Any:
        handler = continuation(handler_call_details)
        if handler is None:
            return None
        path = handler_call_details.method
        method = _HEALTH if path.startswith(_HEALTH_SERVICE) else path.rpartition("/")[2]
        replies = "stream" if handler.response_streaming else "unary"
        behaviour = getattr(
            handler, f"{'stream' if handler.request_streaming else 'unary'}_{replies}"
        )

        # Every method is served as a stream of requests. For a single one, gRPC would hold a
        # thread until it arrived, before any quota or revocation could apply.
        def call(requests: Iterator[Any], context: grpc.ServicerContext) -> Any:
            request = requests if handler.request_streaming else next(requests, None)
            if request is None:
                raise InputError("The call came without its request.")
            return behaviour(request, context)

        def unary(requests: Iterator[Any], context: grpc.ServicerContext) -> Any:
            with self._guarding(method, context):
                return call(requests, context)

        def stream(requests: Iterator[Any], context: grpc.ServicerContext) -> Iterator[Any]:
            with self._guarding(method, context):
                yield from call(requests, context)

        return getattr(grpc, f"stream_{replies}_rpc_method_handler")(
            stream if handler.response_streaming else unary,
            handler.request_deserializer,
            handler.response_serializer,
        )

    @contextmanager
    def _guarding(self, method: str, context: grpc.ServicerContext) -> Iterator[None]:
        started = time.perf_counter()
        quotas = self._health_quotas if method == _HEALTH else self._quotas
        caller = None
        outcome = "cancelled"
        try:
            caller = caller_of(context)
            # The owner's work at the cloud was already counted, as its users' requests.
            with nullcontext() if caller.role is Role.OWNER else quotas.admit(caller.id):
                self._authorise(caller, method)
                yield
            outcome = "ok"
        except Exception as raised:
            error = _presentable(raised, method)
            outcome = status.kind_of(error)
            if caller and outcome in ("access", "busy", "limit", "not-found"):
                self._on_refusal(caller, method, error)
            status.abort(context, error)
        finally:
            seconds = time.perf_counter() - started
            self._metrics.request(method, outcome, seconds)
            level = logging.DEBUG if outcome == "ok" else logging.INFO
            user = caller.name if caller else None
            logs.event("request", level, method=method, user=user, outcome=outcome, seconds=seconds)

    def _authorise(self, caller: Caller, method: str) -> None:
        # TLS checks the date once, and a connection can outlive its certificate.
        if caller.expires < time.time():
            raise AccessError("This certificate has expired. Ask an admin for a new profile.")
        self._verify(caller)
        allowed = self._rules.get(method, set())
        if caller.role not in allowed:
            needed = " or ".join(sorted(allowed)) or "nobody"
            raise AccessError(
                f"The role {caller.role} may not do this: {method} is for {needed}. "
                "Use another profile."
            )


def _presentable(error: Exception, method: str) -> P3Error:
    if isinstance(error, grpc.RpcError):  # Reading the request stream failed.
        return CancelledError("The caller went away.")
    if not isinstance(error, P3Error) or isinstance(error, IntegrityError | UnavailableError):
        logs.failure("request failed", error, method=method)
    return logs.safe(error)
