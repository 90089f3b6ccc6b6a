"""Large merges run in a process of their own, whose failure loses nothing."""

from contextlib import suppress
from functools import cache

import psutil
import pytest

from p3_common.errors import CancelledError, IntegrityError, UnavailableError
from p3_owner.building import worker as building_worker
from p3_owner.collection.drafts import SMALLEST_WEIGHT
from p3_owner.collection.progress import Progress
from p3_owner.upkeep import merging
from tests.site import PAPER
from tests.stack import Stack, found, wait_for

NOTES = {name: f"heart attack {name}".encode() for name in ("one", "two", "three")}


@pytest.fixture(autouse=True)
def no_merge_is_light(monkeypatch):
    monkeypatch.setattr(merging, "LIGHT_WEIGHT", 0)


def filled(site):
    client = site.client()
    for name, content in NOTES.items():
        client.add(name, content)
    return client


def merge_all(site, progress=None):
    group = list(site.owner.collection.snapshot().manifest.segments)
    site.owner.merger.rebuild([group], progress or Progress())


def workers(owner=None):
    running = []
    for child in psutil.Process(owner).children():
        with suppress(psutil.Error):
            if "p3_owner.building.process" in child.cmdline():
                running.append(child)
    return running


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@cache
def kill_worker(site):
    """Once for each site."""
    (worker,) = wait_for(workers)
    worker.kill()


class Interrupted(Progress):
    def __init__(self, interrupt):
        super().__init__()
        self.reach = lambda done: interrupt()


@pytest.mark.parametrize("settings", [{}, PAPER], ids=["hardened", "paper"])
def test_it_keeps_every_document_and_the_trash_and_ends_when_idle(make_site, monkeypatch, settings):
    client = filled(site := make_site(**settings))
    client.remove("two")
    merge_all(site)
    (worker,) = workers()
    assert worker.nice() == psutil.Process().nice()
    assert site.status().segments == 1 and found(client, "heart attack") == ["one", "three"]
    client.restore("two")
    assert {hit.name: hit.read() for hit in client.search("heart attack")} == NOTES
    monkeypatch.setattr(building_worker, "_IDLE_SECONDS", 0)
    site.owner.merger.worker.end_if_idle()
    assert not worker.is_running()


def test_an_add_gives_way_less_than_a_merge(make_site, monkeypatch):
    monkeypatch.delenv("P3_NO_NICENESS")
    site = make_site()
    for worker, niceness in (site.owner.merger.builder.worker, 3), (site.owner.merger.worker, 10):
        with worker._connected():
            (process,) = wait_for(workers)
            assert process.cmdline()[-1] == str(niceness)  # It would be slow to start.
        worker.close()


def test_a_merge_that_is_killed_or_cancelled_changes_nothing_and_can_be_repeated(site):
    client = filled(site)
    with pytest.raises(UnavailableError, match="nothing is lost"):
        merge_all(site, Interrupted(lambda: kill_worker(site)))
    with pytest.raises(CancelledError):
        merge_all(site, Progress(cancelled=True))
    assert site.status().segments == 3
    merge_all(site)
    assert site.status().segments == 1 and site.upkeep("Check", full=True) == []
    assert {hit.name: hit.read() for hit in client.search("heart attack")} == NOTES
    site.stop("owner")
    assert not workers()


def test_it_is_not_ended_during_a_merge(site, monkeypatch):
    monkeypatch.setattr(building_worker, "_IDLE_SECONDS", 0)
    filled(site)
    merge_all(site, Interrupted(site.owner.merger.worker.end_if_idle))
    assert site.status().segments == 1


def test_it_names_the_segment_that_it_cannot_read(site):
    filled(site)
    row = site.row("two")
    path = site.store / "segments" / row.segment.hex()
    data = bytearray(path.read_bytes())
    data[row.offset] ^= 1
    path.unlink()
    path.write_bytes(data)
    site.stop("cloud")
    site.start()
    with pytest.raises(IntegrityError, match=row.segment.hex()):
        merge_all(site)
    assert site.owner.collection.collector.unreadable == {row.segment}


@pytest.mark.slow
def test_it_does_not_outlive_a_killed_owner(tmp_path):
    stack = Stack(tmp_path, merge_after=2).up()
    try:
        with stack.client() as client:
            for name in "ab":
                client.add(name, b"heart attack " * 10_000)
        (worker,) = wait_for(lambda: workers(stack.pid("owner")))
        stack.kill("owner")
        wait_for(lambda: has_ended(worker))
        with stack.up().client() as client:
            assert found(client, "attack heart") == ["a", "b"]
    finally:
        stack.down()


def test_a_segment_weighs_what_its_drafts_did_and_its_trash_has_no_words(site, client):
    client.add_many([("short", b"a"), ("wordy", b"a " * 500), ("bulky", b"a" + b"." * 4790)])
    bulky, snapshot = site.row("bulky"), site.owner.collection.snapshot
    by_size = bulky.about.content_size // 24
    assert snapshot().segments[bulky.segment].weight == SMALLEST_WEIGHT + 500 + by_size
    client.remove("wordy")
    assert snapshot().segments[bulky.segment].weight == 2 * SMALLEST_WEIGHT + by_size


def test_a_large_merge_has_a_process_that_ends_with_it(make_site):
    client, seen = filled(site := make_site(segment_words=500)), set()
    merge_all(site, Interrupted(lambda: seen.update(wait_for(workers))))
    assert len(seen) == 1 and not workers()
    assert site.status().segments == 1 and found(client, "heart attack") == sorted(NOTES)
