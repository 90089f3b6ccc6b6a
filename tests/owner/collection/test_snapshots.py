"""A snapshot stays as it was, until its lease ends. A merge rewrites no version."""

import ast
import re
from pathlib import Path

import pytest

import p3_owner
from p3_common.errors import StaleError
from p3_owner.collection.progress import Progress
from p3_owner.collection.snapshots import leases
from p3_owner.collection.snapshots.leases import Leases
from p3_owner.storage.cloud import Cloud
from tests.stack import found

NOTES = {f"ward/{name}": f"heart attack {name}".encode() for name in ("a", "née", "😀", 'q"', "z")}


@pytest.fixture
def client(site):
    client = site.client()
    client.add_many(NOTES.items())
    client.append("ward/pump", ["started"])
    return client


def merge(site, meanwhile=None):
    acts, progress = [meanwhile] * bool(meanwhile), Progress()
    progress.reach = lambda done: acts and acts.pop()()
    site.owner.merger.rebuild([list(site.owner.collection.last_written.segments)], progress)


def table(site):
    return site.owner.catalog.database.rows("SELECT * FROM versions ORDER BY id")


def local_files(site):
    return {path.name for path in site.owner_settings.owner_data.glob("segments/*")}


def test_it_keeps_its_state_through_later_commits_until_a_compaction(site, client):
    old = site.owner.collection.snapshot()
    version, row = old.versions.find("ward/z"), site.row("ward/z")
    client.add_many([("ward/z", b"other words"), ("later", b"text")])
    client.remove("ward/a")
    merge(site)
    site.owner.collection.expire_trash(None)
    site.owner.collection.collector.collect()
    assert old.versions.find("ward/z").id == version.id and old.rows([version]) == [row]
    assert old.versions.find("ward/a") and not old.versions.find("later")
    assert old.name_at(*row.place) == "ward/z" and row.segment.hex() in site.segment_files()

    site.upkeep("Compact")
    with pytest.raises(StaleError):
        old.versions.find("ward/z")
    assert len(local_files(site)) == 1 and local_files(site) == site.segment_files()
    assert len(table(site)) == len(list(client.names()))


def test_only_a_holder_keeps_segments_once_the_time_is_up(site, client, monkeypatch):
    monkeypatch.setattr(leases, "LEASE_SECONDS", -1)
    collection = site.owner.collection
    site.collect()
    with collection.holding() as held:
        client.remove("ward/a")
        collection.expire_trash(None)
        merge(site)
        collection.collector.collect()
        assert len(site.segment_files()) == len(local_files(site)) == 3
        assert held.rows([held.versions.find("ward/a")])
    collection.collector.collect()
    assert len(site.segment_files()) == len(local_files(site)) == 1


def test_a_merge_rewrites_no_row_even_if_the_owner_learns_of_it_from_the_cloud(
    site, client, monkeypatch
):
    client.remove("ward/a")
    before, publish = table(site), Cloud.publish
    merge(site)
    assert table(site) == before

    def lose_the_answer(*arguments):
        monkeypatch.undo()
        publish(*arguments)
        raise InterruptedError

    monkeypatch.setattr(Cloud, "publish", lose_the_answer)
    with pytest.raises(InterruptedError):
        merge(site)
    site.restart()
    assert client.restore("ward/a").restored == 1
    assert {name: client.get(name) for name in NOTES} == NOTES
    assert table(site)[1 : len(before)] == before[1:] and site.upkeep("Check", full=True) == []


def test_a_user_with_folders_sees_no_document_that_left_during_a_merge(site, client):
    nurse = site.client(site.add_user("nurse", ["reader"], "ward"))
    client.add("hall/a", b"heart attack")
    merge(site, lambda: client.remove("ward/z"))
    assert found(nurse, "heart attack") == sorted(NOTES.keys() - {"ward/z"})


def test_a_merge_whose_lease_was_revoked_is_not_committed(site, client):
    before = site.segment_files()
    with pytest.raises(StaleError, match="erased or mended"):
        merge(site, lambda: (client.remove("ward/z"), site.collect()))
    site.collect()
    assert site.segment_files() == before


def test_readers_go_on_while_the_writer_is_busy(site, client):
    with site.owner.collection.writing(), site.owner.catalog.database.transaction():
        assert len(list(client.names())) == site.status().documents == len(NOTES) + 1
        assert client.get("ward/z") == NOTES["ward/z"] and list(client.trash()) == []
        assert found(client, "attack z") == ["ward/z"]


def test_nothing_outside_the_collection_takes_its_locks_or_reaches_through_it():
    inside = re.compile(
        r"collection\.(_\w+|keys|users|cloud|catalog)\b|\b(collector|versions|snapshot|writing)\._"
        r"|catalog\.database\.(lock|transaction)|(FROM|INTO|UPDATE) (versions|files)\b"
    )
    private = {"committer", "shelf", "table", "catching_up", "unfinished", "collecting"}
    paths = [p for p in Path(p3_owner.__file__).parent.rglob("*.py") if "collection" not in p.parts]
    assert len(paths) > 50
    for path in paths:
        tree = ast.parse(path.read_text())
        imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        named = {
            part
            for node in imports
            if node.module.startswith("p3_owner.collection")
            for part in (*node.module.split("."), *(alias.name for alias in node.names))
        }
        assert not named & {*private, Leases.__name__}, path
        assert not inside.search(path.read_text()), path
