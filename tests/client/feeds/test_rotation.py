"""Which log a file is. A stand-in for the owner's `Append` lets many histories run quickly."""

import bz2
import ctypes
import gzip
import io
import json
import lzma
import os
import random
import shutil
import sqlite3
import sys
import zipfile
from collections import Counter, defaultdict
from contextlib import closing
from hashlib import sha256
from pathlib import Path
from types import SimpleNamespace

import pytest

from p3_client.documents import adding, appending
from tests.client.feeds.support import stored, write
from tests.client.feeds.watcher import Watcher


def zipped(data):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("app.log", data)
    return packed.getvalue()


PACKERS = {".gz": gzip.compress, ".xz": lzma.compress, ".bz2": bz2.compress, ".zip": zipped}


def pack(path, name):
    path.with_name(name).write_bytes(PACKERS[Path(name).suffix](path.read_bytes()))


class Noted(Watcher):
    """Notes what the owner would store."""

    def __init__(self, path, patch):
        self.streams, self.files, self._keys = defaultdict(list), [], set()
        patch.setattr(appending, "append", self._append)
        patch.setattr(adding, "add", lambda _, inputs, *__: self.files.extend(inputs.files))
        identity = SimpleNamespace(authority="")
        profile = SimpleNamespace(identity=identity, user="d", may_compare=False)
        super().__init__(SimpleNamespace(profile=profile), path)

    def _append(self, _, records, time_field):
        for record in records:
            if (key := (record.stream, record.key, record.data)) not in self._keys:
                self._keys.add(key)
                self.streams[record.stream.removeprefix("logs/")].append(record.data.decode())
        return appending.Appended()


@pytest.fixture
def noted(log, monkeypatch):
    with Noted(log.parent, monkeypatch) as made:
        yield made


@pytest.mark.parametrize("look_between", [False, True])
@pytest.mark.parametrize(
    "name",
    [
        *("app_1.log.gz", "monday.log.gz", "app.log.1.xz", "app.log.1.bz2", "old.xz", "app.1.zip"),
        *("2026-03-04.log", "previous.log", "app.bak"),
    ],
)
def test_a_log_is_known_under_any_name_and_packing(noted, log, name, look_between):
    write(log, "one\ntwo\n")
    noted.look()
    write(log, "three\n")
    if Path(name).suffix in PACKERS:
        pack(log, name)
    else:
        shutil.copy(log, log.with_name(name))
        noted.restart(settle=1000)
    if look_between:
        noted.look()
    log.write_text("four\n")
    noted.look()
    noted.restart()
    noted.look()
    assert (noted.streams, noted.files) == ({"app.log": ["one", "two", "three", "four"]}, [])


def test_a_copy_may_lack_the_last_lines(noted, log):
    write(log, "one\ntwo\n")
    copy = log.read_bytes()
    write(log, "three\n")
    noted.look()
    write(log.with_name("monday.log"), copy)
    log.write_text("")
    noted.look()
    assert noted.streams == {"app.log": ["one", "two", "three"]}


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("pattern", ["app-{}.log", "{}.txt"])
def test_a_link_and_its_file_are_one_log(noted, log, link, pattern):
    for day in "12":
        write(dated := log.with_name(pattern.format(day)), "started\nhalf")
        log.unlink(missing_ok=True)
        link(dated, log)
        noted.look()
        write(dated, f" of {day}\n")
        noted.look()
    expected = ["started", "half of 1", "started", "half of 2"]
    assert (noted.streams, noted.files) == ({"app.log": expected}, [])


def test_live_logs_with_equal_lines_stay_apart(noted, log):
    names = ["a.log", "a_1.log", "b.log"]
    for name in names:
        write(log.with_name(name), "started\nready\n")
        noted.look()
    for name in ("a", "b"):
        write(path := log.with_name(f"{name}.log"), f"end of {name}\n")
        pack(path, f"monday-{name}.gz")
        path.unlink()
    noted.look()
    log.with_name("a_1.log").unlink()
    noted.look()
    write(log.with_name("c.log"), "started\nready\nlater\n")
    noted.look()
    ends = {"a.log": ["end of a"], "a_1.log": [], "b.log": ["end of b"], "c.log": ["later"]}
    assert noted.streams == {name: ["started", "ready", *end] for name, end in ends.items()}


@pytest.mark.parametrize("alarms", ["alarm\n", "line 0\n"])
def test_an_inode_that_is_reused_means_no_rename(noted, log, alarms):
    pump, other = log.with_name("pump.log"), log.with_name("pump_alarms.log")
    write(other, alarms)
    for turn in range(3):
        write(pump, f"line {turn}\n")
        # Each is sent again, into the other's inode.
        texts = pump.read_text(), other.read_text()
        pump.rename(spare := log.with_name(".spare"))
        other.rename(pump)
        spare.rename(other)
        pump.write_text(texts[0])
        other.write_text(texts[1])
        noted.look()
    assert noted.streams == {
        "pump.log": ["line 0", "line 1", "line 2"],
        "pump_alarms.log": [alarms.strip()],
    }


def test_lines_may_end_in_cr(watcher, log, client):
    for piece in ("one\r", "two\rthr", "ee\r", "\nfour\r\nfive\r", "\n"):
        write(log, piece)
        watcher.look()
        assert stored(client, "logs/app.log").startswith("one\n")
    assert stored(client, "logs/app.log") == "one\ntwo\nthree\nfour\r\nfive\r\n"
    assert len(list(client.names())) == 5


