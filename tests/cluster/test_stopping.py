"""Work on the cluster ends when its search does, and one user cannot take it all."""

import signal
import time

import pytest

from bench.cluster.processes import free_address
from p3_client.admin import users
from p3_client.search.question import Question
from p3_client.search.run import SearchRun
from p3_common.errors import LimitError
from tests.cluster.support import COSTLY_QUERY, answer, cpu_spent_until_idle, wait_until_busy
from tests.stack import found

pytestmark = [pytest.mark.cluster, pytest.mark.xdist_group("world")]

# CPU seconds. The costly search would take ten times as many.
PROMPTLY = 2


def start_costly(world, background, address=None):
    run = SearchRun(world.deployment.session(address), Question(COSTLY_QUERY), None, False)
    background(list, run.batches())
    return run


def test_costly_searches_starve_no_other_user_and_stop_when_cancelled(world, background):
    other = world.client_of(None, users.add(world.deployment.session(), "other", "reader"))
    expected = found(other, "error detection")
    runs = [start_costly(world, background) for _ in range(12)]
    wait_until_busy(world.search.workers, 1.5)
    started = time.monotonic()
    assert found(other, "error detection") == expected
    assert time.monotonic() - started < 10
    for run in runs:
        run.cancel()
    assert cpu_spent_until_idle(world.search.workers) < 2 * PROMPTLY


def test_a_limit_ends_the_work(world):
    world.client.add("cheap.txt", b"tick and then tock")
    assert found(world.client, COSTLY_QUERY, limit=1) == ["cheap.txt"]
    assert cpu_spent_until_idle(world.search.workers) < PROMPTLY
    world.client.remove("cheap.txt")


def test_a_deadline_or_the_replicas_death_ends_the_work(world, background):
    address = free_address()
    replica = world.start_replica(address, search_seconds=3)
    replica.serving()
    client = world.client_of(address)
    answer(client, "absent")
    with pytest.raises(LimitError, match="limit of 3 s"):
        found(client, COSTLY_QUERY)
    assert cpu_spent_until_idle(world.search.workers) < PROMPTLY
    replica.kill()

    replica = world.start_replica(address)
    replica.serving()
    run = start_costly(world, background, address)
    wait_until_busy(world.search.workers)
    # Frozen first, so that only its lost connection can tell the scheduler.
    replica.running.send_signal(signal.SIGSTOP)
    run.cancel()
    replica.kill()
    assert cpu_spent_until_idle(world.search.workers) < PROMPTLY
