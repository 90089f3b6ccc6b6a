"""Damage and rollback never give a shorter answer in silence; `check` says what to do."""

import os
import shutil
import warnings
from contextlib import suppress

import pytest

from p3_client import IntegrityError
from p3_common.formats import documents, segment
from p3_common.wire.sealed_pb2 import Card
from tests.stack import found

pytestmark = pytest.mark.slow

NOTES = {name: f"heart attack {name}".encode() for name in ("one", "two", "three")}


@pytest.fixture
def damage(site, client):
    """Gives a function that rewrites the one segment, given its bytes, entry and rows."""
    client.add_many(NOTES.items())
    collection = site.owner.collection
    (entry,) = collection.snapshot().manifest.segments
    path = site.store / "segments" / entry.id.hex()
    rows = site.rows_in(entry.id) | {name: site.row(name) for name in NOTES}

    def rewrite(change):
        data = change(path.read_bytes(), entry, rows)
        path.unlink()
        if data is not None:
            path.write_bytes(data)
        return entry.id.hex()

    return rewrite


def flipped(data, start, length=1):
    return data[:start] + bytes(byte ^ 1 for byte in data[start:][:length]) + data[start + length :]


def cards_start(rows):
    return max(row.offset + row.length for row in rows.values())


REPAIRABLE = {
    "header": lambda data, entry, _: flipped(data, 0),
    "index": lambda data, entry, _: flipped(data, segment.INDEX_OFFSET, entry.index_size),
    "index blocks": lambda data, entry, _: flipped(data, 2000, entry.index_size - 4000),
    "card": lambda data, entry, rows: flipped(data, cards_start(rows)),
    "table": lambda data, entry, _: flipped(data, segment.table_range(entry)[0]),
    "vocabulary": lambda data, entry, _: flipped(data, segment.vocabulary_range(entry)[0]),
    "trailer": lambda data, entry, _: flipped(data, len(data) - 1),
    "end cut off": lambda data, entry, rows: data[: cards_start(rows)],
}
UNREAD = ("index blocks", "vocabulary", "trailer")


@pytest.mark.parametrize("part", REPAIRABLE)
def test_repair_rebuilds_from_intact_documents(site, client, damage, part):
    name = damage(REPAIRABLE[part])
    with suppress(IntegrityError):  # The blocks that this search needs may be among the intact.
        assert found(client, "heart attack") == sorted(NOTES) and part in UNREAD
    (problem,) = site.upkeep("Check", full=part in ("card", *UNREAD))
    assert name in problem and "--repair" in problem
    assert site.upkeep("Check", repair=True) == [] == site.upkeep("Check", full=True)
    assert {hit.name: hit.read() for hit in client.search("heart attack")} == NOTES


def test_a_damaged_document_is_named_and_can_be_added_again(site, client, damage):
    damage(lambda data, _, rows: flipped(data, rows["two"].offset))
    with pytest.raises(IntegrityError, match="damaged"):
        client.get("two")
    with pytest.raises(IntegrityError, match="damaged documents"):
        site.upkeep("Rotate")
    assert site.upkeep("Check", repair=True)[1:] == ["Damaged document: two"]
    assert client.add_many(NOTES.items()).added == 1
    assert site.upkeep("Check", repair=True) == []
    assert {hit.name: hit.read() for hit in client.search("heart attack")} == NOTES


@pytest.fixture
def recover(site, damage):
    """Gives a function that loses the owner, and recovers it from a backup made before."""
    saved = site.export_keys()
    return lambda **accepted: site.recover(saved, **accepted).client()


def require_told_of_damage(client):
    """A search fails until the owner has given up on the segment's word index, and then warns."""
    with warnings.catch_warnings(), pytest.raises((IntegrityError, UserWarning)):
        warnings.filterwarnings("error", ".*not searched")
        found(client, "heart attack")


@pytest.mark.parametrize(("part", "nameless"), [("table", 0), ("card", 1), ("end cut off", 3)])
def test_recovery_saves_every_intact_content(site, damage, recover, part, nameless):
    name = damage(REPAIRABLE[part])
    with pytest.raises(IntegrityError, match=f"{name} .* --accept-damage"):
        recover()
    client = recover(accept_damage=True)
    require_told_of_damage(client)
    assert site.upkeep("Check", repair=True) == [] == site.upkeep("Check", full=True)
    hits = {hit.name: hit.read() for hit in client.search("heart attack")}
    assert sorted(hits.values()) == sorted(NOTES.values())
    assert sum(each.startswith(f"lost+found/{name}-") for each in hits) == nameless
    assert len(hits.items() & NOTES.items()) == len(NOTES) - nameless
    assert client.add_many(hits.items()).unchanged == len(NOTES)