def test_a_state_of_version_1_carries_on(noted, log):
    def digest(data):
        return sha256(data).hexdigest()[:32]

    def version(path):
        status = path.stat()
        return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"

    texts = {"lf.log": b"a\r\nb\r\n", "bar.log": b"1%\r99%\nb\n", "cr.log": b"a\rb\r"}
    facts = []
    for name, text in texts.items():
        write(path := log.with_name(name), text)
        offset = text.rfind(b"\n") + 1
        cursor = {"stream": f"logs/{name}", "first_line": digest(text.partition(b"\n")[0])}
        cursor |= {"edition": 0, "current": True, "inode": path.stat().st_ino, "offset": offset}
        cursor |= {"count": text.count(b"\n"), "chain": "", "ending": digest(text[:offset])}
        facts.append(("log", f"logs/{name}", cursor | {"recent": "", "version": version(path)}))
        write(path, "new\r")
    (packed := log.with_name("lf.log.1.xz")).write_bytes(lzma.compress(b"a document\n"))
    facts.append(("file", "logs/lf.log.1.xz", version(packed)))
    log.with_name("bar.log").rename(log.with_name("monday.log"))
    (path,) = Path(os.environ["P3_HOME"]).glob("watch/*/state.db")
    with closing(sqlite3.connect(path)) as state, state:
        rows = [(kind, name, json.dumps(value)) for kind, name, value in facts]
        state.executemany("INSERT INTO facts VALUES (?, ?, ?)", rows)
    noted.restart()
    noted.look()
    assert {name: "".join(lines).strip() for name, lines in noted.streams.items()} == dict.fromkeys(
        texts, "new"
    )
    assert noted.files == []


def test_on_windows_a_log_may_be_renamed_while_it_is_read(noted, log, monkeypatch):
    shares = []

    def create(path, access, share, *_):
        shares.append(share)
        return os.open(path, os.O_RDONLY)

    kernel = SimpleNamespace(CreateFileW=create)
    monkeypatch.setattr(ctypes, "WinDLL", lambda *_, **__: kernel, raising=False)
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(open_osfhandle=lambda h, _: h))
    write(log, "one\n")
    noted.look()
    assert (shares, noted.streams) == ([1 | 2 | 4], {"app.log": ["one"]})


def live_through(watcher, log, seed, steps):
    """Writes a log under random rotations, beside one that starts alike. Gives all their lines."""
    chooser, written, old = random.Random(seed), [], []
    ending = chooser.choice(["\n", "\r\n", "\r"])
    pattern = chooser.choice(["app.log.{}", "app_{}.log", "{}-old.log"])
    shifts = chooser.random() < 0.5

    def perhaps_look():
        if chooser.random() < 0.3:
            watcher.look()

    def next_name():
        if not shifts:
            return pattern.format(len(old) + 1)
        for place, path in enumerate(old):
            packing = path.suffix if path.suffix in PACKERS else ""
            old[place] = path.rename(path.with_name(pattern.format(len(old) + 1 - place) + packing))
        return pattern.format(1)

    def grow():
        lines = [f"line {len(written) + n}" for n in range(chooser.randint(1, 3))]
        written.extend(lines)
        text, cut = "".join(line + ending for line in lines), -chooser.randint(1, 3)
        write(log, text[:cut])
        perhaps_look()
        write(log, text[cut:])

    def rename():
        old.append(log.rename(log.with_name(next_name())))

    def copy_and_truncate():
        old.append(Path(shutil.copy(log, log.with_name(next_name()))))
        watcher.restart(settle=1000)
        perhaps_look()
        log.write_text("")
        watcher.restart()

    def link():
        os.link(log, path := log.with_name(next_name()))
        old.append(path)
        perhaps_look()
        log.unlink()

    def compress():
        pack(log, name := next_name() + chooser.choice([".gz", ".xz", ".bz2"]))
        old.append(log.with_name(name))
        perhaps_look()
        log.unlink()

    def compress_old():
        if old and old[-1].suffix not in PACKERS:
            pack(old[-1], name := old[-1].name + ".gz")
            perhaps_look()
            old.pop().unlink()
            old.append(log.with_name(name))

    def rsync():
        for path in sorted(log.parent.iterdir()):
            Path(shutil.copy2(path, path.with_name(".part"))).replace(path)

    write(log.with_name("app_alarms.log"), f"line 0{ending}alarm{ending}")
    for _ in range(steps):
        grow()
        if chooser.random() < 0.5:
            chooser.choice([rename, copy_and_truncate, link, compress, compress_old, rsync])()
        if chooser.random() < 0.6:
            chooser.choice([watcher.look, watcher.look, watcher.restart])()
    watcher.look()
    return Counter([*written, "line 0", "alarm"])


@pytest.mark.parametrize("seed", range(int(os.environ.get("LOG_SEEDS", 12))))
def test_random_rotations_and_restarts_store_each_line_once(noted, log, seed):
    written = live_through(noted, log, seed, 25)
    assert Counter(line.strip() for lines in noted.streams.values() for line in lines) == written
    assert noted.files == []


@pytest.mark.slow
def test_random_rotations_with_a_real_owner(watcher, log, client):
    written = live_through(watcher, log, 1, 15)
    assert Counter(client.get(name).decode().strip() for name in client.names()) == written
