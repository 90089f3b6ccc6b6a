"""What an owner tells whoever starts it. A socket stands in for systemd."""

import os
import socket
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from p3_client.admin import users
from p3_common.identity.credentials import Profile
from p3_owner.service import OwnerService

UNIT = Path(__file__).parents[2] / "deploy/systemd/system/p3-owner.service"


def test_the_owner_says_that_it_is_ready_once_a_bundle_can_be_made(tmp_path, tmp_path_factory):
    assert "\nType=notify\n" in UNIT.read_text()
    owner, data = [sys.executable, "-m", "p3_owner"], f"--owner-data={tmp_path / 'owner'}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd, socket.socket() as no_cloud:
        no_cloud.bind(("127.0.0.1", 0))
        systemd.bind(path := str(tmp_path_factory.mktemp("n") / "s"))
        systemd.settimeout(120)
        places = "--owner-listen=127.0.0.1:0", f"--cloud=127.0.0.1:{no_cloud.getsockname()[1]}"
        variables = os.environ | {"NOTIFY_SOCKET": path}
        with subprocess.Popen([*owner, "serve", data, *places], env=variables) as process:
            try:
                assert systemd.recv(100) == b"READY=1"
                bundle = [*owner, "bundle", data, "--host=localhost", "-o", tmp_path / "bundle"]
                subprocess.run(bundle, check=True)
            finally:
                process.terminate()


def test_profiles_hold_the_port_that_was_chosen_for_port_0(site):
    site.stop("owner")
    cloud = (site.cloud.address,)
    site.owner = OwnerService(replace(site.owner_settings, owner_listen="127.0.0.1:0", cloud=cloud))
    assert Profile.read(site.profile).owner == site.owner.address
    assert users.add(site.session(), "nurse", ["reader"], ()).owner == site.owner.address
