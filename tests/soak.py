"""`make soak`: SIGKILL the owner, the cloud and clients under concurrent writers and readers.

Each name has one writer, which writes rising versions and logs each before and after its call. So
at any moment a name's stored version lies between the last acknowledged and the last begun.
"""

import random
import shutil
import socket
import tempfile
import threading
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import click

from p3_client import Client, IntegrityError, NotFoundError, UnavailableError
from tests import forking
from tests.model import filing
from tests.model.state import Spans, tick
from tests.stack import Stack, wait_for

WRITERS = 3
NAMES_EACH = 12
FILES_IN_A_MOVE = 20
KILLS_PER_P3_UP = 25
KILLS_PER_UPKEEP = 50


def restores(version):
    return version % 10 == 1 and version > 1


def content(name, version):
    """Every fifth version is a removal, and every tenth is followed by a restore."""
    if version % 5 == 0:
        return None
    version -= 2 * restores(version)
    filler = "filler " * random.Random(f"{name} {version}").choice([1, 10, 3000])
    return f"{filler}heart attack {name} version {version}".encode()


def write(profile, log_path, writer):
    versions = Ledger([log_path]).snapshot()[0]
    in_a_row = Counter()  # The trash is known only if the last two writes were acknowledged.
    with Client.open(profile) as client, open(log_path, "a", buffering=1) as log:
        for _ in range(100_000):
            name = f"w{writer}n{random.randrange(NAMES_EACH)}"
            versions[name] += 1
            version = versions[name]
            log.write(f"begun {name} {version}\n")
            with suppress(UnavailableError):
                if (data := content(name, version)) is None:
                    with suppress(NotFoundError):
                        client.remove(name)
                elif restores(version) and in_a_row[name] >= 2:
                    try:
                        client.restore(name)
                        log.write(f"restored {name} {version}\n")
                    except (NotFoundError, IntegrityError):  # A compaction emptied the trash.
                        client.add(name, data)
                else:
                    client.add(name, data)
                log.write(f"acknowledged {name} {version}\n")
                in_a_row[name] += 1
                continue
            in_a_row[name] = 0


