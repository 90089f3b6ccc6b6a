"""What every store promises, on a folder, on an imitation of S3 and on SeaweedFS."""

import errno
import os
import random
import stat
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from p3_cloud.archive.objects import Archive
from p3_cloud.stores import folder
from p3_cloud.stores.bucket import PART_BYTES
from p3_common.errors import InputError, IntegrityError, NotFoundError, StaleError, UnavailableError
from p3_common.system import files
from tests.cloud.stores.support import commit, digest, failing, manifest_bytes, put_segment

DATA = random.Random(0).randbytes(300_001)


ON_SEAWEED = [pytest.mark.cluster, pytest.mark.xdist_group("seaweed")]


@pytest.fixture(params=["in_folder", "in_bucket", pytest.param("in_seaweed", marks=ON_SEAWEED)])
def location(request):
    return request.getfixturevalue(request.param)


def test_ranges_give_the_bytes_that_were_put(store):
    store.put("segments/a", [DATA[:7], b"", DATA[7:]])
    blob = store.open("segments/a")
    draw = random.Random(1)
    ranges = [(0, 0), (5000, 0), (len(DATA), 0), (4095, 2), (len(DATA) - 1, 1), (0, len(DATA))]
    ranges += [(draw.randrange(200_000), draw.randrange(100_000)) for _ in range(30)]
    assert blob.size == len(DATA)
    assert blob.read(ranges) == [DATA[offset : offset + length] for offset, length in ranges]
    assert blob.read([]) == []
    assert store.open("segments/a") is blob


def test_gather_keeps_order_and_repeats(store):
    store.put("segments/a", [DATA])
    blob = store.open("segments/a")
    offsets = [250_000, 3, 65_500, 3, len(DATA) - 512]
    assert blob.gather(np.array(offsets), 512) == b"".join(DATA[at : at + 512] for at in offsets)
    assert blob.gather(np.array([], np.int64), 512) == b""


@pytest.mark.parametrize("offset", [-1, 95, 100, 1 << 40])
def test_a_read_is_never_short(store, offset):
    store.put("segments/a", [DATA[:100]])
    blob = store.open("segments/a")
    with pytest.raises(IntegrityError):
        blob.read([(0, 10), (offset, 10)])
    with pytest.raises(IntegrityError):
        blob.gather(np.array([0, offset]), 10)


def test_mapped_reads_keep_their_order_and_raise(store):
    def read(name):
        return store.open(f"segments/{name}").read([(0, 1)])

    for name in "abc":
        store.put(f"segments/{name}", [name.encode()])
    assert store.map(read, "cab") == [[b"c"], [b"a"], [b"b"]]
    assert store.map(read, []) == []
    with pytest.raises(NotFoundError):
        store.map(read, "abcd")


def test_an_object_may_be_empty(store):
    store.put("segments/a", [])
    assert store.open("segments/a").size == 0
    assert store.get("segments/a") == b""


def test_a_large_object_is_invisible_until_it_is_whole(store):
    def chunks():
        yield bytes(PART_BYTES + 1)
        assert store.sizes("segments") == {}
        yield b"end"

    store.put("segments/a", chunks())
    assert store.open("segments/a").read([(PART_BYTES, 4)]) == [b"\0end"]


def test_a_put_whose_chunks_raise_changes_nothing(store):
    def chunks():
        yield DATA
        raise InputError("cut short")

    store.put("segments/old", [b"kept"])
    for name in ("segments/new", "segments/old"):
        with pytest.raises(InputError, match="cut short"):
            store.put(name, chunks())
    assert store.sizes("segments") == {"segments/old": 4}


def test_a_missing_object_is_not_found(store):
    store.put("segments/a", [DATA])
    store.open("segments/a").read([(0, 10)])
    store.delete("segments/a")
    store.delete("segments/a")
    for read in (store.get, store.open):
        with pytest.raises(NotFoundError):
            read("segments/a")


def test_forgetting_shows_what_another_process_stored(store, location, opened):
    reader = opened(location, writing=False)
    store.put("segments/a", [b"old"])
    assert reader.open("segments/a").read([(0, 3)]) == [b"old"]
    store.put("segments/a", [b"newer"])
    assert reader.get("segments/a") == b"newer"
    reader.forget("segments/a")
    assert reader.open("segments/a").read([(0, 5)]) == [b"newer"]


