"""Chooses a port before the server that will listen on it exists."""

import socket

from p3_common.errors import InputError


def reserve_port(host: str) -> int:
    """A port that has just closed a connection is not handed out for a while, but can be bound."""
    try:
        family, *_, place = socket.getaddrinfo(host.strip("[]"), 0, type=socket.SOCK_STREAM)[0]
        with socket.create_server(place, family=family) as listener, socket.socket(family) as own:
            own.settimeout(10)
            own.connect(listener.getsockname())
            listener.accept()[0].close()
            return int(listener.getsockname()[1])
    except (OSError, UnicodeError):
        raise InputError(
            f"Cannot listen on {host}:0: the address is not this machine's. Choose another."
        ) from None
