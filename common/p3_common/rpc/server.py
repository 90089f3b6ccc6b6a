"""A gRPC server with mutual TLS, a health check and a certificate that can be renewed."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc

from p3_common.errors import InputError
from p3_common.identity.credentials import Identity, split_address
from p3_common.rpc.guard import Guard

MAX_CALLS = 256
"""From all users together. The threads beyond it are for health checks and the owner."""

_THREADS = MAX_CALLS + 64
_GRACE_SECONDS = 4.0
_OPTIONS = (
    ("grpc.so_reuseport", 0),
    ("grpc.max_receive_message_length", 16 << 20),
    ("grpc.max_concurrent_streams", 128),
    ("grpc.keepalive_time_ms", 20_000),
    # On Linux, a connection whose packets go unacknowledged for this long is closed.
    ("grpc.keepalive_timeout_ms", 20_000),
    # A ping waits behind all of a download that is already on its way, which can be megabytes.
    ("grpc.http2.ping_timeout_ms", 300_000),
    # A small window must be reopened often, so a slow uploader keeps hearing that we are there.
    # gRPC widens it, to a megabyte, for a message that is being read.
    ("grpc.http2.bdp_probe", 0),
    ("grpc.http2.lookahead_bytes", 256 << 10),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
)


class Server:
    def __init__(
        self,
        listen: str,
        identity: Callable[[], Identity],
        guard: Guard,
        service_name: str,
        register: Callable[[grpc.Server], None],
    ) -> None:
        host, _ = split_address(listen)
        self._identity = identity
        self._served = identity()
        self._server = grpc.server(ThreadPoolExecutor(_THREADS), None, [guard], _OPTIONS)
        self._health = health.HealthServicer(experimental_non_blocking=False)
        self._service_name = service_name
        self.set_ready(True)
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)
        register(self._server)
        credentials = grpc.dynamic_ssl_server_credentials(
            _configuration(self._served),
            self._renewed,  # type: ignore[arg-type]
            require_client_authentication=True,
        )
        try:
            self.address = f"{host}:{self._server.add_secure_port(listen, credentials)}"
        except RuntimeError:
            raise InputError(
                f"Cannot listen on {listen}: the port is taken, or the address is not this "
                "machine's. Choose another."
            ) from None

    def start(self) -> None:
        self._server.start()

    def set_ready(self, ready: bool) -> None:
        """Set the named service's health, which stays unready while old stores are upgraded.

        The empty name goes on serving: clients check it before they write, and may still write.
        """
        states = health_pb2.HealthCheckResponse
        self._health.set(self._service_name, states.SERVING if ready else states.NOT_SERVING)

    def stop(self, grace: float = _GRACE_SECONDS) -> None:
        self._health.enter_graceful_shutdown()
        self._server.stop(grace).wait()

    def _renewed(self) -> grpc.ServerCertificateConfiguration | None:
        current = self._identity()
        if current is self._served:
            return None
        self._served = current
        return _configuration(current)


def _configuration(identity: Identity) -> grpc.ServerCertificateConfiguration:
    pair = (identity.private_key.encode(), identity.certificate.encode())
    return grpc.ssl_server_certificate_configuration([pair], identity.authority.encode())
