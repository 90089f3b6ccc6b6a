"""Safeguards that no ordinary run would miss."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from p3_common.formats import envelope, grants
from p3_owner.collection.store import Collection
from tests.stack import found, wait_for


def test_no_two_envelopes_share_a_key_stream():
    first, second = (envelope.seal(grants.TICKET, bytes(32), bytes(64)) for _ in range(2))
    assert first[-80:-16] != second[-80:-16]


@pytest.fixture
def held_add(site, client, monkeypatch):
    """An add whose segment is uploaded, and whose commit waits until the function is called."""
    commit, arrived, gate = Collection.commit, threading.Event(), threading.Event()

    def held(self, change):
        if change.segment and not change.merge:
            arrived.set()
            gate.wait()
        commit(self, change)

    monkeypatch.setattr(Collection, "commit", held)
    with ThreadPoolExecutor(1) as pool:
        adding = pool.submit(client.add, "late", b"heart attack")
        assert arrived.wait(60)
        yield lambda: (gate.set(), adding.result())
        gate.set()


def test_the_collector_spares_a_segment_that_awaits_its_commit(site, client, held_add):
    site.collect()
    assert not site.owner.collection.collector.strays
    held_add()
    assert found(client, "heart attack") == ["late"]


def test_an_upload_of_an_earlier_run_is_kept_while_manifests_seem_lost(site, client):
    """A stray shows that manifests were lost, and one of them may have named the upload."""
    client.add("a", b"text")
    upload, stray = (site.store / "segments" / (each * 32) for each in "ab")
    for path in (upload, stray):
        path.write_bytes(b"segment")
    started = bytes.fromhex(upload.name), time.time()
    site.owner.catalog.database.rows("INSERT INTO started VALUES (?, ?)", started)
    site.collect()
    assert upload.exists() and stray.exists()
    stray.unlink()
    site.collect()
    assert not upload.exists()


def test_a_rotation_waits_for_a_segment_under_the_old_key(site, client, held_add, monkeypatch):
    collection = site.owner.collection
    wait, waiting = collection.wait_for_segments_before, []
    monkeypatch.setattr(
        collection, "wait_for_segments_before", lambda *given: (waiting.append(1), wait(*given))
    )
    with ThreadPoolExecutor(1) as pool:
        rotation = pool.submit(site.upkeep, "Rotate")
        wait_for(lambda: waiting or rotation.done())
        with pytest.raises(TimeoutError):
            rotation.result(1)
        held_add()
        assert rotation.result() == []
    assert client.get("late") == b"heart attack" and found(client, "heart") == ["late"]
