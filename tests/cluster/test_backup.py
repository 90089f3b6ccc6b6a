"""A backup of a bucket that is being written to is one whole state."""

import threading
from contextlib import closing
from itertools import count

import pytest

from p3_owner import provisioning
from p3_owner.upkeep.key_backup import Backup
from tests.site import Site
from tests.stack import Stack, found, wait_for

pytestmark = [pytest.mark.cluster, pytest.mark.xdist_group("world")]


def test_a_backup_beside_a_writer_restores_into_another_bucket(
    world, background, tmp_path, monkeypatch
):
    written, enough = [], threading.Event()

    def write():
        for number in count():
            world.client.add(f"busy/{number:04}", b"busy writer")
            written.append(f"busy/{number:04}")
            if enough.is_set():
                return

    writing = background(write)
    try:
        wait_for(lambda: len(written) > 1)
        before = len(written)
        world.client_of(None).backup(tmp_path / "backup")
    finally:
        enough.set()
        writing.result()
    keys = tmp_path / "keys"
    Stack(tmp_path).p3("--profile", world.deployment.profile, "key", "export", "-o", keys)

    bucket, endpoint = f"s3://{world.s3.new_bucket()}", world.s3.endpoint
    source = str(tmp_path / "backup")
    copied = world.processes.run("p3-cloud", "copy", source, bucket, s3_endpoint=endpoint)
    assert copied.returncode == 0, copied.stderr
    for name, value in world.s3.environment.items():
        monkeypatch.setenv(name, value)
    with closing(Site(tmp_path / "new", store=bucket, s3_endpoint=endpoint)) as site:
        backup = Backup.read(keys, None)
        provisioning.recover(site.owner_settings, backup, None, data_backup=tmp_path / "backup")
        names = found(site.start().client(), "busy writer")
        assert len(names) >= before and names == written[: len(names)]
        assert site.upkeep("Check", full=True) == []
