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
_DEBIANS = Path("/usr/bin/docker")


@contextmanager
def _one_worker_at_a_time():
    """The first builds, and the others find everything cached."""
    with open(Path(tempfile.gettempdir(), f"p3search-images-{os.getuid()}.lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@pytest.fixture(scope="session")
def buildkit(tmp_path_factory):
    """The old builder compares every file at each step, which on some engines takes seconds.

    Recent clients need the plugin buildx for BuildKit. Debian's own client has it built in.
    """

    def answer(*command):
        return subprocess.run(command, capture_output=True, text=True).stdout

    with pytest.MonkeyPatch.context() as patch:
        has_plugin = answer("docker", "buildx", "version")
        if not has_plugin and _DEBIANS.exists() and "version 20." in answer(_DEBIANS, "--version"):
            (link := tmp_path_factory.mktemp("bin") / "docker").symlink_to(_DEBIANS)
            patch.setenv("PATH", str(link.parent), prepend=os.pathsep)
            patch.setenv("DOCKER_BUILDKIT", "1")
            patch.setenv("COMPOSE_DOCKER_CLI_BUILD", "1")
        yield


@pytest.fixture(scope="session")
def engine(buildkit):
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
