from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from bench.cluster.processes import Processes
from bench.cluster.s3_server import S3Server, pass_on
from tests.cluster.support import COSTLY_DOCUMENT, World, add_in_segments, documents


@pytest.fixture(scope="package")
def whole_world(tmp_path_factory):
    with (
        closing(S3Server()) as s3,
        closing(Processes(tmp_path_factory.mktemp("cluster"), s3.environment)) as processes,
    ):
        world = World(processes, s3)
        with closing(world.deployment):
            add_in_segments(world.client, documents(60), 10)
            world.client.add("costly.txt", COSTLY_DOCUMENT)
            yield world


@pytest.fixture
def world(whole_world):
    yield whole_world
    whole_world.s3.front = pass_on
    whole_world.revive()


@pytest.fixture
def processes(tmp_path):
    with closing(Processes(tmp_path, {})) as started:
        yield started


@pytest.fixture
def background():
    pool = ThreadPoolExecutor(16)
    yield pool.submit
    pool.shutdown(wait=False)
