"""Stands before every call: checks the caller, applies quotas, and keeps exceptions private."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping, Set
from contextlib import contextmanager, nullcontext
from typing import Any

import grpc

from p3_common import logs
from p3_common.credentials import Role
from p3_common.errors import AccessError, CancelledError, IntegrityError, P3Error, UnavailableError
from p3_common.metrics import Metrics
from p3_common.rpc import status
from p3_common.rpc.callers import Caller, Quotas, caller_of

Rules = Mapping[str, Set[Role]]
"""The roles that may call each method. A method without a rule is closed to all."""

_HEALTH_CHECK = "/grpc.health.v1.Health/Check"
_HEALTH_WATCH = "/grpc.health.v1.Health/Watch"


class Guard(grpc.ServerInterceptor):
    def __init__(
        self,
        rules: Rules,
        quotas: Quotas,
        metrics: Metrics,
        verify: Callable[[Caller], None] = lambda caller: None,
        on_refusal: Callable[[Caller, str, P3Error], None] = lambda caller, method, error: None,
    ) -> None:
        self._rules = rules
        self._quotas = quotas
        self._metrics = metrics
        self._verify = verify
        self._on_refusal = on_refusal

    def intercept_service(self, continuation: Any, handler_call_details: Any) -> Any:
        handler = continuation(handler_call_details)
        if handler is None:
            return None
        path = handler_call_details.method
        shape = "_".join(
            "stream" if streaming else "unary"
            for streaming in (handler.request_streaming, handler.response_streaming)
        )
        behaviour = getattr(handler, shape)

        def unary(request: Any, context: grpc.ServicerContext) -> Any:
            with self._guarding(path, context):
                return behaviour(request, context)

        def stream(request: Any, context: grpc.ServicerContext) -> Iterator[Any]:
            with self._guarding(path, context):
                yield from behaviour(request, context)

        return getattr(grpc, f"{shape}_rpc_method_handler")(
            stream if handler.response_streaming else unary,
            handler.request_deserializer,
            handler.response_serializer,
        )

    @contextmanager
    def _guarding(self, path: str, context: grpc.ServicerContext) -> Iterator[None]:
        if path == _HEALTH_CHECK:
            yield
            return
        method = path.rpartition("/")[2]
        started = time.perf_counter()
        caller = None
        outcome = "cancelled"
        try:
            caller = caller_of(context)
            # The owner's work at the cloud was already counted, as its users' requests.
            with nullcontext() if caller.role is Role.OWNER else self._quotas.admit(caller.id):
                if path != _HEALTH_WATCH:
                    self._authorise(caller, method)
                yield
            outcome = "ok"
        except Exception as raised:
            error = _presentable(raised, method)
            outcome = status.kind_of(error)
            if caller and outcome in ("access", "busy", "limit"):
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
