"""A connection to a service, with failover between its addresses and retries with backoff."""

import math
import random
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import grpc

from p3_common.errors import BusyError, InputError
from p3_common.identity.credentials import Identity, Role, split_address
from p3_common.rpc.channels import is_loopback as is_loopback
from p3_common.rpc.channels import open_channel as open_channel
from p3_common.rpc.channels import proxy_advice
from p3_common.rpc.status import NotReadyError, StrangerError, UnreachableError, explain

Stub = TypeVar("Stub")
T = TypeVar("T")

SHORT_CALL = 60.0
LONG_CALL = 7 * 24 * 3600.0
"""For streams that last as long as their data. Keepalive pings notice a dead peer long before."""

_RETRY_SECONDS = 2.0
_FRESH_SECONDS = 0.2


@dataclass(frozen=True)
class Link(Generic[Stub]):
    service: Role
    address: str
    channel: grpc.Channel
    stub: Stub

    @contextmanager
    def explaining(self) -> Iterator[None]:
        try:
            yield
        except grpc.RpcError as error:
            raise explain(error, self.service, self.address, proxy_advice(self.address)) from None

    def require_healthy(self) -> None:
        if not self.is_serving(""):
            raise UnreachableError(f"The {self.service} at {self.address} is stopping. Try again.")

    def is_serving(self, name: str) -> bool:
        from grpc_health.v1 import health_pb2, health_pb2_grpc

        stub: Any = health_pb2_grpc.HealthStub(self.channel)
        answer = stub.Check(health_pb2.HealthCheckRequest(service=name), timeout=10)
        return bool(answer.status == health_pb2.HealthCheckResponse.SERVING)


class Peer(Generic[Stub]):
    def __init__(
        self,
        service: Role,
        addresses: Sequence[str],
        identity: Callable[[], Identity],
        make_stub: Callable[[grpc.Channel], Stub],
    ) -> None:
        self._service = service
        self._identity = identity
        self._make_stub = make_stub
        self._lock = threading.Lock()
        self._link: Link[Stub] | None = None
        self._proven: Link[Stub] | None = None
        self._closed = False
        self._answered = -math.inf
        self._addresses: list[str] = []
        self.learn(addresses)
        if not self._addresses:
            raise InputError(f"No address is set for the {service}. Give one as HOST:PORT.")

    @property
    def addresses(self) -> list[str]:
        """In the order in which they would be tried."""
        with self._lock:
            return list(self._addresses)

    def learn(self, addresses: Sequence[str]) -> None:
        """Add addresses to fall back on."""
        with self._lock:
            for address in addresses:
                if address not in self._addresses:
                    split_address(address)
                    self._addresses.append(address)

    def call(self, attempt: Callable[[Link[Stub]], T], *, repeatable: bool = True) -> T:
        """Run `attempt`, again if it was refused as busy or, where safe, if the link failed."""
        just_answered = time.monotonic() - self._answered < _FRESH_SECONDS
        if not repeatable and not (just_answered and len(self._addresses) == 1):
            self.call(Link.require_healthy)  # This can wait out a restart, or find a replica.
        give_up = time.monotonic() + _RETRY_SECONDS
        pause = 0.02
        untried = len(self._addresses)
        proven = self._proven
        while True:
            link = None
            try:
                link = self._connect()
                with link.explaining():
                    result = attempt(link)
                self._answered, self._proven = time.monotonic(), link
                return result
            except UnreachableError:
                self._answered = -math.inf
                if link:
                    self.move_on(link)
                # A NAT may have forgotten an old connection, so its address gets another try.
                if link is None or link is not proven:
                    untried -= 1
                if repeatable and untried > 0:
                    continue
                if not repeatable or time.monotonic() > give_up:
                    raise
            except StrangerError:
                self.move_on(link)  # The service may have left this address to another program.
                untried -= 1
                if repeatable and untried > 0:
                    continue
                raise
            except BusyError:
                if time.monotonic() > give_up:
                    raise
            time.sleep(pause * random.uniform(0.5, 1.5))
            pause = min(2 * pause, 0.5)

    def move_on(self, failed: Link[Stub] | None = None) -> None:
        """Connect afresh next time, to the next address if this one failed."""
        with self._lock:
            if failed is None:
                self._link = None
            elif failed is self._link:
                # Other threads may still use the channel; it closes with its last reference.
                self._link = self._proven = None
                self._addresses.append(self._addresses.pop(0))

    def close(self) -> None:
        with self._lock:
            link, self._link, self._closed = self._link, None, True
        if link:
            link.channel.close()

    def _connect(self) -> Link[Stub]:
        with self._lock:
            if self._closed:
                raise InputError(f"The connection to the {self._service} is closed. Open another.")
            if self._link is None:
                address = self._addresses[0]
                try:
                    channel = open_channel(self._service, address, self._identity())
                except UnreachableError:
                    self._addresses.append(self._addresses.pop(0))
                    raise
                self._link = Link(self._service, address, channel, self._make_stub(channel))
            return self._link


def require_healthy(service: Role, address: str, identity: Identity) -> None:
    """One check, without retries, that a service runs and is ready."""
    with open_channel(service, address, identity) as channel:
        link = Link(service, address, channel, None)
        with link.explaining():
            if not link.is_serving(f"p3.v1.{service.title()}"):
                link.require_healthy()
                raise NotReadyError(
                    f"The {service} at {address} is upgrading what an earlier release stored. "
                    "Wait for it: `p3 status` shows how far it is."
                )
