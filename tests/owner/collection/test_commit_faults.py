"""A failure at each step of the commit path."""

import errno
import os
import resource
import sqlite3
import sys
import threading

import grpc
import pytest

from p3_client import P3Error, UnavailableError
from p3_cloud.archive.objects import Archive
from p3_cloud.stores.folder import FolderStore
from p3_common.errors import StaleError
from p3_common.formats import documents
from p3_common.system import files
from p3_common.wire import owner_pb2 as wire
from p3_owner.access.audit import Audit
from p3_owner.collection.segments.local_files import FileDraft
from p3_owner.collection.snapshots.leases import Leases
from p3_owner.collection.store import Collection
from p3_owner.collection.versions.table import Table
from p3_owner.intake.parsing.parsers import Parsers
from p3_owner.intake.run import AddRun
from p3_owner.storage.catalog import Catalog
from p3_owner.storage.cloud import Cloud
from tests.stack import by_cloud, found_both_ways

pytestmark = pytest.mark.slow

# The function, which call of it in one commit, and whether the fault comes after its work.
STEPS = {
    "sealing a document": (documents, "seal_content", 1, False),
    "before the upload": (Cloud, "put_segment", 1, False),
    "opening the segment's file": (FolderStore, "put", 1, False),
    "syncing the segment": (os, "fsync", 1, False),
    "moving the segment into place": (os, "replace", 1, False),
    "syncing the segments' folder": (files, "sync_folder", 1, False),
    "losing the upload's answer": (Cloud, "put_segment", 1, True),
    "writing the local file": (FileDraft, "finish", 1, False),
    "before publishing": (Cloud, "publish", 1, False),
    "syncing the manifest": (os, "fsync", 3, False),
    "linking the manifest": (os, "link", 1, False),
    "syncing the manifests' folder": (files, "sync_folder", 2, False),
    "losing the publication's answer": (Archive, "publish", 1, True),
    "before the catalog": (Table, "apply", 1, False),
    "inside the catalog's transaction": (Catalog, "set_fact", 1, True),
    "after the catalog": (Leases, "advance", 1, True),
    "writing the audit log": (Audit, "record_all", 1, False),
}
OLD = {"kept": b"kept text", "replaced": b"old text"}
NEW = {"replaced": b"new text", "added": b"added text"}


def inject(monkeypatch, target, name, nth, after):
    original, calls = getattr(target, name), []

    def faulty(*arguments, **options):
        calls.append(arguments)
        if len(calls) != nth:
            return original(*arguments, **options)
        if after:
            original(*arguments, **options)
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(target, name, faulty)


def contents(client):
    searched = {hit.name: hit.read() for hit in by_cloud(client).search("text")}
    assert searched == {name: client.get(name) for name in client.names()}
    return searched


@pytest.mark.parametrize("restart", [False, True], ids=["running on", "restarted"])
@pytest.mark.parametrize("step", STEPS)
def test_a_failed_add_is_all_or_nothing_and_can_be_repeated(
    site, client, monkeypatch, step, restart
):
    client.add_many(OLD.items())
    inject(monkeypatch, *STEPS[step])
    with pytest.raises(UnavailableError, match="No space left"):
        client.add_many(NEW.items())
    monkeypatch.undo()
    if restart:
        site.stop()
        site.start()
    assert contents(client) in (OLD, OLD | NEW)

    client.add_many(NEW.items())
    assert contents(client) == OLD | NEW
    site.collect()
    assert site.status().segments == len(list((site.store / "segments").iterdir())) == 2
    assert not list((site.store / "drafts").iterdir())
    assert site.upkeep("Check", full=True) == []


@pytest.mark.parametrize("step", list(STEPS)[:-1])
def test_a_failed_merge_loses_nothing(site, client, monkeypatch, step):
    client.add_many(OLD.items())
    client.add_many(NEW.items())
    inject(monkeypatch, *STEPS[step])
    with pytest.raises(UnavailableError):
        site.upkeep("Compact")
    monkeypatch.undo()
    assert contents(client) == OLD | NEW
    site.upkeep("Compact")
    assert contents(client) == OLD | NEW
    assert len(list((site.store / "segments").iterdir())) == 1


def test_a_commit_that_arrives_late_cannot_undo_a_later_add(site, client, monkeypatch):
    client.add("a", b"first text")
    delayed = []

    def hold_back(self, *arguments):
        delayed.append(arguments)
        raise UnavailableError("The connection was lost.")

    monkeypatch.setattr(Cloud, "publish", hold_back)
    with pytest.raises(UnavailableError):
        client.add("a", b"second text")
    monkeypatch.undo()
    assert client.add("a", b"first text").unchanged == 1
    with pytest.raises(StaleError):
        site.cloud.archive.publish(*delayed[0])
    assert contents(client) == {"a": b"first text"}


