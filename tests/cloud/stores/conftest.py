import os
from contextlib import ExitStack, closing
from datetime import timedelta

import pytest

from bench.cluster.s3_server import S3Server, pass_on
from p3_cloud.stores import bucket
from p3_cloud.stores.cache import Cache
from p3_cloud.stores.location import Location
from tests.cloud.stores.seaweed import BUCKET, Seaweed
from tests.programs import program


@pytest.fixture(scope="package")
def s3_server():
    """While it runs, this process has dummy keys and knows no other endpoint."""
    with closing(S3Server()) as server, pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in server.environment.items():
            patch.setenv(name, value)
        yield server


@pytest.fixture
def s3(s3_server, monkeypatch):
    instant = timedelta(milliseconds=1)
    backoff = {"init_backoff": instant, "max_backoff": 2 * instant, "base": 2}
    monkeypatch.setitem(bucket.RETRIES, "backoff", backoff)
    monkeypatch.setattr(bucket, "_RACES", 1, raising=False)  # Each test opens a store.
    s3_server.exchanges.clear()
    yield s3_server
    s3_server.front = pass_on


@pytest.fixture
def in_bucket(s3):
    return Location(f"s3://{s3.new_bucket()}/some/prefix", s3.endpoint)


@pytest.fixture(scope="package")
def seaweed(tmp_path_factory):
    with closing(Seaweed(program("weed"), tmp_path_factory.mktemp("seaweed"))) as server:
        yield server


@pytest.fixture
def in_seaweed(s3, seaweed):
    """It takes the same keys as the imitation."""
    return Location(f"s3://{BUCKET}/{os.urandom(4).hex()}/prefix", seaweed.endpoint)


@pytest.fixture
def in_folder(tmp_path):
    return Location(str(tmp_path / "store"))


@pytest.fixture(params=["in_folder", "in_bucket"])
def location(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def opened():
    """Opens stores, and closes them after the test."""
    with ExitStack() as stack:

        def open_store(location, cache=None, writing=True):
            opening = location.for_writing if writing else location.for_reading
            return stack.enter_context(opening(cache or Cache(64 << 20)))

        yield open_store


@pytest.fixture
def store(location, opened):
    return opened(location)
