"""`p3 watch` on ordinary files."""

import shutil
import signal
from types import SimpleNamespace

import pytest

from p3_client import AccessError, InputError
from p3_client.feeds.watch import documents, scans
from tests.client.feeds.support import running, stored
from tests.client.feeds.watcher import Watcher
from tests.owner.intake.test_dates_and_mailboxes import MAILBOX
from tests.stack import wait_for


@pytest.fixture
def docs(tmp_path):
    (tmp_path / "docs/sub").mkdir(parents=True)
    for name in ("a.txt", "b.txt", "sub/c.txt"):
        (tmp_path / "docs" / name).write_text(f"text of {name}")
    return tmp_path / "docs"


def test_the_command_follows_changes_and_outlasts_the_services(site, client, start, docs):
    flags = ["--prune", "--settle=0.1", "--prefix=x", "--exclude=b.*"]
    profile = site.add_user("w", ["writer"])
    command = start(profile, "watch", docs, *flags, module="tests.client.as_on_windows")
    wait_for(lambda: list(client.names()) == ["x/docs/a.txt", "x/docs/sub/c.txt"])
    site.stop()
    (docs / ".a.txt.swp").write_text("saved by renaming")
    (docs / ".a.txt.swp").replace(docs / "a.txt")
    shutil.rmtree(docs / "sub")
    wait_for(lambda: "cannot store, and will keep trying" in command.events())
    site.start()
    wait_for(lambda: "storing again" in command.events())
    wait_for(lambda: list(client.names()) == ["x/docs/a.txt"])
    wait_for(lambda: stored(client, "x/docs/a.txt") == "saved by renaming")
    assert command.end(signal.SIGTERM) == 0
    assert command.events()[-1] == "stopped"


def test_pruning_goes_by_the_roles_of_today(site, client, docs):
    device, writer = (site.client(site.add_user(role, [role])) for role in ("device", "writer"))
    assert (device.roles, writer.roles) == (("device",), ("writer",))
    client.edit_user("device", roles="writer")
    client.edit_user("writer", roles="device")
    with pytest.raises(AccessError, match="cannot remove"):
        writer.watch(docs, prune=True)
    with running(device.watch, docs, prune=True, settle=0):
        wait_for(lambda: len(list(client.names())) == 3)
        (docs / "b.txt").unlink()
        wait_for(lambda: len(list(client.names())) == 2)
    client.edit_user("writer", roles=["reader", "writer"])
    assert (device.roles, writer.roles) == (("writer",), ("reader", "writer"))


