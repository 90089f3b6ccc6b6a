"""The real deployment: two Compose projects that share a network and nothing else."""

import os
import secrets
import shutil
import subprocess
import sys

from tests.containers.project import (
    CLOUD_ONLY,
    OWNER_ONLY,
    Project,
    compose_command,
    finish,
)
from tests.containers.stand_ins import ROOT, install_on_this_machine

# Plays ssh, and runs on this machine what Docker's client would have it run on the VM. The VM's
# engine seems to be of version 26 or later, whose images have no ContainerConfig.
_SSH = """#!/bin/sh
touch "$0.used"
export DOCKER_HOST='{engine}'
docker system dial-stdio | '{python}' -I -S -c '
import os
while data := os.read(0, 1 << 20):
    os.write(1, data.replace(b"ContainerConfig", b"NoSuchFieldHere"))
'
"""


def _give_debians_compose_ssh():
    if shutil.which(compose_command()[0]) == "/usr/bin/docker-compose":
        probe = subprocess.run(["/usr/bin/python3", "-c", "import paramiko"], capture_output=True)
        if probe.returncode:
            install_on_this_machine("python3-paramiko")


class Split:
    def __init__(self, engine, scratch, bases):
        _give_debians_compose_ssh()
        self.host = "cloud.p3search.test"
        self.bundle = scratch / "cloud.bundle"
        self.internet = engine.networks.create(f"p3test{secrets.token_hex(4)}", internal=True)
        network = self.internet.name
        # Small segments make an add many writes, so that a fault can fall between them.
        settings = {"P3_CLOUD": f"{self.host}:7402", "P3_SEGMENT_WORDS": "40000"}
        hosts = {"owner": "owner.p3search.test", "user": "user.p3search.test"}
        self.premises = Project(engine, OWNER_ONLY, scratch, settings, network=network, hosts=hosts)
        self.vm = Project(
            engine, CLOUD_ONLY, scratch, bases, network=network, hosts={"cloud": self.host}
        )
        self.ssh = scratch / "bin" / "ssh"
        self.ssh.parent.mkdir()
        self.ssh.write_text(
            _SSH.format(engine=os.environ.get("DOCKER_HOST", ""), python=sys.executable)
        )
        self.ssh.chmod(0o755)

    def start_owner(self):
        self.premises.compose("up", "-d")
        self.premises.await_ready("owner")

    def owner_command(self, *arguments):
        return self.premises.compose("exec", "-T", "owner", "p3-owner", *arguments)

    def through_ssh(self, *command, folder=None, **outcome):
        path = f"{self.ssh.parent}{os.pathsep}{os.environ['PATH']}"
        env = {"PATH": path, "DOCKER_HOST": "ssh://admin@127.0.0.1"}
        return finish(self.vm.start(*command, env=env, folder=folder), seconds=1800, **outcome)

    def deploy(self, *variables, **outcome):
        command = ["make", "deploy", "DOCKER_HOST=ssh://admin@127.0.0.1", *variables]
        return self.through_ssh(*command, folder=ROOT, **outcome)

    def deploy_with_new_bundle(self):
        self.bundle.write_text(self.owner_command("bundle", "--host", self.host, "-o", "-"))
        self.deploy(f"BUNDLE={self.bundle}")

    def reconnect_cloud(self):
        self.internet.connect(self.vm.container("cloud"), aliases=[self.host])

    def remove(self):
        self.premises.remove()
        self.vm.remove()
        self.internet.remove()