class Ledger:
    def __init__(self, paths):
        self._files = [open(path) for path in paths]  # noqa: SIM115
        self._lock = threading.Lock()
        self._latest = {"begun": Counter(), "acknowledged": Counter(), "restored": Counter()}
        self.events = Counter()

    def snapshot(self):
        with self._lock:
            for line in (line for file in self._files for line in file.readlines()):
                event, name, version = line.split()
                self._latest[event][name] = int(version)
                self.events[event] += 1
            return self._latest["begun"].copy(), self._latest["acknowledged"].copy()

    def check(self, client, between=None):
        """`between` is what was acknowledged before a backup, and what was begun after it."""
        acknowledged = between[0] if between else self.snapshot()[1]
        hits = [(hit.name, hit.read()) for hit in client.search("heart attack", prefetch=True)]
        begun, stored = between[1] if between else self.snapshot()[0], dict(hits)
        assert len(stored) == len(hits), "a document was repeated"
        assert stored.keys() <= begun.keys()
        for name in begun:
            possible = (content(name, v) for v in range(acknowledged[name], begun[name] + 1))
            assert stored.get(name) in possible, f"{name} is not at version {acknowledged[name]}+"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Soak:
    def __init__(self, home):
        self.stack = Stack(home).up()
        self.commands = {
            name: forking.command_of(self.stack.pid(name)) for name in ("owner", "cloud")
        }
        self.backup = home / "backup"
        self.logs = [home / f"writer{i}.log" for i in range(WRITERS)]
        for log in self.logs:
            log.touch()
        self.ledger = Ledger(self.logs)
        self.writers = [self.start_writer(i) for i in range(WRITERS)]
        self.stop = threading.Event()
        self.failures = []
        self.purges = Spans()
        self.counts = Counter()
        self.threads = [
            threading.Thread(target=self.repeat, args=(job,))
            for job in (self.read, self.read, self.keep_up, self.file)
        ]
        for thread in self.threads:
            thread.start()

    def start_writer(self, number):
        return forking.start(write, self.stack.profile, self.logs[number], number)

    def repeat(self, job):
        try:
            with self.stack.client() as client:
                while not self.stop.wait(0.05):
                    with suppress(UnavailableError):
                        job(client)
        except BaseException as error:
            self.failures.append(error)

    def read(self, client):
        began = tick()
        try:
            self.ledger.check(client)
            self.counts["searches checked"] += 1
        except NotFoundError:  # A purge ends the lease on a hit that has changed since.
            if not self.purges.any_since(began):
                raise
            self.counts["searches overtaken"] += 1

    def file(self, client):
        """A folder is added, moved, redated and purged, each step repeated until it is done."""
        patiently = partial(filing.outlasting, is_over=self.stop.wait)
        old, new = (f"{place}{self.counts['folders filed']}" for place in ("inbox", "filed"))
        files = {f"{old}/{n}": f"{new}/{n}" for n in range(FILES_IN_A_MOVE)}
        contents = [(name, f"letter {name}".encode()) for name in files]
        patiently(lambda: client.add_many(contents))
        filing.move_to_the_end(client, old, new, files, patiently)
        filing.redate(client, f"{new}/0", random.randrange(9000), patiently)
        assert patiently(lambda: client.get(f"{new}/0")) == contents[0][1]
        assert set(patiently(lambda: list(client.names(new)))) == set(files.values())
        with self.purges.one():
            patiently(lambda: client.purge(new, recursive=True))
        assert patiently(lambda: client.add_many(contents)).skipped == len(files)
        assert not patiently(lambda: [*client.names(old), *client.names(new)])
        self.counts["folders filed"] += 1
        self.stop.wait(1)

    def keep_up(self, client):
        command = random.choice(["compact", "rotate", "backup"])
        acknowledged = self.ledger.snapshot()[1]
        done = self.stack.p3(command, *[self.backup] * (command == "backup"), status=None)
        assert "p3 check" not in done.err and "nternal error" not in done.err, done.err
        self.counts[f"{command} finished"] += done.returncode == 0
        if command == "backup":
            assert done.returncode == 0 or "Keep that folder" not in done.err, done.err
        if command == "backup" and done.returncode == 0:
            self.restore_backup((acknowledged, self.ledger.snapshot()[0]))
        self.stop.wait(3)

    def restore_backup(self, between):
        """Into a second stack. Only this thread rotates, so the keys are still the backup's."""
        home = self.stack.home / "restored"
        keys = self.stack.home / "keys.json"
        keys.unlink(missing_ok=True)
        self.stack.p3_owner("key", "export", "-o", keys)
        ports = (f"--{service}-port={free_port()}" for service in ("owner", "cloud"))
        restored = Stack(home).up("--from-backup", self.backup, "--recover", keys, *ports)
        try:
            with restored.client() as client:
                self.ledger.check(client, between)
            restored.p3("check", "--full")
        finally:
            restored.down()
        shutil.rmtree(home)
        self.counts["backups restored"] += 1

    def wait_for_more(self, count, more=1):
        def is_more():
            assert all(writer.is_alive() for writer in self.writers), "a writer failed"
            assert not self.failures, self.failures
            return count() >= before + more

        before = count()
        wait_for(is_more, 200)

    def writes(self):
        self.ledger.snapshot()
        return self.ledger.events["acknowledged"]

    def upkeeps(self):
        return sum(self.counts[f"{name} finished"] for name in ("compact", "rotate", "backup"))

    def kill_one(self, chooser, number):
        """Most kills meet a stack at work, and some a service that is still starting."""
        if number % KILLS_PER_UPKEEP == 0:
            self.wait_for_more(self.upkeeps)
        if chooser.random() < 0.8:
            self.wait_for_more(self.writes, chooser.randint(1, 20))
        time.sleep(chooser.uniform(0, 0.15))
        victim = chooser.choice(["owner", "owner", "cloud", "cloud", "client"])
        self.counts[f"{victim} killed"] += 1
        if victim == "client":
            which = chooser.randrange(WRITERS)
            self.writers[which].kill()
            self.writers[which].join()
            self.writers[which] = self.start_writer(which)
            return
        self.stack.kill(victim)
        if number % KILLS_PER_P3_UP:
            log = self.stack.home / "run" / f"{victim}.log"
            service = forking.start(forking.serve, self.commands[victim], self.stack.env, log)
            wait_for(lambda: self.stack.pid(victim) == service.pid)
        else:
            self.stack.up()

    def halt(self):
        self.stop.set()
        for writer in self.writers:
            writer.kill()
            writer.join()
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
        assert self.ledger.events["acknowledged"] and self.counts["searches checked"]


def soak_one_stack(kills, seed):
    chooser = random.Random(seed)
    home = Path(tempfile.mkdtemp(prefix="p3-soak-"))
    click.echo(f"Working in {home}, which is kept if anything fails.")
    soak = Soak(home)
    try:
        try:
            for number in range(1, kills + 1):
                soak.kill_one(chooser, number)
                if number % 50 == 0:
                    click.echo(f"{home.name}: {number} of {kills} kills")
        except Exception:
            traceback.print_exc()  # Or it would show only when the other stacks have ended.
            raise
        finally:
            soak.halt()
        soak.verify_at_rest()
    finally:
        soak.stack.down()
    shutil.rmtree(home)
    return soak.ledger.events, soak.counts


@click.command()
@click.option("--kills", default=200, show_default=True, help="Of all stacks together.")
@click.option("--stacks", default=2, show_default=True, help="How many run side by side.")
@click.option("--seed", default=1, show_default=True)
def main(kills, stacks, seed):
    shares = [len(range(each, kills, stacks)) for each in range(stacks)]
    seeds = [f"{seed} {each}" for each in range(stacks)]
    with ProcessPoolExecutor(stacks, get_context("spawn")) as pool:
        results = list(pool.map(soak_one_stack, shares, seeds))
    events, counts = (sum(each, Counter()) for each in zip(*results, strict=True))
    click.echo(
        f"{events['acknowledged']} writes acknowledged, {events['restored']} of them restores; "
        "none lost, and no wrong answer."
    )
    click.echo(", ".join(f"{what}: {count}" for what, count in sorted(counts.items())))


if __name__ == "__main__":
    main()