def test_an_abandoned_add_cannot_undo_a_later_one(site, client, monkeypatch):
    parse, run, cancel = Parsers.parse, AddRun.run, AddRun.cancel
    parsing, resume, cancelled, ended = (threading.Event() for _ in range(4))

    def slow_parse(*arguments):
        parsing.set()
        resume.wait()
        return parse(*arguments)

    def watched_run(self):
        try:
            run(self)
        finally:
            ended.set()

    def interrupted():
        yield "a", b"abandoned text"
        parsing.wait()
        raise InterruptedError

    monkeypatch.setattr(Parsers, "parse", slow_parse)
    monkeypatch.setattr(AddRun, "run", watched_run)
    monkeypatch.setattr(AddRun, "cancel", lambda self: (cancel(self), cancelled.set()))
    with pytest.raises(InterruptedError):
        client.add_many(interrupted())
    cancelled.wait()
    monkeypatch.undo()
    client.add("a", b"corrected text")
    resume.set()
    ended.wait()
    client.add("b", b"later text")
    assert contents(client) == {"a": b"corrected text", "b": b"later text"}


@pytest.mark.parametrize("names", [("d", "d"), ("r.csv", "r.csv#1"), ("r.csv#1", "r.csv")])
def test_a_refused_add_leaves_nothing_to_appear_later(client, names):
    table = b"id,note\n1,text\n"
    client.add("r.csv", table)
    with pytest.raises(P3Error, match="clashes"):
        client.add_many((name, table) for name in names)
    client.add("later", b"text")
    assert list(client.names()) == ["later", "r.csv#1"] and client.get("r.csv") == table


def test_a_panic_in_the_kernel_fails_one_add(client, monkeypatch):
    def panic(*arguments):
        raise BaseException("as PyO3 raises it")

    monkeypatch.setattr(documents, "seal_content", panic)
    with pytest.raises(P3Error, match="internal error"):
        client.add("a", b"text")
    monkeypatch.undo()
    assert client.add("a", b"text").added == 1


def test_finished_segments_are_not_redone(make_site, monkeypatch):
    site = make_site(segment_words=120)
    records = b"".join(b'{"note": "text %d"}\n' % i for i in range(10))
    site.client().add("r.jsonl", b'{"note": "old text"}\n' * 12)
    commit, calls = Collection.commit, []

    def fail_from_third(self, change):
        calls.append(change)
        if len(calls) >= 3:
            raise sqlite3.OperationalError
        commit(self, change)

    monkeypatch.setattr(Collection, "commit", fail_from_third)
    with pytest.raises(P3Error):
        site.client().add("r.jsonl", records)
    assert site.client().get("r.jsonl") == b'{"note": "old text"}\n' * 12
    monkeypatch.undo()
    report = site.client().add("r.jsonl", records)
    assert (report.added, report.unchanged, report.removed) == (6, 4, 2)
    assert site.client().get("r.jsonl") == records


def test_an_upload_that_stops_early_stores_no_part_of_a_file(site, client):
    def add(*pieces, last):
        requests = iter([wire.AddRequest(pieces=pieces, last=last)])
        return list(site.session().owner._connect().stub.Add(requests, timeout=30))

    half = wire.FilePiece(name="half", data=b"first half")
    wrong = wire.FilePiece(name="half", data=b"first half", digest=bytes(32), size=10)
    for pieces, last in (([half], False), ([half], True), ([wrong], True)):
        with pytest.raises(grpc.RpcError, match="did not arrive whole"):
            add(*pieces, last=last)
    client.add("whole", b"text")
    assert list(client.names()) == ["whole"]


@pytest.mark.skipif(sys.platform != "linux", reason="prlimit is Linux's")
def test_a_cloud_that_cannot_write_says_so_and_recovers(stack):
    with stack.client() as client:
        client.add("a", b"text")
        unlimited = resource.prlimit(stack.pid("cloud"), resource.RLIMIT_FSIZE)
        resource.prlimit(stack.pid("cloud"), resource.RLIMIT_FSIZE, (20_000, unlimited[1]))
        with pytest.raises(UnavailableError, match="cloud's disk reports"):
            client.add("b", b"text " * 50_000)
        assert found_both_ways(client, "text") == ["a"]
        resource.prlimit(stack.pid("cloud"), resource.RLIMIT_FSIZE, unlimited)
        client.add("b", b"text " * 50_000)
        assert found_both_ways(client, "text") == ["a", "b"]
