"""The real deployment: two Compose projects that share a network and nothing else."""

import os
import secrets
import shutil
import subprocess

from tests.containers.project import (
    CLOUD_ONLY,
    OWNER_ONLY,
    Project,
    compose_command,
    finish,
    wait_for,
)
from tests.containers.stand_ins import ROOT, install_on_this_machine

# Plays ssh, and runs on this machine what Docker's client would have it run on the VM.
_SSH = """#!/bin/sh
touch "$0.used"
export DOCKER_HOST='{engine}'
exec docker system dial-stdio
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
        self.ssh.write_text(_SSH.format(engine=os.environ.get("DOCKER_HOST", "")))
        self.ssh.chmod(0o755)

    def start_owner(self):
        self.premises.compose("up", "-d")
        self.premises.await_health("owner")

    def owner_command(self, *arguments):
        return self.premises.compose("exec", "-T", "owner", "p3-owner", *arguments)

    def deploy(self, *variables, **outcome):
        path = {"PATH": f"{self.ssh.parent}{os.pathsep}{os.environ['PATH']}"}
        command = ["make", "deploy", "DOCKER_HOST=ssh://admin@127.0.0.1", *variables]
        return finish(self.vm.start(*command, env=path, folder=ROOT), seconds=1800, **outcome)

    def deploy_with_new_bundle(self):
        self.bundle.write_text(self.owner_command("bundle", "--host", self.host, "-o", "-"))
        self.deploy(f"BUNDLE={self.bundle}")

    def reconnect_cloud(self):
        self.internet.connect(self.vm.container("cloud"), aliases=[self.host])

    def await_cloud(self):
        """A health check runs only now and then, and this is asked straight away."""
        cloud = self.vm.container("cloud")
        wait_for(lambda: cloud.exec_run(["p3-cloud", "health"]).exit_code == 0, "the cloud")

    def remove(self):
        self.premises.remove()
        self.vm.remove()
        self.internet.remove()
