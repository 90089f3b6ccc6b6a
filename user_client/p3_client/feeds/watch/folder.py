"""One watched folder."""

import logging
import threading
import time
from contextlib import ExitStack, closing

from p3_client.connection.session import Session
from p3_client.feeds.watch.documents import Documents
from p3_client.feeds.watch.following import Logs
from p3_client.feeds.watch.scans import Rules, scan
from p3_client.feeds.watch.state import State
from p3_common.errors import InputError
from p3_common.process import logs
from p3_common.wire.owner_pb2 import ReadOptions


class Folder:
    def __init__(
        self, session: Session, path: str, rules: Rules, options: ReadOptions, ending: ExitStack
    ) -> None:
        self.path, self._rules = path, rules
        self._scan = scan(path, rules, None)
        if self._scan.trouble:
            raise InputError(f"Cannot watch {path}: {self._scan.trouble} Give it a folder.")
        root, profile = self._scan.inputs.folders[0], session.profile
        how = [options.encoding, options.id_field, str(options.whole)]
        how += ["split"] * options.split + ["dated"] * options.date_from_content
        how += ["time", options.time_field] if options.time_field else []
        state = State(profile.identity.authority, profile.user, path, root, *how)
        ending.enter_context(closing(state))
        self._documents = Documents(session, state, root, rules, options)
        self._logs = Logs(session, state, root, rules, options, self._documents.has)
        self._told: set[tuple[str, str]] = set()
        self._skipped: set[tuple[str, str]] = set()
        self._expects_files = rules.prune
        self.seconds = 0.0
        """What the last look took, without the storing."""

    def update(self, stop: threading.Event) -> bool:
        """Says whether something is waiting to settle."""
        started = time.monotonic()
        self._scan = found = scan(self.path, self._rules, self._scan)
        self.seconds = time.monotonic() - started
        self._tell_troubles()
        pruning = self._documents.prune(found)
        ordinary, following = self._logs.follow(found.files, stop)
        return self._documents.add(ordinary) or following or pruning

    def _tell_troubles(self) -> None:
        """Each is told once, for as long as it lasts."""
        found = self._scan
        self._expects_files |= bool(found.files)
        for name, cause in sorted(set(found.inputs.skipped) - self._skipped):
            self._skipped.add((name, cause))  # These come and go, so each kind is told only once.
            logs.event("files skipped", name=name, cause=cause)
        troubles = {*found.inputs.failures, *found.inputs.notices}
        for name, cause in sorted(troubles - self._told):
            logs.event("file not added", logging.WARNING, name=name, cause=cause)
        if found.trouble or (self._expects_files and not found.files):
            how = "has vanished or cannot be read" if found.trouble else "is empty"
            troubles.add(trouble := (self.path, how))
            if trouble not in self._told:
                event = f"the folder {how}, and nothing is removed"
                logs.event(event, logging.WARNING, folder=self.path, cause=found.trouble)
        self._told = troubles