def test_the_command_splits_mailboxes_and_dates_by_content(site, client, start, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/m.mbox").write_bytes(MAILBOX)
    (tmp_path / "in/a.txt").write_text("Date: 17 June 2018\n\nDear Dr Marsh,")
    start(site.profile, "watch", tmp_path / "in", "--settle=0", "--split", "--date-from=content")
    wait_for(lambda: len(list(client.names())) == 3)
    months = {entry.name: f"{entry.modified:%Y-%m}" for entry in client.entries()}
    assert months == {"in/a.txt": "2018-06", "in/m.mbox#1": "2019-03", "in/m.mbox#2": "2019-03"}


def test_nothing_is_added_or_removed_until_it_has_settled(site, client, docs, monkeypatch, told):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    for module in (scans, documents):
        monkeypatch.setattr(module, "time", clock)
    with Watcher(site.session(), docs, settle=2, prune=True) as watcher:
        for clock.now in (1, 2, 3):
            (docs / "a.txt").write_text("more " * clock.now)
            assert watcher.look()
        assert list(client.names()) == ["docs/b.txt", "docs/sub/c.txt"]
        (docs / "b.txt").unlink()
        clock.now = 5
        assert watcher.look()
        assert list(client.names()) == ["docs/a.txt", "docs/b.txt", "docs/sub/c.txt"]
        clock.now = 7
        assert not watcher.look()
        assert list(client.names()) == ["docs/a.txt", "docs/sub/c.txt"]
        for clock.now in (10, 50, 90, 130):
            (docs / "a.txt").write_text("more " * clock.now)
            watcher.look()
        assert [fields["name"] for fields in told("keeps changing")] == ["docs/a.txt"]


def test_a_writer_catches_up_and_sends_only_what_changed(site, client, docs, told):
    (older := docs / "older.txt").write_text("vanished before the first start")
    client.add_paths(docs, exclude=["?.txt"])
    older.unlink()
    with Watcher(site.session(site.add_user("w", ["writer"])), docs, prune=True) as watcher:
        watcher.look()
        assert stored(client, "docs/older.txt") is None
        (docs / "a.txt").write_text("changed")
        (docs / "b.txt").unlink()
        client.remove("docs/b.txt")
        watcher.restart(prune=True)
        watcher.look()
    assert [fields["documents"] for fields in told("added")] == [3, 1]
    assert list(client.names()) == ["docs/a.txt", "docs/sub/c.txt"]
    assert stored(client, "docs/a.txt") == "changed"


def test_a_folder_that_vanishes_or_empties_removes_nothing(site, client, docs, told):
    with Watcher(site.session(), docs, prune=True) as watcher:
        watcher.look()
        names = list(client.names())
        away = docs.rename(docs.with_name("away"))
        watcher.look()
        docs.mkdir()
        watcher.look()
        assert len(told("has vanished")) == len(told("is empty")) == 1
        (docs / "stray.txt").write_text("written to the bare mount point")
        for _ in range(2):
            watcher.look()
            watcher.restart(prune=True)
        assert sorted(client.names()) == sorted([*names, "docs/stray.txt"])
        shutil.rmtree(docs)
        away.rename(docs)
        (docs / "a.txt").unlink()
        watcher.look()
        assert list(client.names()) == names[1:]


def test_a_bad_file_is_reported_once_and_holds_up_no_other(site, client, docs, told):
    (docs / "bad.json").write_text('{"half": ')
    (docs / "r.csv").write_text("a,b\n1,2\n")
    (docs / "r.csv#1").write_text("a name that clashes")
    with Watcher(site.session(), docs) as watcher:
        watcher.look()
        watcher.look()
        assert [fields["name"] for fields in told("not added")].count("docs/bad.json") == 1
        assert stored(client, "docs/sub/c.txt") == "text of sub/c.txt"
        (docs / "bad.json").write_text('{"whole": 1}')
        (docs / "a.txt").unlink()
        watcher.look()
    assert stored(client, "docs/bad.json") == '{"whole": 1}'
    assert stored(client, "docs/a.txt") == "text of a.txt"


def test_a_device_adds_new_files_and_replaces_none(site, client, docs, told):
    device = site.client(site.add_user("d", ["device"], "docs"))
    with pytest.raises(AccessError, match="cannot remove"):
        device.watch(docs, prune=True)
    with running(device.watch, docs, poll=True, settle=0):
        wait_for(lambda: told("added"))
        with pytest.raises(InputError, match="Another `p3 watch`"):
            device.watch(docs)
    (docs / "a.txt").write_text("changed")
    with running(device.watch, docs, poll=True, settle=0):
        wait_for(lambda: told("not added"))
    assert [fields["name"] for fields in told("not added")] == ["docs/a.txt"]
    assert stored(client, "docs/a.txt") == "text of a.txt"
    for wrong in ([], [docs / "a.txt"], [docs / "missing"], [docs / "sub", docs.parent / "sub"]):
        with pytest.raises(InputError):
            client.watch(*wrong)


def test_a_limit_on_notifications_is_reported_and_the_folder_polled(
    client, docs, told, monkeypatch
):
    def limited(*_, ignore_permission_denied, stop_event, **__):
        if not ignore_permission_denied:
            raise OSError("OS file watch limit reached")
        stop_event.wait()
        return []

    monkeypatch.setattr("watchfiles.watch", limited)
    monkeypatch.setattr("p3_client.feeds.watch.run._IDLE_SECONDS", 1000)
    monkeypatch.setattr("p3_client.feeds.watch.run._POLL_SECONDS", 0.1)
    with running(client.watch, docs, settle=0):
        wait_for(lambda: stored(client, "docs/a.txt"))
        (docs / "new.txt").write_text("unannounced")
        wait_for(lambda: stored(client, "docs/new.txt"))
    assert ["limit" in fields["cause"] for fields in told("the folder is polled")] == [True]


def test_half_written_files_are_skipped_and_that_is_told_once(site, client, docs, told):
    with Watcher(site.session(), docs) as watcher:
        for name in ("~syncthing~memo.txt.tmp", "scan.pdf.crdownload"):
            (docs / name).write_text("half")
            watcher.look()
            (docs / name).unlink()
            watcher.look()
    assert len(list(client.names())) == 3
    assert len(told("files skipped")) == 1
