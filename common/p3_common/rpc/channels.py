"""Opens a channel that copes with real networks: slow links, NATs, proxies and local names."""

import ipaddress
import os
import socket
from contextlib import suppress
from urllib.parse import urlsplit

import grpc

from p3_common.errors import InputError
from p3_common.identity.credentials import Identity, Role, split_address
from p3_common.rpc.status import UnreachableError

OPTIONS = {
    "grpc.max_receive_message_length": 64 << 20,
    # A ping is sent after this much silence, and its answer is awaited for as long again.
    "grpc.keepalive_time_ms": 10_000,
    "grpc.keepalive_timeout_ms": 10_000,
    "grpc.http2.ping_timeout_ms": 10_000,
    "grpc.http2.max_pings_without_data": 0,
    # Sizing the window takes pings during a download, whose answers a slow link delivers too late.
    "grpc.http2.bdp_probe": 0,
    "grpc.http2.lookahead_bytes": 8 << 20,
    # An unused connection is closed, within twice this time, before a NAT would forget it.
    "grpc.client_idle_timeout_ms": 25_000,
    # Despite its name, this is how long one attempt to connect may take.
    "grpc.min_reconnect_backoff_ms": 5_000,
    "grpc.max_reconnect_backoff_ms": 2_000,
    # A shared subchannel would pass its backoff on to a fresh channel.
    "grpc.use_local_subchannel_pool": 1,
    # On a connection that died as it was made, gRPC would retry until the call's deadline.
    # `Peer` retries on a fresh channel.
    "grpc.enable_retries": 0,
    # Otherwise every streamed answer starts a thread to receive it.
    "SingleThreadedUnaryStream": 1,
}


def open_channel(service: Role, address: str, identity: Identity) -> grpc.Channel:
    credentials = grpc.ssl_channel_credentials(
        identity.authority.encode(), identity.private_key.encode(), identity.certificate.encode()
    )
    proxy = _proxy_for(address)
    options = {
        **OPTIONS,
        "grpc.ssl_target_name_override": service.tls_name,
        "grpc.enable_http_proxy": int(bool(proxy)),
    }
    if proxy:
        options["grpc.http_proxy"] = proxy
        # Without this variable gRPC obeys no_proxy, and no option tells it not to.
        os.environ.setdefault("no_grpc_proxy", "none.invalid")
    target = f"dns:///{address}" if proxy else _resolved(service, address)
    return grpc.secure_channel(target, credentials, list(options.items()))


def is_loopback(address: str) -> bool:
    host = split_address(address)[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower().rstrip(".") == "localhost"


def proxy_advice(address: str) -> str:
    """What to add to a failure to connect, if a proxy may be its cause or its cure."""
    if _proxy_for(address):
        return " grpc_proxy is set: check that proxy too, or name this host in no_grpc_proxy."
    is_behind_proxy = any(name.lower() in ("http_proxy", "https_proxy") for name in os.environ)
    if is_behind_proxy and not is_loopback(address) and not _variable("grpc_proxy"):
        return " If it can be reached only through your proxy, set grpc_proxy to that proxy's URL."
    return ""


def _variable(name: str) -> str:
    return os.environ.get(name, "").strip()


def _proxy_for(address: str) -> str:
    """http_proxy, https_proxy and no_proxy are set for the web, and so are not obeyed."""
    proxy, host = _variable("grpc_proxy"), split_address(address)[0].strip("[]")
    exceptions = _variable("no_grpc_proxy").replace(",", " ").split()
    if not proxy or is_loopback(address) or any(_covers(each, host) for each in exceptions):
        return ""
    with suppress(ValueError):
        parts = urlsplit(proxy if "://" in proxy else f"http://{proxy}")
        if parts.scheme == "http" and parts.hostname and parts.port != 0:
            return f"http://{parts.netloc}"
    # gRPC would connect directly. The value is not shown, since it may hold a password.
    raise InputError(
        "grpc_proxy must be an HTTP proxy, written as http://HOST:PORT. "
        "One that is reached by https:// or SOCKS cannot be used."
    )


def _covers(exception: str, host: str) -> bool:
    """It is a host, a domain, an address, a network such as 10.0.0.0/8, or * for all."""
    try:
        return ipaddress.ip_address(host) in ipaddress.ip_network(exception.strip("[]"), False)
    except ValueError:
        domain = exception.lower().lstrip("*").strip(".")
        return exception == "*" or f".{host.lower().rstrip('.')}".endswith(f".{domain}")


def _resolved(service: Role, address: str) -> str:
    """Asks the system, since gRPC's own resolver knows no mDNS, NetBIOS or VPN names.

    A channel that fails is replaced, so a name that has moved is looked up again.
    """
    host, port = split_address(address)
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
    except (socket.gaierror, UnicodeError):
        raise UnreachableError(
            f"Cannot reach the {service} at {address}: this machine finds no host of that name. "
            f"Check the name and the network.{proxy_advice(address)}"
        ) from None
    places = [place for *_, place in found]
    if all(len(place) == 2 for place in places):
        return "ipv4:" + ",".join(f"{place[0]}:{port}" for place in places)
    return "ipv6:" + ",".join(f"[{_as_ipv6(*place)}]:{port}" for place in places)


def _as_ipv6(host: object, port: object, flow: object = None, scope: object = None) -> str:
    """A target takes one family only. An address on the local link also names its interface."""
    if scope is None:
        return f"::ffff:{host}"
    return f"{str(host).partition('%')[0]}%25{scope}" if scope else str(host)
