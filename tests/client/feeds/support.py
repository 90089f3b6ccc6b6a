"""A real broker on loopback, and feeds that run beside a test."""

import getpass
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pytest
from paho.mqtt import publish

from p3_client import NotFoundError
from tests.stack import wait_for

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}{os.pathsep}/usr/sbin")
needs_mosquitto = pytest.mark.skipif(not MOSQUITTO, reason="needs Mosquitto")


class Mosquitto:
    def __init__(self, folder):
        self.folder = folder
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.settings = ["allow_anonymous true"]
        self.process = None

    def start(self):
        lines = [
            f"user {getpass.getuser()}",
            "persistence true",
            f"persistence_location {self.folder}/",
            "max_queued_messages 1000000",
            f"listener {self.port} 127.0.0.1",
            *self.settings,
        ]
        (config := self.folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        with (self.folder / "broker.log").open("w") as log:
            self.process = subprocess.Popen([MOSQUITTO, "-c", config], stderr=log)
        wait_for(lambda: " running" in (self.folder / "broker.log").read_text())
        return self

    def stop(self, number=signal.SIGTERM):
        if self.process:
            self.process.send_signal(number)
            self.process.wait()

    def publish(self, topic, *payloads, retain=False, **how):
        messages = [(topic, payload, 1, retain) for payload in payloads]
        publish.multiple(messages, "127.0.0.1", self.port, **how)


class Command:
    """A `p3` command that keeps running."""

    def __init__(self, folder, profile, *arguments, module="p3_client", env=None):
        self._log = folder / f"{arguments[0]}-{os.urandom(4).hex()}.log"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", module, *map(str, arguments), "--profile", profile],
                stdin=subprocess.PIPE,
                stderr=log,
                env=os.environ | (env or {}),
            )

    @property
    def err(self):
        return self._log.read_text()

    def events(self):
        return [json.loads(line)["event"] for line in self.err.split("\n")[:-1]]

    def send(self, data):
        self.process.stdin.write(data)
        self.process.stdin.flush()

    def end(self, number=None):
        if number:
            self.process.send_signal(number)
        with suppress(BrokenPipeError):
            self.process.stdin.close()
        return self.process.wait(60)


@contextmanager
def running(feed, *arguments, **options):
    stop = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        outcome = pool.submit(feed, *arguments, stop=stop, **options)
        try:
            yield
        finally:
            stop.set()
            outcome.result()


def stored(client, name):
    try:
        return client.get(name).decode()
    except NotFoundError:
        return None


def write(path, text):
    with path.open("ab") as file:
        file.write(text.encode() if isinstance(text, str) else text)
