"""A database that threads share while it closes, and that other programs read."""

import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from p3_client import UnavailableError
from p3_common.formats.framing import Format
from p3_owner.storage.database import Database

COUNTING = "WITH n(i) AS (SELECT 1 UNION SELECT i + 1 FROM n LIMIT 300) SELECT sum(i) FROM n"


def opened(path):
    return Database(path, Format("list", b"TEST", 1), ["CREATE TABLE t (x)"], durable=False)


def insert(database):
    with database.transaction() as changes:
        changes.executemany("INSERT INTO t VALUES (?)", zip(range(20)))


def scan_under_the_lock(database):
    with database.lock:
        database.scan(COUNTING)


USES = [
    lambda database: database.rows(COUNTING),
    lambda database: database.scan(COUNTING),
    Database.checkpoint,
    insert,
    scan_under_the_lock,
]


def use_until_refused(use, database, started):
    use(database)
    started.wait()
    with pytest.raises(UnavailableError, match="owner is stopping"):
        while True:
            use(database)


def test_a_use_during_or_after_the_close_is_refused_cleanly(tmp_path):
    for _ in range(10):
        database, started = opened(tmp_path / "db"), threading.Barrier(len(USES) + 1, timeout=60)
        with ThreadPoolExecutor(len(USES) + 2) as pool:
            uses = [pool.submit(use_until_refused, use, database, started) for use in USES]
            started.wait()
            for each in (pool.submit(database.close), pool.submit(database.close), *uses):
                each.result()
    with closing(opened(tmp_path / "db")) as database:
        assert database.rows("SELECT count(*) % 20, count(*) >= 200 FROM t") == [(0, 1)]


def test_a_checkpoint_says_that_a_reader_is_in_its_way(tmp_path):
    with closing(opened(tmp_path / "db")) as database:
        with closing(sqlite3.connect(tmp_path / "db", isolation_level=None)) as reader:
            reader.execute("BEGIN").execute("SELECT * FROM t").fetchall()
            insert(database)
            assert not database.checkpoint()
        assert database.checkpoint() and (tmp_path / "db-wal").stat().st_size == 0
        assert database.rows("PRAGMA fullfsync") == [(1,)]
