"""Erasure, collection, listings and backups, each beside something that gets in its way."""

import inspect
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pytest

from p3_client import IntegrityError, P3Error, UnavailableError
from p3_common.formats.manifest import Manifest
from p3_owner.storage.cloud import Cloud
from tests.faults.support import before_cloud_reads, compaction_on_cue

pytestmark = pytest.mark.slow

READER = """
import sqlite3, sys
database = sqlite3.connect(sys.argv[1], isolation_level=None)
database.execute("BEGIN")
print(database.execute("SELECT count(*) FROM sqlite_master").fetchall(), flush=True)
sys.stdin.read()
"""


@contextmanager
def another_program_reading(path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", READER, path], **pipes) as reader:
        assert reader.stdout.readline()
        yield


def test_a_compaction_that_reports_erasure_has_erased_the_names(site, client):
    folder = site.owner_settings.owner_data

    def files_with_the_name():
        # In a process of its own, since closing a file drops this one's locks on it.
        command = ["grep", "-rl", "--exclude=audit.db*", "erased-patient", folder]
        return subprocess.run(command, capture_output=True, text=True).stdout.split()

    client.add_many([("erased-patient.txt", b"heart attack"), ("kept.txt", b"chest pain")])
    client.remove("erased-patient.txt")
    assert files_with_the_name()
    with another_program_reading(folder / "catalog.db"):
        try:
            problems = site.upkeep("Compact")
        except P3Error as error:
            assert "program" in str(error)
        else:
            assert problems or files_with_the_name() == []
    assert site.upkeep("Compact") == [] == files_with_the_name()


def test_a_listing_does_not_wait_for_the_owner_to_read_the_cloud(site, client, monkeypatch):
    client.add("first.txt", b"heart attack")
    publish, reading, go_on = Cloud.publish, threading.Event(), threading.Event()

    def answer_lost(*arguments):
        publish(*arguments)
        raise UnavailableError("The answer was lost.")

    before_cloud_reads(monkeypatch, lambda: reading.set() or go_on.wait())
    with ThreadPoolExecutor() as pool:
        try:
            with monkeypatch.context() as patch, pytest.raises(UnavailableError):
                patch.setattr(Cloud, "publish", answer_lost)
                client.add("in-doubt.txt", b"chest pain")
            adding = pool.submit(client.add, "later.txt", b"fever")  # It catches up first.
            assert reading.wait(60)
            assert "first.txt" in pool.submit(lambda: list(client.names())).result(20)
        finally:
            go_on.set()
    assert adding.result().added == 1


def test_manifests_are_collected_while_a_segment_is_damaged(site, client):
    client.add("damaged.txt", b"heart attack")
    (name,) = site.segment_files()
    path = site.store / "segments" / name
    half = path.read_bytes()[: path.stat().st_size // 2]
    path.unlink()
    path.write_bytes(half)
    assert site.upkeep("Check")
    for number in range(15):
        client.add(f"{number}.txt", b"chest pain")
    with suppress(IntegrityError):
        site.collect()
    assert len(list(site.store.glob("manifests/*"))) < 5
    assert path.read_bytes() == half


def test_a_compaction_as_a_backup_begins_is_not_taken_for_damage(site, client, monkeypatch):
    for name in ("a.txt", "b.txt", "c.txt"):
        client.add(name, b"heart attack")
    client.remove("c.txt")
    with compaction_on_cue(site) as cue, monkeypatch.context() as patch:

        def by_id(manifest):
            if inspect.currentframe().f_back.f_code.co_name == "backup":
                cue()
            return {entry.id: entry for entry in manifest.segments}

        patch.setattr(Manifest, "by_id", property(by_id))
        before_cloud_reads(patch, cue)
        with suppress(UnavailableError):
            client.backup(site.home / "backup")
    assert client.backup(site.home / "backup").segments == site.status().segments
