import fcntl
import os
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import docker
import pytest

from tests.containers.project import TAG
from tests.containers.stand_ins import ROOT, base_images

_ROLES = ("owner", "cloud", "user")


@contextmanager
def _one_worker_at_a_time():
    """The first builds, and the others find everything cached."""
    with open(Path(tempfile.gettempdir(), f"p3search-images-{os.getuid()}.lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@pytest.fixture(scope="session")
def engine():
    with closing(docker.from_env(timeout=300)) as client:
        yield client


@pytest.fixture(scope="session")
def bases(engine):
    with _one_worker_at_a_time():
        return base_images(engine)


@pytest.fixture(scope="session")
def build(bases):
    """Builds a role's real image. Stand-ins bring their packages, and get no network."""

    def run(role, tag, **arguments):
        command = ["docker", "build", "--force-rm", f"--target={role}"]
        command += [f"--build-arg={name}={value}" for name, value in (bases | arguments).items()]
        command += ["--network=none"] if bases else []
        return subprocess.run(
            [*command, f"--tag={tag}", "."],
            cwd=ROOT,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    return run


@pytest.fixture(scope="session")
def images(build):
    tags = {role: f"p3search-{role}:{TAG}" for role in _ROLES}
    for role, tag in tags.items():
        with _one_worker_at_a_time():
            built = build(role, tag)
        assert built.returncode == 0, built.stdout[-4000:]
    return tags
