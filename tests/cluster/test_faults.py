"""Members die, and no answer is ever partial."""

import signal
import time
from itertools import islice

import pytest

from bench.cluster.deployment import check
from p3_client.search.question import Question
from p3_common.cluster.link import SILENCE_SECONDS
from p3_common.errors import UnavailableError
from p3_common.wire.cloud_pb2 import SearchRequest
from tests.cluster.support import (
    COSTLY_QUERY,
    HeldRead,
    answer,
    cpu_seconds,
    cpu_spent_until_idle,
    documents,
    wait_until_busy,
)
from tests.stack import found, wait_for

pytestmark = [pytest.mark.cluster, pytest.mark.xdist_group("world")]


def add_and_hold(world, phrase):
    """Adds matches in segments of their own, and holds back the reading of the last."""
    names = [f"{phrase} {number}.txt" for number in range(8)]
    for name in names:
        world.client.add(name, phrase.encode())
    last = [each.path for each in world.s3.exchanges if "/segments/" in each.path][-1]
    world.s3.front = held = HeldRead(last)
    return names, held


def test_a_worker_killed_during_a_search_changes_no_answer(world):
    names, held = add_and_hold(world, "killed worker")
    session = world.deployment.session()
    request = Question("killed worker").request()
    trapdoor = session.ask(lambda owner: owner.IssueTrapdoor(request, timeout=60)).trapdoor
    # The cloud's own replies, since the client would hide a match that came twice.
    replies = session.cloud.call(
        lambda link: link.stub.Search(SearchRequest(trapdoor=trapdoor), timeout=60)
    )
    matches = (
        (group.segment, number)
        for reply in replies
        for group in reply.matches
        for number in group.numbers
    )
    early = list(islice(matches, len(names) - 1))
    victim = held.reader_among(world.search.workers)
    victim.kill()
    held.released.set()
    everything = early + list(matches)
    assert len(everything) == len(set(everything)) == len(names)
    assert found(world.client, "killed worker") == names


def test_a_replica_killed_between_searches_changes_no_answer(world):
    before = found(world.client, "error detection")
    world.replicas[0].kill()
    assert found(world.client, "error detection") == before
    world.client.add("failover.txt", b"written through the other")
    world.revive()
    world.replicas[1].kill()
    assert answer(world.client, "through the other") == ["failover.txt"]


def test_a_replica_killed_during_a_search_changes_no_answer(world):
    names, held = add_and_hold(world, "killed replica")
    hits = world.client_of(world.deployment.addresses[0]).search("killed replica")
    first = next(hits)
    assert held.reached.wait(30)
    world.replicas[0].kill()
    held.released.set()
    assert sorted(hit.name for hit in (first, *hits)) == names


def test_a_lost_scheduler_is_an_error_until_it_is_back(world):
    names, held = add_and_hold(world, "lost scheduler")
    hits = world.client.search("lost scheduler")
    next(hits)
    world.search.scheduler.kill()
    started = time.monotonic()
    with pytest.raises(UnavailableError, match="lost its scheduler"):
        list(hits)
    with pytest.raises(UnavailableError, match=r"search cluster .* scheduler"):
        found(world.client, "lost scheduler")
    assert time.monotonic() - started < 2 * SILENCE_SECONDS
    assert world.client.get(names[0]) == b"lost scheduler"
    held.released.set()
    world.revive()
    assert answer(world.client, "lost scheduler") == names
    for worker in world.search.workers:
        wait_for(lambda worker=worker: len(worker.events("serving")) > 1)


def test_a_frozen_scheduler_is_an_error_in_bounded_time(world, background):
    search = background(found, world.client, COSTLY_QUERY)
    wait_until_busy(world.search.workers)
    world.search.scheduler.running.send_signal(signal.SIGSTOP)
    try:
        with pytest.raises(UnavailableError, match="lost its scheduler"):
            search.result(2 * SILENCE_SECONDS)
    finally:
        world.search.scheduler.running.send_signal(signal.SIGCONT)
    assert cpu_spent_until_idle(world.search.workers) < 8
    for replica in world.deployment.addresses:
        assert answer(world.client_of(replica), "error detection")


def test_without_workers_a_search_fails_and_does_not_wait(world, background):
    search = background(found, world.client, COSTLY_QUERY)
    wait_until_busy(world.search.workers)
    for worker in world.search.workers:
        worker.kill()
    with pytest.raises(UnavailableError, match="lost its scheduler or workers"):
        search.result(SILENCE_SECONDS)
    with pytest.raises(UnavailableError, match="has no workers"):
        found(world.client, "error detection")


def test_an_index_worker_killed_during_a_build_stores_nothing_or_all(world, background):
    (first,) = world.index.workers
    # Seconds of work on the fastest kernel, so that the kills fall within the build.
    text = b" ".join(b"word%d" % number for number in range(30_000)) * 50
    adding = background(world.client.add, "large.txt", text)
    wait_until_busy([first], 0.2)
    first.kill()
    with pytest.raises(UnavailableError, match="index cluster"):
        adding.result(30)
    with pytest.raises(UnavailableError, match="no workers"):
        world.client.add_many(documents(1, seed=1))
    assert found(world.client, "word7 word8") == []

    second = world.index.add_worker()
    world.revive()
    second.serving()
    time.sleep(1)
    before = {worker: cpu_seconds([worker]) for worker in (first, second)}
    adding = background(world.client.add, "large.txt", text)
    builders = wait_for(lambda: [w for w in before if cpu_seconds([w]) - before[w] > 0.3])
    builders[0].kill()
    world.index.workers.remove(builders[0])
    adding.result(60)
    assert found(world.client, "word7 word8") == ["large.txt"]
    assert check(world.deployment.session(), full=True) == []
