"""Looks through the folders whenever they change. A notification only says when to look."""

import codecs
import logging
import os
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import partial

import watchfiles

from p3_client.connection.session import Session
from p3_client.documents import appending
from p3_client.documents.inputs import name_of
from p3_client.feeds.outages import StoppedError, outlasting
from p3_client.feeds.watch.folder import Folder
from p3_client.feeds.watch.scans import Rules
from p3_common.errors import AccessError, InputError
from p3_common.identity.credentials import WRITERS, split_roles
from p3_common.process import logs
from p3_common.wire.owner_pb2 import ReadOptions

_BUSY_SECONDS = 0.5
_POLL_SECONDS = 2.0
_POLLS_BETWEEN_TRIES = 150
# Shares and linked folders may change without any notification.
_IDLE_SECONDS = 15.0
# The pause between two looks, as a multiple of the time that one takes.
_BUSY_REST, _IDLE_REST = 3, 30


def watch(
    session: Session,
    paths: Sequence[str],
    rules: Rules,
    options: ReadOptions,
    poll: bool,
    stop: threading.Event,
) -> None:
    paths = list(dict.fromkeys(map(os.path.abspath, paths)))
    _require_valid(session, paths, rules, options)
    changed, ended = threading.Event(), threading.Event()
    with ExitStack() as ending, suppress(StoppedError):
        folders = [Folder(session, path, rules, options, ending) for path in paths]
        for path in () if poll else paths:
            listener = threading.Thread(target=_listen, args=(path, changed, ended), daemon=True)
            listener.start()
            ending.callback(listener.join)
        ending.callback(ended.set)
        logs.event("watching", folders=paths, polling=poll)
        while not stop.is_set():
            changed.clear()
            waiting = [outlasting(partial(folder.update, stop), stop) for folder in folders]
            cost = sum(folder.seconds for folder in folders)
            idle = _POLL_SECONDS if poll else max(_IDLE_SECONDS, _IDLE_REST * cost)
            next_look = time.monotonic() + (0 if any(waiting) else idle)
            stop.wait(max(min(_BUSY_SECONDS, rules.settle), _BUSY_REST * cost, 0.05))
            while not (stop.is_set() or time.monotonic() >= next_look or changed.wait(0.2)):
                pass


def _require_valid(
    session: Session, paths: Sequence[str], rules: Rules, options: ReadOptions
) -> None:
    appending.require_role(session, "p3 watch")
    if rules.prune and not split_roles(session.current_profile().role) & WRITERS:
        raise AccessError("A device cannot remove. Leave out --prune, or use a writer's profile.")
    if not paths or not rules.settle >= 0:
        raise InputError("Name a folder to watch, and give --settle no less than 0.")
    if len({name_of(os.path.basename(path)) for path in paths}) < len(paths):
        raise InputError("Two folders have the same name. Watch them separately, with --prefix.")
    try:
        b"\n".decode(codecs.lookup(options.encoding or "utf-8").name, "replace")
    except (LookupError, ValueError):
        raise InputError("--encoding names no known encoding. Try one like cp1252.") from None


def _listen(path: str, changed: threading.Event, ended: threading.Event) -> None:
    """Starts over when the folder is made anew, or a share is mounted on it."""
    told = False
    while not ended.is_set():
        try:
            before, is_first = os.stat(path), True
            for changes in watchfiles.watch(
                path,
                watch_filter=None,
                debounce=300,
                stop_event=ended,
                rust_timeout=1000,
                yield_on_timeout=True,
                # True would hide every failure to watch a subfolder, inotify's limit too.
                ignore_permission_denied=False,
            ):
                if changes or is_first:  # Something may have changed before it began to listen.
                    changed.set()
                is_first = False
                itself_went = (watchfiles.Change.deleted, path) in changes
                if itself_went or not os.path.samestat(before, os.stat(path)):
                    break
        except (OSError, RuntimeError) as error:
            if not told and os.path.isdir(path):
                told = True
                event = "no notifications, so the folder is polled"
                logs.event(event, logging.WARNING, folder=path, cause=str(error))
            # Each new try takes all of the watches that other programs have left.
            for _ in range(_POLLS_BETWEEN_TRIES if os.path.isdir(path) else 1):
                changed.set()
                if ended.wait(_POLL_SECONDS):
                    break
        changed.set()
