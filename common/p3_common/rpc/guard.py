"""Stands before every call: checks the caller, applies quotas, and keeps exceptions private."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping, Set
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from itertools import chain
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
from p3_common.rpc.callers import Caller, PersonOf, identify, take_for
from p3_common.rpc.limits import require_within_limits
from p3_common.rpc.quotas import Quotas, Slot


@dataclass(frozen=True)
class Rule:
    what: str
    """The call as a user knows it, such as "`p3 ls`"."""
    roles: Set[Role]
    """The caller needs one of these."""
    also: Set[Role] = frozenset(Role)
    """And one of these."""


Rules = Mapping[str, Rule]
"""By method. A method without a rule is closed to all."""

_HEALTH_SERVICE = "/grpc.health.v1.Health/"
HEALTH = "Health"


class Guard(grpc.ServerInterceptor):
    def __init__(
        self,
        rules: Rules,
        quotas: Quotas,
        metrics: Metrics,
        verify: Callable[[Caller, str], Caller | None] = lambda caller, method: None,
        on_refusal: Callable[[Caller, str, P3Error], None] = lambda caller, method, error: None,
        person_of: PersonOf = lambda office, shown: office,
    ) -> None:
        self._rules = {**rules, HEALTH: Rule("A health check", frozenset(Role))}
        self._quotas = quotas
        # Apart from the rest, so that a busy service is not taken for a dead one.
        self._health_quotas = Quotas(per_second=1000, at_once=8, all_at_once=32)
        self._metrics = metrics
        self._verify = verify
        self._on_refusal = on_refusal
        self._person_of = person_of
        self._guarded: dict[str, Any] = {}

    def intercept_service(self, continuation: Any, handler_call_details: Any) -> Any:
        path = handler_call_details.method
        if path not in self._guarded:
            if (handler := continuation(handler_call_details)) is None:
                return None
            self._guarded[path] = self._guard(handler, path)
        return self._guarded[path]

    def _guard(self, handler: Any, path: str) -> Any:
        method = HEALTH if path.startswith(_HEALTH_SERVICE) else path.rpartition("/")[2]
        replies = "stream" if handler.response_streaming else "unary"
        behaviour = getattr(
            handler, f"{'stream' if handler.request_streaming else 'unary'}_{replies}"
        )

        # Every method is served as a stream of requests. For a single one, gRPC would hold a
        # thread until it arrived, before any quota or revocation could apply.
        def call(requests: Iterator[Any], context: grpc.ServicerContext, slot: Slot) -> Any:
            requests = map(_within_limits, requests)
            if (first := next(requests, None)) is None:
                raise InputError("The call came without its request.")
            slot.silent = False
            return behaviour(
                chain([first], requests) if handler.request_streaming else first, context
            )

        def unary(requests: Iterator[Any], context: grpc.ServicerContext) -> Any:
            with self._guarding(method, context) as slot:
                return call(requests, context, slot)

        def stream(requests: Iterator[Any], context: grpc.ServicerContext) -> Iterator[Any]:
            with self._guarding(method, context) as slot:
                yield from call(requests, context, slot)

        return getattr(grpc, f"stream_{replies}_rpc_method_handler")(
            stream if handler.response_streaming else unary,
            handler.request_deserializer,
            handler.response_serializer,
        )

    @contextmanager
    def _guarding(self, method: str, context: grpc.ServicerContext) -> Iterator[Slot]:
        started = time.perf_counter()
        quotas = self._health_quotas if method == HEALTH else self._quotas
        caller = None
        outcome = "cancelled"
        try:
            caller = identify(context, self._person_of)
            # The owner's work at the cloud was already counted, as its users' requests.
            slot = Slot(context.cancel)
            with nullcontext() if Role.OWNER in caller.roles else quotas.admit(caller.id, slot):
                self._authorise(caller, method, context)
                yield slot
            outcome = "ok"
        except Exception as error:
            # Under another name it would outlast this block, in a cycle with its traceback.
            error = _presentable(error, method)
            outcome = status.kind_of(error)
            if caller and outcome in ("access", "code-needed", "busy", "limit", "not-found"):
                self._on_refusal(caller, method, error)
            status.abort(context, error)
        finally:
            seconds = time.perf_counter() - started
            self._metrics.request(method, outcome, seconds)
            level = logging.DEBUG if outcome == "ok" else logging.INFO
            user = caller.name if caller else None
            logs.event("request", level, method=method, user=user, outcome=outcome, seconds=seconds)

    def _authorise(self, caller: Caller, method: str, context: grpc.ServicerContext) -> None:
        # TLS checks the date once, and a connection can outlive its certificate.
        if caller.expires < time.time() and not caller.session:
            raise AccessError("This certificate has expired. Ask an admin for a new profile.")
        caller = take_for(context, self._verify(caller, method) or caller)
        rule = self._rules.get(method) or Rule(method, frozenset())
        for needed in (rule.roles, rule.also):
            if not caller.roles & needed:
                raise AccessError(
                    f"The role {'+'.join(sorted(caller.roles))} may not do this: {rule.what} is "
                    f"for {' or '.join(sorted(needed)) or 'nobody'}. Use another profile."
                )


def _within_limits(request: Any) -> Any:
    require_within_limits(request)
    return request


def _presentable(error: Exception, method: str) -> P3Error:
    if isinstance(error, grpc.RpcError):  # Reading the request stream failed.
        return CancelledError("The caller went away.")
    if not isinstance(error, P3Error) or isinstance(error, IntegrityError | UnavailableError):
        logs.failure("request failed", error, method=method)
    return logs.safe(error)
