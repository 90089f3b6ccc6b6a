"""Everyday slips are said aloud, and can be undone."""

import csv
import io
import os
import shlex
import signal
import subprocess
import sys

import pytest

from tests.client.cli.terminal import on_terminal, write
from tests.stack import Stack, wait_for

pytestmark = pytest.mark.slow


def test_a_replacement_says_how_to_undo_it(p3, client, tmp_path):
    write(tmp_path, {"a/my notes.txt": b"first", "b/my notes.txt": b"second"})
    client.add_paths(tmp_path / "a/my notes.txt")
    assert p3("add", tmp_path / "b/my notes.txt", "--dry-run").out == "replace  my notes.txt\n"
    said = p3("add", tmp_path / "b/my notes.txt").err
    assert "1 of them replaced" in said and "Replaced: my notes.txt." in said
    assert "replaced    admin" in p3("trash").out
    assert "1 document went to the trash" in p3(*shlex.split(said.rpartition(": p3 ")[2])).err
    assert client.get("my notes.txt") == b"first"


def test_pruning_most_of_a_folder_is_asked_about_on_a_terminal(site, p3, client, tmp_path):
    client.add_paths(write(tmp_path / "full/ward", dict.fromkeys("abc", b"text")))
    empty = tmp_path / "ward"
    empty.mkdir()
    shown = on_terminal(site, "add", empty, "--prune", typed=b"n\n", status=2)
    assert "remove 3 of the 3 files stored in ward/" in shown and len(list(client.names())) == 3
    assert "Removed: ward/a, ward/b, ward/c." in p3("add", empty, "--prune").err
    assert client.restore("ward").restored == 3
    assert p3("rm", "-r", "ward", "--dry-run").out.split() == list(client.names())


def test_excludes_clutter_and_a_subfolder_added_again(client, tmp_path):
    names = ["a.txt", "~$a.docx", "Thumbs.db", "x.tmp", "keep.tmp", "build/o", "sub/build", "sub/b"]
    ward = write(tmp_path / "ward", {name: name.encode() for name in names})
    client.add("ward/x.tmp", b"added before")
    client.add_paths(ward, exclude=["*.tmp", "!keep.tmp", "build/"], prune=True)
    kept = ["a.txt", "keep.tmp", "sub/b", "sub/build", "x.tmp"]
    assert list(client.names()) == [f"ward/{name}" for name in kept]
    notices = dict(client.add_paths(ward / "sub").notices)
    assert "also stored as ward/sub/b." in notices["sub/b"]


def test_get_spares_files_and_terminals(site, p3, client, tmp_path):
    client.add("scan", b"\x89PNG\0\x1b[2J")
    mine = write(tmp_path, {"mine": b"my own"}) / "mine"
    assert "would garble" in on_terminal(site, "get", "scan", status=2)
    assert "Overwrite it?" in on_terminal(site, "get", "scan", "-o", mine, typed=b"\n", status=2)
    assert mine.read_bytes() == b"my own"
    assert "Overwrote" in p3("get", "scan", "-o", mine).err
    assert mine.read_bytes() == client.get("scan")


def test_listing_by_folder_and_pattern(p3, client):
    client.add_many([("ward/a.pdf.txt", b"text"), ("ward2/b.csv", b"id\nx\n"), ("w[1]/c", b"text")])
    client.add("ward/empty", b"", modified="2026-03-04T05:06")
    for where, count in (
        ("ward", 2),
        ("ward/", 2),
        ("*.csv", 1),
        ("ward*", 3),
        ("w[1]", 1),
        ("war", 0),
    ):
        assert (where, len(list(client.names(where)))) == (where, count)
    line = p3("ls", "ward", "--long", "--unsearchable").out
    assert line.split() == ["0", "2026-03-04", "05:06", "unsearchable", "ward/empty"]


def test_export_writes_every_original_and_resumes(client, tmp_path):
    table = b"id,note\n1,a\n2,b\n"
    client.add_many(
        [("ward/a", b"text"), ("whole.csv", table), ("cut.csv", table), ("../up", b"x")]
    )
    client.remove("cut.csv#1")
    client.append("log", ["one"])
    out = tmp_path / "out"
    assert client.export(out).written == 5
    written = {str(p.relative_to(out)): p.read_bytes() for p in out.rglob("*") if p.is_file()}
    assert written.keys() == {"ward/a", "whole.csv", "cut.csv#2", "%2E%2E/up", "log"}
    assert written["whole.csv"] == table and os.listdir(tmp_path) == ["out"]

    (out / "ward/a").unlink()
    (out / "whole.csv").write_bytes(b"edited since")
    client.append("log", ["two"])
    report = client.export(out)
    assert (report.written, report.unchanged) == (2, 2) and report.failures[0][0] == "whole.csv"
    assert (out / "log").read_bytes() == b"one\ntwo\n"
    assert (out / "whole.csv").read_bytes() == b"edited since"


def test_an_interrupted_add_says_what_was_stored(make_site, tmp_path):
    site = make_site(segment_words=60)
    write(tmp_path, {f"{n}.txt": b"text" for n in range(400)})
    # A shell's background job, as these tests may be, hands on that Ctrl-C is to be ignored.
    heeding = "import runpy, signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    program = f"{heeding}; runpy.run_module('p3_client', run_name='__main__')"
    command = [sys.executable, "-c", program, "add", tmp_path]
    with subprocess.Popen(command, env=Stack(site.home).env, stderr=subprocess.PIPE) as process:
        wait_for(lambda: site.owner.collection.last_written.segments)
        process.send_signal(signal.SIGINT)
        assert b"The same command adds the rest" in process.stderr.read()
    assert process.returncode == 130


def test_the_audit_log_as_a_spreadsheet(p3, client):
    names = ["=1+1", "+x", "-2", "@SUM(A1)", "0042", "fièvre"]
    client.add_many((name, b"text") for name in names)
    rows = list(csv.reader(io.StringIO(p3("audit", "--csv").stdout.decode("utf-8-sig"))))
    assert [row[3] for row in rows] == ["detail", *(f"'{name}" for name in names[:-1]), "fièvre"]
    assert "no user named nobody" in p3("audit", "--user", "nobody").err


def test_keys_do_not_lose_their_passphrase_unremarked(site, p3, tmp_path):
    site.owner.keys._passphrase = "a long enough passphrase"
    assert "this backup of them has none" in p3("key", "export", "-o", tmp_path / "plain").err
    short = p3("key", "export", "-o", tmp_path / "short", env={"P3_PASSPHRASE": "abc"})
    assert "can be guessed" in short.err
