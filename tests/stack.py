"""A local stack of real processes, driven through the `p3` command."""

import copy
import json
import os
import signal
import subprocess
import sys
import time

from p3_client import Client
from p3_common.system import files


def wait_for(condition, seconds=30):
    give_up = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < give_up, "the condition never came true"
        time.sleep(0.02)
    return result


def found(client, phrase, **options):
    return sorted(hit.name for hit in client.search(phrase, **options))


def by_cloud(client):
    """The same user as a released client, whose lone words are sought in the cloud's index."""
    session = copy.copy(client._session)
    session.words_to_cloud = True
    return Client(session)


def found_both_ways(client, phrase, **options):
    """The owner's word index and the cloud's index must agree."""
    names = found(client, phrase, **options)
    assert found(by_cloud(client), phrase, **options) == names
    return names


class Stack:
    """`settings` are the services' settings, such as max_phrases=2."""

    def __init__(self, home, **settings):
        self.home = home
        self.profile = home / "admin.profile"
        self.store = home / "cloud" / "store"
        self.env = {name: value for name, value in os.environ.items() if not name.startswith("P3_")}
        self.env["P3_NO_NICENESS"] = "1"
        self.env |= {f"P3_{name.upper()}": str(value) for name, value in settings.items()}
        self.env["P3_HOME"] = str(home)

    def p3(self, *arguments, status=0, stdin=b"", cwd=None, env=None):
        """Run the command, and insist on its exit status unless that is None."""
        done = subprocess.run(
            [sys.executable, "-m", "p3_client", *map(str, arguments)],
            env=self.env | (env or {}),
            input=stdin,
            capture_output=True,
            cwd=cwd,
            timeout=200,
        )
        done.out, done.err = done.stdout.decode(errors="replace"), done.stderr.decode()
        assert status in (None, done.returncode), f"status {done.returncode}: {done.err}"
        return done

    def p3_owner(self, *arguments, status=0, **env):
        command = [
            sys.executable,
            "-m",
            "p3_owner",
            *arguments,
            "--owner-data",
            self.home / "owner",
        ]
        done = subprocess.run(command, env=self.env | env, capture_output=True, text=True, input="")
        assert done.returncode == status, done.stderr
        return done

    def up(self, *flags):
        self.p3("up", *flags)
        return self

    def down(self):
        self.p3("down")

    def client(self, profile=None):
        return Client.open(profile or self.profile)

    def status(self):
        return json.loads(self.p3("status", "--json").out)

    def pid(self, service):
        return files.lock_holder(self.home / service)

    def kill(self, service, number=signal.SIGKILL):
        os.kill(self.pid(service), number)
        wait_for(lambda: self.pid(service) is None)

    def log(self, service):
        return (self.home / "run" / f"{service}.log").read_text()

    def stored(self):
        """Every object in the cloud, by name."""
        paths = [*self.store.glob("segments/*"), *self.store.glob("manifests/*")]
        return {str(path.relative_to(self.store)): path.read_bytes() for path in paths}