@pytest.mark.parametrize("kept", [0, 1], ids=["missing", "cut after one content"])
def test_recovery_lists_what_is_gone_and_keeps_the_rest(site, client, damage, recover, kept):
    client.add("other", b"heart attack")

    def cut(data, entry, rows):
        return data[: rows[kept].offset + 5] if kept else None

    name = damage(cut)
    client = recover(accept_damage=True)
    require_told_of_damage(client)
    _, *lost = site.upkeep("Check", repair=True)
    assert lost == [f"Damaged document: lost+found/{name}#{n}" for n in range(kept, len(NOTES))]
    client.remove(f"lost+found/{name}")
    assert site.upkeep("Check", repair=True) == []
    assert found(client, "heart attack") == [f"lost+found/{name}-0"] * kept + ["other"]


def test_recovery_keeps_the_name_of_a_lost_content(site, damage, recover):
    def spoil(data, entry, rows):
        return flipped(flipped(data, cards_start(rows)), rows[1].offset)

    damage(spoil)
    recover(accept_damage=True)
    _, lost = site.upkeep("Check", repair=True)
    assert lost.removeprefix("Damaged document: ") in NOTES


@pytest.mark.parametrize("length", [0, 600, 4097, 70_000, 1 << 20, (2 << 20) + 1])
def test_the_size_of_a_sealed_item_is_found_by_trial(length):
    key = os.urandom(32)
    card = documents.seal_card(key, Card(name="n" * min(length, 9000)))
    for sealed in (card, b"".join(documents.seal_content(key, bytes(length)))):
        assert documents.sealed_size(key, memoryview(sealed + bytes(5000))) == len(sealed)
        assert documents.sealed_size(key, memoryview(sealed[:-1])) is None


def test_a_missing_segment_is_an_error(site, client, damage):
    damage(lambda *_: None)
    with pytest.raises(IntegrityError, match="does not have"):
        found(client, "heart attack")
    first, *lost = site.upkeep("Check")
    assert "is missing" in first and len(lost) == 3
    client.add_many(NOTES.items())
    assert site.upkeep("Check") == [] and found(client, "heart attack") == sorted(NOTES)


@pytest.mark.parametrize("restarted", [("cloud",), ("owner", "cloud")])
def test_a_rolled_back_cloud_is_refused(site, client, tmp_path, restarted):
    client.add("old", b"heart attack")
    shutil.copytree(site.store, tmp_path / "older")
    client.add("new", b"heart attack")
    site.stop(*restarted)
    site.store.rename(tmp_path / "newer")
    (tmp_path / "older").rename(site.store)
    site.start()
    for call in (
        lambda: found(client, "heart attack"),
        lambda: client.get("old"),
        lambda: client.add("new", b"heart attack"),
        lambda: client.add("more", b"text"),
    ):
        with pytest.raises(IntegrityError, match="rolled back"):
            call()
    (problem,) = site.upkeep("Check", repair=True)
    assert "rolled back" in problem and "--accept-rollback" in problem

    site.stop("cloud")
    shutil.rmtree(site.store)
    (tmp_path / "newer").rename(site.store)
    site.start()
    assert found(client, "heart attack") == ["new", "old"]


@pytest.mark.parametrize("position", [0, 20, 60, -1])
def test_a_damaged_manifest_is_published_again(site, client, position):
    client.add_many(NOTES.items())
    site.stop()
    latest = max((site.store / "manifests").iterdir())
    data = latest.read_bytes()
    latest.write_bytes(flipped(data, position % len(data)))
    site.start()
    with pytest.raises(IntegrityError):
        found(client, "heart attack")
    assert "--repair" in site.upkeep("Check")[0]
    assert site.upkeep("Check", repair=True) == []
    assert found(client, "heart attack") == sorted(NOTES)


def test_a_catalog_that_lost_a_row_is_never_merged_from(site, client):
    client.add_many(NOTES.items())
    site.owner.catalog.database.rows("DELETE FROM versions WHERE name = ?", [b"two"])
    with pytest.raises(IntegrityError):
        site.upkeep("Rotate")
    assert "catalog is damaged" in site.upkeep("Check")[0]
    assert found(client, "heart attack") == sorted(NOTES)


def test_the_command_exits_with_2_on_damage(stack):
    stack.p3("add", "-", "--name", "a", stdin=b"heart attack")
    (path,) = stack.store.glob("segments/*")
    path.write_bytes(path.read_bytes()[:-1])
    assert "p3 check" in stack.p3("search", "heart", status=2).err
    assert path.name in stack.p3("check", status=2).err
    assert "Rebuilt" in stack.p3("check", "--repair").err
    assert stack.p3("search", "-l", "heart").out == "a\n"
