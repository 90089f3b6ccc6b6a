"""Reports the ways in which a broker withholds messages without refusing anything."""

import hashlib
import logging
import math
import os
import re
import time
from collections.abc import Sequence

from paho.mqtt.client import topic_matches_sub

from p3_client.connection import home
from p3_common.process import logs
from p3_common.system import files

NEVER_EXPIRES = 0xFFFFFFFF
_SILENT_SECONDS = 30.0
_SHARED = re.compile(r"^\$share/[^/]+/")


class SessionNote:
    """An empty file which says that the broker had this session, so that its loss is noticed."""

    def __init__(self, broker: str, client_id: str) -> None:
        digest = hashlib.sha256(f"{broker}\0{client_id}".encode(errors="replace")).hexdigest()
        self._path = home.folder() / "mqtt" / f"1-{digest[:24]}"
        self._began = False
        self._seconds = NEVER_EXPIRES

    def connected(self, *, resumed: bool, seconds: int) -> None:
        """`seconds` is how long the broker will keep the session once the connection ends."""
        if seconds != self._seconds:
            self._seconds = seconds
            event = "the broker ends the session, and drops its messages, after a time away"
            advice = "Raise its limit above your longest outage."
            logs.event(event, logging.WARNING, seconds=seconds, advice=advice)
        if not resumed and (self._began or os.path.exists(self._path)):
            lost = "the broker has lost the session, and what was queued in it"
            advice = "Turn on its persistence, and check when it lets sessions expire."
            logs.event(lost, logging.ERROR, advice=advice)

    def subscribed(self) -> None:
        if self._began:
            return
        self._began = True
        try:
            files.make_private_folder(self._path.parent)
            self._path.touch(0o600)
        except OSError as error:
            event = "a session that is lost while the bridge is stopped will go unnoticed"
            cause = f"Cannot write {self._path}: {error.strerror}. Set P3_HOME."
            logs.event(event, logging.WARNING, cause=cause)


class Silence:
    """Mosquitto accepts a subscription that its access rules forbid, and delivers nothing."""

    def __init__(self, topics: Sequence[str]) -> None:
        self._unheard = list(topics)
        self._due = math.inf

    def begin(self) -> None:
        self._due = time.monotonic() + _SILENT_SECONDS

    def note(self, heard: set[str]) -> None:
        self._unheard = [
            wanted
            for wanted in self._unheard
            if not any(topic_matches_sub(_SHARED.sub("", wanted), topic) for topic in heard)
        ]
        if self._unheard and time.monotonic() > self._due:
            advice = "If devices publish there, check that the broker lets this user read it."
            event = "no message has come on a topic"
            logs.event(event, logging.WARNING, topics=self._unheard, advice=advice)
            self._unheard = []