def test_a_listing_spans_pages_and_keeps_to_its_folder(store, location, s3, monkeypatch):
    monkeypatch.setenv("MOTO_S3_DEFAULT_MAX_KEYS", "3")
    assert store.sizes("manifests") == {}
    expected = {f"manifests/{number:020}": number for number in range(1, 9)}
    for name, size in {**expected, "manifests-old/1": 1, "segments/a": 1}.items():
        store.create(name, bytes(size))
    s3.exchanges.clear()
    assert store.sizes("manifests") == expected
    assert len(s3.exchanges) == (3 if location.s3_endpoint == s3.endpoint else 0)
    assert Archive(store).latest() == (8, bytes(8))


def test_one_of_many_creators_wins(store):
    with ThreadPoolExecutor(6) as pool:
        won = list(pool.map(lambda number: store.create("manifests/1", bytes([number])), range(6)))
    assert won.count(True) == 1
    assert store.get("manifests/1") == bytes([won.index(True)])


def test_the_loser_of_a_race_for_a_manifest_is_told(store):
    commit(store)
    one, other = Archive(store), Archive(store)
    previous = digest(one.latest()[1])
    winning = manifest_bytes(2)
    one.publish(winning, previous)
    with pytest.raises(StaleError):
        other.publish(manifest_bytes(2), previous)
    other.publish(winning, previous)  # A retry, through another replica.
    assert other.latest() == (2, winning)


def test_a_slow_commit_cannot_take_a_number_that_was_used_and_freed(store, monkeypatch):
    commit(store)
    slow = Archive(store)

    def overtaken(name, data):
        monkeypatch.undo()
        commit(store)
        commit(store)
        Archive(store).discard([], 3)
        return store.create(name, data)

    monkeypatch.setattr(store, "create", overtaken)
    with pytest.raises(StaleError):
        slow.publish(manifest_bytes(2), digest(slow.latest()[1]))
    assert slow.latest()[0] == 3


def test_a_commit_needs_its_segments_in_the_storage_itself(store):
    commit(store)
    entry = put_segment(store)
    Archive(store).discard([entry.id], 0)
    with pytest.raises(InputError, match="not in the cloud"):
        commit(store, [entry])


@pytest.mark.parametrize("location", ["in_folder", "in_bucket"], indirect=True)
def test_failing_storage_is_unavailable_and_then_recovers(store, location, s3, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    store.put("segments/old", [b"old"])
    store.create("manifests/0", b"")
    with monkeypatch.context() as patch:
        if location.is_remote:
            patch.setattr(s3, "front", failing(500, "InternalError"))
        else:
            patch.setattr(os, "fsync", full)
        with pytest.raises(UnavailableError):
            store.put("segments/a", [DATA])
        with pytest.raises(UnavailableError):
            store.create("manifests/1", b"one")
    assert store.sizes("segments") == {"segments/old": 3}
    assert store.create("manifests/1", b"one")


def test_a_sync_that_fails_while_a_large_file_grows_fails_the_put(tmp_path, monkeypatch):
    """The system reports such a failure once, so the last sync would pass."""
    failures, sync = [OSError(errno.EIO, "Input/output error")], os.fsync

    def failing_once(descriptor):
        if failures and threading.current_thread().name.startswith("sync"):
            raise failures.pop()
        sync(descriptor)

    monkeypatch.setattr(folder, "_SYNC_BYTES", 10)
    monkeypatch.setattr(os, "fsync", failing_once)
    with closing(folder.FolderStore(tmp_path)) as store:
        with pytest.raises(UnavailableError, match="Input/output"):
            store.put("segments/a", [bytes(10)] * 3)
        assert store.sizes("segments") == {}


@pytest.mark.parametrize("failure", [None, errno.ENOTSUP, errno.EIO])
def test_on_macos_the_drive_is_told_to_flush(tmp_path, monkeypatch, failure):
    full, plain = [], []

    def control(descriptor, command):
        full.append(stat.S_ISDIR(os.fstat(descriptor).st_mode))
        if failure:
            raise OSError(failure, os.strerror(failure))

    with closing(folder.FolderStore(tmp_path)) as store:
        store.put("segments/a", [])
        monkeypatch.setattr("fcntl.F_FULLFSYNC", 51, raising=False)
        monkeypatch.setattr("fcntl.fcntl", control)
        monkeypatch.setattr(os, "fsync", plain.append)
        if failure == errno.EIO:
            with pytest.raises(UnavailableError):
                store.put("segments/a", [b"data"])
            return
        store.put("segments/a", [b"data"])
        files.write_private(tmp_path / "keys", b"data")
    assert full == [False, True] * 2
    assert len(plain) == (4 if failure else 0)
