"""Transfers over slow links, with the real time limits. They mostly wait, and so run together."""

import os
import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from bench.cluster.s3_server import S3Server
from p3_cloud.stores.bucket import PART_BYTES
from p3_cloud.stores.cache import Cache
from p3_cloud.stores.location import Location
from p3_common.errors import UnavailableError
from p3_common.identity.credentials import Profile
from tests.relay import Relay
from tests.site import Site
from tests.stack import found, wait_for

pytestmark = [pytest.mark.cluster, pytest.mark.xdist_group("links")]

# Fifty seconds at 256 kbit/s, which is longer than either side waits for a silent peer.
DOCUMENT = b"\0" + random.Random(0).randbytes(1_600_000)
# Parts travel four at a time, so at 10 Mbit/s each takes 27 seconds.
SEGMENT = random.Random(1).randbytes(PART_BYTES) * 4


class Links:
    def __init__(self, stack, home, patch):
        self.stack, self.patch = stack, patch
        self.site = stack.enter_context(closing(Site(home).start()))
        self.site.client().add("large.bin", DOCUMENT)
        self.site.client().add("note.txt", b"heart attack")
        self.s3 = stack.enter_context(closing(S3Server()))
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in self.s3.environment.items():
            patch.setenv(name, value)

    def relay(self, target, rate):
        return self.stack.enter_context(closing(Relay(target, rate)))

    def client(self, rate):
        site = self.site
        owner, cloud = self.relay(site.owner.address, rate), self.relay(site.cloud.address, rate)
        path = site.home / f"{owner.address}.profile"
        path.write_bytes(replace(Profile.read(site.profile), owner=owner.address).encode())
        with self.patch.context() as patch:
            patch.setenv("P3_CLOUD_ADDRESS", cloud.address)
            return site.client(path), cloud

    def bucket(self, rate):
        relay = self.relay(self.s3.endpoint.removeprefix("http://"), rate)
        location = Location(f"s3://{self.s3.new_bucket()}", f"http://{relay.address}")
        return self.stack.enter_context(location.for_writing(Cache(0))), relay


def download(client, _):
    assert client.get("large.bin") == DOCUMENT


def upload(client, _):
    assert client.add("sent.bin", DOCUMENT).added == 1


def search_after_a_nat_forgot(client, cloud):
    assert found(client, "heart attack") == ["note.txt"]
    cloud.forget()
    assert found(client, "heart attack") == ["note.txt"]
    assert cloud.connections == 2


def download_that_is_cut_off(client, cloud):
    with ThreadPoolExecutor() as pool:
        getting = pool.submit(client.get, "large.bin")
        wait_for(lambda: cloud.connections)
        time.sleep(3)
        cloud.stop_accepting()
        cloud.forget()
        with pytest.raises(UnavailableError, match="the cloud at"):
            getting.result(45)


def bucket_upload(store, relay):
    store.put("segments/a", [SEGMENT])
    relay.bits_per_second = None
    assert store.get("segments/a") == SEGMENT


def bucket_upload_that_is_reset_late(store, relay):
    with ThreadPoolExecutor() as pool:
        putting = pool.submit(store.put, "segments/a", [SEGMENT])
        time.sleep(30)
        assert not putting.done()
        relay.reset()
        relay.bits_per_second = None
        putting.result()
    assert store.get("segments/a") == SEGMENT


def bucket_download(store, relay):
    store.put("segments/a", [DOCUMENT])
    relay.bits_per_second = 256_000
    assert store.get("segments/a") == DOCUMENT


SCENES = {
    download: (Links.client, 256_000),
    upload: (Links.client, 256_000),
    search_after_a_nat_forgot: (Links.client, None),
    download_that_is_cut_off: (Links.client, 256_000),
    bucket_upload: (Links.bucket, 10_000_000),
    bucket_upload_that_is_reset_late: (Links.bucket, 2_000_000),
    bucket_download: (Links.bucket, None),
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    with (
        pytest.MonkeyPatch.context() as patch,
        ThreadPoolExecutor(len(SCENES)) as pool,
        ExitStack() as stack,
    ):
        links = Links(stack, tmp_path_factory.mktemp("links"), patch)
        ends = {scene: connect(links, rate) for scene, (connect, rate) in SCENES.items()}
        yield {scene: pool.submit(scene, *ends[scene]) for scene in SCENES}


@pytest.mark.parametrize("scene", SCENES)
def test_over_a_bad_link(outcomes, scene):
    outcomes[scene].result()
