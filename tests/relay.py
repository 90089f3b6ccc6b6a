"""A bad network on loopback: a TCP relay that can be slow, and can lose its connections."""

import socket
import threading
import time
from contextlib import suppress

from p3_common.identity.credentials import split_address


class Relay:
    """`bits_per_second` holds in each direction, for all connections together.

    With `tunnel`, it is an HTTP proxy that answers every CONNECT with its one target.
    """

    def __init__(self, target, bits_per_second=None, *, tunnel=False):
        self.bits_per_second = bits_per_second
        self.connections = self.ended = 0
        self.requests = []
        self._target = split_address(target)
        self._tunnel = tunnel
        self._sockets = []
        self._lost = set()
        self._turns = threading.Lock(), threading.Lock()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        _in_background(self._accept)

    def forget(self):
        """As a NAT does: the open connections carry nothing more, and neither end is told."""
        self._lost.update(self._sockets)

    def reset(self):
        """End the open connections."""
        for each in self._sockets:
            _end(each)

    def stop_accepting(self):
        _end(self._listener)

    def close(self):
        self.stop_accepting()
        self.reset()
        for each in (self._listener, *self._sockets):
            each.close()

    def _accept(self):
        while True:
            near, _ = self._listener.accept()
            self.connections += 1
            self._sockets.append(near)
            if self._tunnel:
                self.requests.append(near.recv(4096).decode().splitlines()[0])
                near.sendall(b"HTTP/1.0 200 OK\r\n\r\n")
            self._sockets.append(far := socket.create_connection(self._target))
            _in_background(self._carry, near, far, self._turns[0])
            _in_background(self._carry, far, near, self._turns[1])

    def _carry(self, source, sink, turn):
        try:
            while data := source.recv((self.bits_per_second or 1 << 24) // 8 // 50):
                if rate := self.bits_per_second:  # A test may lift it at any moment.
                    with turn:
                        time.sleep(8 * len(data) / rate)
                if source not in self._lost:
                    sink.sendall(data)
        finally:
            if source not in self._lost:
                self.ended += 1
                sink.shutdown(socket.SHUT_WR)


def _end(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


def _in_background(work, *arguments):
    def run():
        with suppress(OSError):
            work(*arguments)

    threading.Thread(target=run, daemon=True).start()
