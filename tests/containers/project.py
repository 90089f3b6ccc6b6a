"""A Compose project, driven by the commands that the docs give."""

import json
import os
import re
import secrets
import socket
import subprocess
import time
from functools import cache

from tests.containers.stand_ins import ROOT

LOCAL, OWNER_ONLY, CLOUD_ONLY = ROOT, ROOT / "deploy/p3-owner", ROOT / "deploy/p3-cloud"
TAG = "test"
PATIENCE = 180
"""Seconds. It is only ever spent by a test that fails."""


@cache
def compose_command():
    is_plugin = subprocess.run(["docker", "compose", "version"], capture_output=True)
    return ["docker", "compose"] if is_plugin.returncode == 0 else ["docker-compose"]


def compose_file(folder):
    """For Compose 1.29, a copy without the lines that the docs have its users delete."""
    original = folder / "docker-compose.yml"
    if compose_command() != ["docker-compose"]:
        return original
    lines = original.read_text().splitlines(keepends=True)
    draft = folder / f".compose-1.{os.getpid()}.yml"
    draft.write_text("".join(line for line in lines if "create_host_path" not in line))
    return draft.replace(folder / ".compose-1.yml")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, what):
    give_up = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < give_up, f"gave up waiting for {what}"
        time.sleep(0.2)
    return result


def finish(process, *, stdin=None, status=0, seconds=PATIENCE):
    """Wait for a command, and insist on its exit status. Gives its output and its errors."""
    try:
        out, err = process.communicate(stdin, timeout=seconds)
    finally:
        process.kill()
    assert process.returncode == status, f"status {process.returncode}: {out[-2000:]}{err[-2000:]}"
    return out, err


class Project:
    """`hosts` maps each service to its host name on `network`, which other projects share."""

    def __init__(self, engine, folder, scratch, settings, *, network=None, hosts=()):
        self.engine = engine
        self.name = f"p3test{secrets.token_hex(4)}"
        self._folder = folder
        self._override = scratch / f"{self.name}.yml"
        self._network = network
        self._client = None
        self.shared = scratch / f"{self.name}-shared"
        """The kept client sees this folder as /shared."""
        self.shared.mkdir()
        self.shared.chmod(0o755)
        self.env = {
            name: value
            for name, value in os.environ.items()
            if not re.match("P3_|COMPOSE_(?!DOCKER_CLI_BUILD)|MAKE|MFLAGS", name)
        }
        # These come before any .env that the developer keeps beside the Compose file.
        self.env |= {
            "COMPOSE_PROJECT_NAME": self.name,
            "COMPOSE_FILE": f"{compose_file(folder)}{os.pathsep}{self._override}",
            "P3_TAG": TAG,
            "P3_OWNER_PORT": str(free_port()),
            "P3_CLOUD_PORT": str(free_port()),
            "P3_OFFICE_PORT": str(free_port()),
            **settings,
        }
        self._is_offline = "PIP_IMAGE" in settings
        self.name_hosts(dict(hosts))

    def name_hosts(self, hosts):
        """Give each service its host name on the network that stands for the internet."""
        # With no name server behind the engine's own, a stopped host's name goes nowhere else.
        services = {service: {"dns": ["127.0.0.1"]} for service in hosts}
        if self._is_offline:  # As the images were first built, or the cache would be missed.
            for service in services.values():
                service["build"] = {"network": "none"}
        override = {"services": services}
        if self._network:
            override["networks"] = {"internet": {"external": True, "name": self._network}}
            for service, host in hosts.items():
                services[service]["networks"] = {"default": {}, "internet": {"aliases": [host]}}
        self._override.write_text(json.dumps(override))

    def start(self, *command, env=None, folder=None):
        return subprocess.Popen(
            list(map(str, command)),
            cwd=folder or self._folder,
            env=self.env | (env or {}),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def compose(self, *arguments, **outcome):
        return finish(self.start(*compose_command(), *arguments), **outcome)[0]

    def start_p3(self, *arguments, flags=None):
        """With `flags`, in a new container as the docs do it. Else in a kept one, for speed."""
        if flags is not None:
            return self.start(*compose_command(), "run", "--rm", "-T", *flags, "user", *arguments)
        if not self._client:
            keep = ["--no-deps", "--entrypoint=sleep", "-v", f"{self.shared}:/shared:ro"]
            self._client = self.compose("run", "-d", *keep, "user", "infinity").split()[-1]
        return self.start("docker", "exec", "-i", self._client, "p3", *arguments)

    def p3(self, *arguments, flags=None, **outcome):
        return finish(self.start_p3(*arguments, flags=flags), **outcome)[0]

    def down(self, *flags):
        if self._client:
            self.engine.containers.get(self._client).remove(force=True)
            self._client = None
        self.compose("down", *flags)

    def found(self, phrase, flags=None):
        return self.p3("search", "-l", phrase, flags=flags).splitlines()

    def container(self, service):
        labels = [self._label, f"com.docker.compose.service={service}"]
        (container,) = self.engine.containers.list(all=True, filters={"label": labels})
        return container

    def await_health(self, service):
        container = self.container(service)

        def is_healthy():
            container.reload()
            assert container.status == "running", container.logs(tail=20).decode()
            return container.attrs["State"]["Health"]["Status"] == "healthy"

        wait_for(is_healthy, f"a healthy {service}")

    def await_ready(self, service):
        """The engine checks health only now and then, and this asks straight away."""
        container = self.container(service)

        def is_ready():
            container.reload()
            assert container.status == "running", container.logs(tail=20).decode()
            return container.exec_run([f"p3-{service}", "health"]).exit_code == 0

        wait_for(is_ready, f"the {service}")

    def label_image(self, service, **labels):
        override = json.loads(self._override.read_text())
        override["services"][service].setdefault("build", {})["labels"] = labels
        self._override.write_text(json.dumps(override))

    def remove(self):
        mine = {"label": self._label}
        for container in self.engine.containers.list(all=True, filters=mine, ignore_removed=True):
            container.remove(force=True)
        for kind in (self.engine.networks, self.engine.volumes):
            for item in kind.list(filters=mine):
                item.remove()

    @property
    def _label(self):
        return f"com.docker.compose.project={self.name}"
