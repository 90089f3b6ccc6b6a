"""Serves the page on loopback, and opens the browser."""

import os
import tempfile
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cheroot import wsgi

from p3_client.client import Client
from p3_client.web.app import create_app
from p3_client.web.guard import LOOPBACK, Guard, forwarding_page
from p3_common.errors import InputError
from p3_common.system import files

_THREADS = 16
_SNAPS = Path("/snap/bin")


@contextmanager
def serving(client: Client, port: int = 0, *, verify: bool = False) -> Iterator[str]:
    """Gives the address, with its secret. With `verify`, the switch of that name starts on."""
    # With this set, cheroot would take a socket from systemd, wherever that one listens.
    os.environ.pop("LISTEN_PID", None)
    # cheroot keeps no log of requests, and spools no upload to the disk.
    server: Any = wsgi.Server(
        (LOOPBACK, port), None, _THREADS, "p3search", request_queue_size=64, shutdown_timeout=1
    )
    server.max_request_header_size = 64 << 10
    # To keep a connection, it would read the whole body of a refused request into memory.
    server.keep_alive_conn_limit = 0
    # Its own reports quote requests and exceptions, which may hold a phrase or a name.
    server.error_log = lambda *message, **options: None
    try:
        server.prepare()
    except OSError:
        raise InputError(
            f"Cannot listen on port {port}: it is taken or not allowed. "
            "Choose another, or leave --port out."
        ) from None
    try:
        server.wsgi_app = guard = Guard(create_app(client, verify), server.bind_addr[1])
        threading.Thread(target=server.serve, daemon=True).start()
        yield guard.address
    finally:
        server.stop()


@contextmanager
def browser_at(address: str) -> Iterator[None]:
    """By way of a private file, since other users can read the arguments of a process."""
    with tempfile.TemporaryDirectory(prefix="p3-web-", dir=_seen_by_browsers()) as folder:
        page = Path(folder, "open.html")
        files.write_private(page, forwarding_page(address).encode())
        # With some browsers, the call lasts until they are closed.
        threading.Thread(target=webbrowser.open, args=(page.as_uri(),), daemon=True).start()
        yield


def _seen_by_browsers() -> Path | None:
    """A snap has a temporary folder of its own, and sees only what is not hidden in the home."""
    home = Path.home()
    has_snaps = (home / "snap").is_dir() or any(_SNAPS.glob("*"))
    return home if has_snaps and os.access(home, os.W_OK) else None
