"""No command undoes a colleague's work."""

import json
import mailbox
from contextlib import closing

import pytest

from p3_client.documents.report import AddReport
from p3_client.documents.upload import Upload, pieces_of, read_options
from tests.client.cli.terminal import on_terminal, write
from tests.client.feeds.watcher import Watcher

TABLE = b'name,note\r\nAnn,"two\r\nlines"\r\nCyd,erased row\r\nBob,broken arm\r\n'


@pytest.fixture(autouse=True)
def _own_state(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("P3_HOME", str(tmp_path_factory.mktemp("home")))


@pytest.fixture
def letters(tmp_path):
    return write(tmp_path / "letters", {"a.txt": b"a", "b.txt": b"b", "sub/c.txt": b"c"})


def test_a_prune_spares_what_came_another_way(p3, client, letters, tmp_path):
    client.add_paths(letters)
    client.add("letters/upload.txt", b"from a colleague")
    client.add_paths(write(tmp_path / "scans", {"d.txt": b"d"}), prefix="letters")
    elsewhere = write(tmp_path / "copy/letters", {"a.txt": b"a", "sub/c.txt": b"c"})
    said = p3("add", elsewhere, "--prune").err
    assert {"letters/upload.txt", "letters/scans/d.txt"} < set(client.names())
    assert "Removed: letters/b.txt." in said
    assert "there: letters/scans/d.txt, letters/upload.txt." in said
    client.move("letters/a.txt", "letters/sub/refiled.txt")
    (letters / "sub/c.txt").unlink()
    plan = client.add_paths(letters / "sub", prefix="letters", prune=True, dry_run=True)
    assert (plan.remove, plan.spare) == (["letters/sub/c.txt"], ["letters/sub/refiled.txt"])


def test_a_watcher_spares_it_too(site, client, letters):
    client.add("letters/upload.txt", b"from a colleague")
    with Watcher(site.session(), letters, prune=True) as watcher:
        watcher.look()
        client.add("letters/a.txt", b"corrected by a colleague")
        (letters / "a.txt").unlink()
        (letters / "b.txt").unlink()
        watcher.look()
        watcher.look()
    assert list(client.names()) == ["letters/a.txt", "letters/sub/c.txt", "letters/upload.txt"]


def test_what_has_no_origin_is_pruned(site, client, letters):
    upload = site.session().owner.call(lambda link: Upload(link, read_options(None, None, False)))
    upload.send(pieces_of("letters/old.txt", [b"old"], origin=0), AddReport())
    assert client.add_paths(letters, prune=True).pruned_files == ["letters/old.txt"]


def test_an_add_does_not_bring_back_what_was_moved_or_purged(site, p3, client, letters):
    write(letters, {"t.csv": TABLE})
    client.add_paths(letters)
    p3("mv", "letters/a.txt", "filed/")
    p3("purge", "-", stdin=b"letters/b.txt\nletters/t.csv#2\n")
    left = list(client.names())
    said = p3("add", letters).err
    assert "letters/a.txt: Skipped" in said and "3 moved or purged" in said
    assert site.client(site.add_user("w", ["writer"])).add_paths(letters).skipped == 3
    with Watcher(site.session(), letters) as watcher:
        watcher.look()
    assert list(client.names()) == left
    write(letters, {"a.txt": b"new", "t.csv": TABLE.replace(b"Ann", b"Eve,first\r\nAnn")})
    assert client.add_paths(letters).skipped == 2
    assert client.get("letters/a.txt") == b"new" and not list(client.search("erased row"))
    assert client.add_paths(letters, again=True).skipped == 0
    assert b"erased row" in client.get("letters/t.csv")
    client.remove("letters/b.txt")
    assert client.add_paths(letters).added == 1


def test_a_file_that_is_moved_back_is_not_skipped(client, letters):
    client.add_paths(letters)
    client.move("letters", "away")
    client.move("away", "letters")
    client.remove("letters/a.txt")
    report = client.add_paths(letters)
    assert (report.added, report.unchanged, report.skipped) == (1, 2, 0)


@pytest.mark.slow
def test_compact_and_purge_ask_on_a_terminal(site, p3, client):
    client.add_many([("a", b"a"), ("b", b"b")])
    site.client(site.add_user("nurse", ["writer"])).remove("a")
    assert "1 by nurse" in on_terminal(site, "compact", typed=b"n\n", status=2)
    assert "Erase 1 document?" in on_terminal(site, "purge", "b", typed=b"\n", status=2)
    assert "audit log" in on_terminal(site, "purge", "b", typed=b"y\n")
    assert [each.name for each in client.trash()] == ["a"]
    p3("compact")
    assert list(client.trash()) == []


def test_a_table_is_downloaded_without_its_removed_row(p3, client, monkeypatch):
    monkeypatch.setattr("p3_owner.search.releasing._STREAM_PAGE", 5)
    values = [{"n": n} for n in range(1, 13)]
    lines = [json.dumps(value).encode() + b"\n" for value in values]
    client.add_many([("t.csv", TABLE), ("l.jsonl", b"".join(lines))])
    client.remove("t.csv#2", "l.jsonl#1")
    done = p3("get", "t.csv")
    assert done.stdout == TABLE.replace(b"Cyd,erased row\r\n", b"")
    assert "a record was removed" in done.err
    with pytest.warns(UserWarning, match="put together"):
        assert client.get("l.jsonl") == b"".join(lines[1:])


def test_a_mailbox_is_downloaded_without_its_purged_message(p3, client, tmp_path):
    mails = (f"From a@b.example Mon Jan  5 10:00:00 2026\nSubject: {n}\n\nText\n\n" for n in "xyz")
    client.add("inbox.mbox", "".join(mails).encode(), split=True)
    client.purge("inbox.mbox#2")
    p3("get", "inbox.mbox", "-o", saved := tmp_path / "saved")
    with closing(mailbox.mbox(saved)) as box:
        assert [message["subject"] for message in box] == ["x", "z"]


def test_a_scanner_that_reuses_a_name_loses_nothing(site, p3, client, tmp_path):
    scans = write(tmp_path / "scans", {"Scan.txt": b"first"})
    client.add_paths(scans)
    write(scans, {"Scan.txt": b"second"})
    assert "this one is scans/Scan (2).txt" in p3("add", scans, "--keep-both", "--prune").err
    assert client.add_paths(scans, keep_both=True, prune=True).unchanged == 1
    device = site.client(site.add_user("scanner", ["device"]))
    for _ in range(2):
        device.add("scans/Scan.txt", b"third", keep_both=True)
    names = ["scans/Scan.txt", "scans/Scan (2).txt", "scans/Scan (3).txt"]
    assert [client.get(name) for name in names] == [b"first", b"second", b"third"]
    assert len(list(client.names())) == 3
    client.move("scans/Scan (2).txt", "filed/")
    assert client.add_paths(scans, keep_both=True).skipped == 1
    client.add("t.csv", TABLE)
    client.add("t.csv", TABLE + b"Dee,cough\r\n", keep_both=True)
    assert client.get("t (2).csv").endswith(b"cough\r\n") and b"Dee" in client.get("t (2).csv#4")
