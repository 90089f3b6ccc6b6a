"""Serves the page on loopback, and opens the browser."""

import os
import tempfile
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from p3_client.client import Client
from p3_client.web.app import create_app
from p3_client.web.desk import Desk
from p3_client.web.guard import LOOPBACK, Guard, forwarding_page
from p3_client.web.listener import listening
from p3_common.system import files

_THREADS = 16
_SNAPS = Path("/snap/bin")


@contextmanager
def serving(client: Client, port: int = 0, *, verify: bool = False) -> Iterator[str]:
    """Gives the address, with its secret. With `verify`, the switch of that name starts on."""
    desk = Desk(client, verify)
    with listening(LOOPBACK, port, partial(Guard, create_app(), desk), _THREADS) as guard:
        yield guard.address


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
