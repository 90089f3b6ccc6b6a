"""`make soak`: SIGKILL the owner, the cloud and clients under concurrent writers and readers.

Each name has one writer, which writes rising versions and logs each before and after its call. So
at any moment a name's stored version lies between the last acknowledged and the last begun.
"""

import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import click

from p3_client import Client, NotFoundError, UnavailableError
from tests.stack import Stack

WRITERS = 3
NAMES_EACH = 12


def content(name, version):
    """Every fifth version is a removal."""
    if version % 5 == 0:
        return None
    filler = "filler " * random.Random(f"{name} {version}").choice([1, 10, 3000])
    return f"{filler}heart attack {name} version {version}".encode()


def write(profile, log_path, writer):
    versions = Ledger([log_path]).snapshot()[0]
    with Client.open(profile) as client, open(log_path, "a", buffering=1) as log:
        for _ in range(100_000):
            name = f"w{writer}n{random.randrange(NAMES_EACH)}"
            versions[name] += 1
            version = versions[name]
            log.write(f"begun {name} {version}\n")
            with suppress(UnavailableError):
                if (data := content(name, version)) is not None:
                    client.add(name, data)
                else:
                    with suppress(NotFoundError):
                        client.remove(name)
                log.write(f"acknowledged {name} {version}\n")


class Ledger:
    def __init__(self, paths):
        self._files = [open(path) for path in paths]  # noqa: SIM115
        self._lock = threading.Lock()
        self._latest = {"begun": Counter(), "acknowledged": Counter()}
        self.acknowledgements = 0

    def snapshot(self):
        with self._lock:
            for line in (line for file in self._files for line in file.readlines()):
                event, name, version = line.split()
                self._latest[event][name] = int(version)
                self.acknowledgements += event == "acknowledged"
            return self._latest["begun"].copy(), self._latest["acknowledged"].copy()

    def check(self, client):
        acknowledged = self.snapshot()[1]
        hits = [(hit.name, hit.read()) for hit in client.search("heart attack", prefetch=True)]
        begun, stored = self.snapshot()[0], dict(hits)
        assert len(stored) == len(hits), "a document was repeated"
        assert stored.keys() <= begun.keys()
        for name in begun:
            possible = (content(name, v) for v in range(acknowledged[name], begun[name] + 1))
            assert stored.get(name) in possible, f"{name} is not at version {acknowledged[name]}+"


class Soak:
    def __init__(self, home):
        self.stack = Stack(home).up()
        self.logs = [home / f"writer{i}.log" for i in range(WRITERS)]
        for log in self.logs:
            log.touch()
        self.ledger = Ledger(self.logs)
        self.writers = [self.start_writer(i) for i in range(WRITERS)]
        self.stop = threading.Event()
        self.failures = []
        self.counts = Counter()
        self.threads = [
            threading.Thread(target=self.repeat, args=(job,))
            for job in (self.read, self.read, self.keep_up)
        ]
        for thread in self.threads:
            thread.start()

    def start_writer(self, number):
        arguments = [str(self.stack.profile), str(self.logs[number]), number]
        code = f"from tests.soak import write; write(*{arguments!r})"
        return subprocess.Popen([sys.executable, "-c", code], env=self.stack.env)

    def repeat(self, job):
        try:
            with self.stack.client() as client:
                while not self.stop.wait(0.05):
                    with suppress(UnavailableError):
                        job(client)
        except BaseException as error:
            self.failures.append(error)

    def read(self, client):
        self.ledger.check(client)
        self.counts["searches checked"] += 1

    def keep_up(self, client):
        command = random.choice(["compact", "rotate"])
        done = self.stack.p3(command, status=None)
        assert "p3 check" not in done.err and "nternal error" not in done.err, done.err
        self.counts[f"{command} finished"] += done.returncode == 0
        self.stop.wait(3)

    def kill_one(self, chooser):
        assert [writer.poll() for writer in self.writers] == [None] * WRITERS, "a writer failed"
        assert not self.failures, self.failures
        victim = chooser.choice(["owner", "owner", "cloud", "cloud", "client"])
        self.counts[f"{victim} killed"] += 1
        if victim == "client":
            number = chooser.randrange(WRITERS)
            os.kill(self.writers[number].pid, signal.SIGKILL)
            self.writers[number].wait()
            self.writers[number] = self.start_writer(number)
        else:
            self.stack.kill(victim)
            self.stack.up()

    def halt(self):
        self.stop.set()
        for writer in self.writers:
            writer.kill()
            writer.wait()
        for thread in self.threads:
            thread.join()

    def verify_at_rest(self):
        assert not self.failures, self.failures
        self.stack.down()  # Drops what the killed writers had left in the owner's queue.
        self.stack.up()
        with self.stack.client() as client:
            self.ledger.check(client)
        self.stack.p3("compact")
        self.stack.p3("check", "--full")
        assert len(list(self.stack.store.glob("segments/*"))) == self.stack.status()["segments"]
        assert not list(self.stack.store.glob("drafts/*"))
        assert self.ledger.acknowledgements and self.counts["searches checked"]


@click.command()
@click.option("--kills", default=200, show_default=True)
@click.option("--seed", default=1, show_default=True)
def main(kills, seed):
    chooser = random.Random(seed)
    home = Path(tempfile.mkdtemp(prefix="p3-soak-"))
    click.echo(f"Working in {home}, which is kept if anything fails.")
    soak = Soak(home)
    try:
        try:
            for _ in range(kills):
                time.sleep(chooser.uniform(0.05, 0.8))
                soak.kill_one(chooser)
        finally:
            soak.halt()
        soak.verify_at_rest()
    finally:
        soak.stack.down()
    shutil.rmtree(home)
    click.echo(f"{soak.ledger.acknowledgements} writes acknowledged, none lost; no wrong answer.")
    click.echo(", ".join(f"{what}: {count}" for what, count in sorted(soak.counts.items())))


if __name__ == "__main__":
    main()
