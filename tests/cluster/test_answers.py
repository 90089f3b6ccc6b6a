"""A cluster answers as one machine does."""

from contextlib import closing

import pytest

from bench.cluster.deployment import check
from bench.cluster.processes import Cluster
from p3_common.cluster.purpose import Purpose
from p3_common.errors import IntegrityError, UnavailableError
from tests.cluster.support import add_in_segments, answer, documents
from tests.site import PAPER, Site
from tests.stack import found, found_both_ways

pytestmark = [pytest.mark.cluster, pytest.mark.xdist_group("world")]

SEARCHES = [
    ("error detection", {}),
    ("round trip time", {}),
    ("round * time the", {}),
    ("absent words", {}),
    ("window", {}),
    ("checksum packet of", {"words": True}),
    ("error detection", {"or_": "round trip", "and_": "of the", "not_": "packet window"}),
]


def test_both_replicas_give_the_single_machines_answers(world, client):
    client.add_many(documents(60))
    expected = [found(client, phrase, **options) for phrase, options in SEARCHES]
    assert sum(0 < len(names) < 60 for names in expected) >= 4
    for replica in map(world.client_of, world.deployment.addresses):
        assert [found_both_ways(replica, phrase, **more) for phrase, more in SEARCHES] == expected
        assert replica.get("0-7.txt") == documents(60)[7][1]
        limited = found(replica, "error detection", limit=3)
        assert len(set(limited)) == 3 and set(limited) < set(expected[0])
    assert check(world.deployment.session(), full=True) == []


def test_a_repeated_search_meets_warm_workers_through_either_replica(world):
    clients = list(map(world.client_of, world.deployment.addresses))
    found(clients[0], "absent words")
    world.s3.exchanges.clear()
    for client in clients * 3:
        assert found(client, "absent words") == []
    assert [each for each in world.s3.exchanges if "/segments/" in each.path] == []


def test_a_removal_reaches_workers_that_have_the_segment_cached(world):
    world.client.add_many([("kept.txt", b"quiet harbour"), ("gone.txt", b"quiet harbour")])
    assert found(world.client, "quiet harbour") == ["gone.txt", "kept.txt"]
    world.client.remove("gone.txt")
    assert found(world.client, "quiet harbour") == ["kept.txt"]


def test_the_paper_scheme_on_a_shared_folder(world, processes, tmp_path):
    folder = tmp_path / "shared"
    cluster = Cluster(processes, Purpose.SEARCH, store=folder)
    cluster.add_worker().serving()
    settings = cluster.settings | world.index.settings | PAPER
    with closing(Site(tmp_path, store=str(folder), **settings).start()) as site:
        client = site.client()
        assert answer(client, "error detection") == []
        files = [("a.txt", b"error detection"), ("b.txt", b"detection of error"), ("c.txt", b"of")]
        add_in_segments(client, files, 1)
        assert answer(client, "error detection") == ["a.txt"]
        assert site.upkeep("Compact") == []
        assert found(client, "detection * error") == ["b.txt"]

        (segment,) = folder.glob("segments/*")
        segment.unlink()
        with pytest.raises(IntegrityError, match="p3 check"):
            found(client, "error detection")

    # This cloud writes where the worker does not look.
    with closing(Site(tmp_path / "elsewhere", **cluster.settings).start()) as site:
        site.client().add("a.txt", b"error detection")
        with pytest.raises(UnavailableError, match="same --store"):
            found(site.client(), "error detection")
