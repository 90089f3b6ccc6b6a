"""Between a merge's commit and the rewriting of its rows, no one sees an old place."""

import threading
from types import SimpleNamespace

import pytest

from p3_common.errors import UnavailableError
from p3_owner.collection import moves
from p3_owner.collection.catalog import Catalog
from p3_owner.collection.progress import Progress
from p3_owner.upkeep.background import Background
from tests.stack import found, wait_for

NOTES = {f"ward/{name}": f"heart attack {name}".encode() for name in ("a", "née", "😀", 'q"', "z")}


def queued(site):
    return len(site.owner.collection.catalog.database.rows("SELECT step FROM moves"))


def merge(site, client, progress=None):
    group = list(site.owner.collection.current().segments)
    site.owner.merger.rebuild([group], progress or Progress())


@pytest.fixture
def background(monkeypatch):
    """It moves rows only once this is set."""
    allowed, move_rows = threading.Event(), Background._move_rows
    monkeypatch.setattr(Background, "_move_rows", lambda self: allowed.is_set() and move_rows(self))
    monkeypatch.setattr(moves, "_ROWS_A_STEP", 2)
    return allowed


@pytest.fixture
def site(background, make_site):
    return make_site()


@pytest.fixture
def client(site):
    """Of a site whose merge was committed, but has rewritten no row."""
    client = site.client()
    client.add_many(NOTES.items())
    client.append("ward/pump", ["started"])
    merge(site, client)
    assert queued(site) == 3
    return client


def restart(site, client):
    site.stop("owner")
    site.start()
    return site.client()


def read_one(site, client):
    assert client.get("ward/z") == NOTES["ward/z"]


def read_hits(site, client):
    assert {hit.name: hit.read() for hit in client.search("heart attack")} == NOTES


def read_hits_with_folders(site, client):
    read_hits(site, site.client(site.add_user("nurse", ["reader"], "ward")))


def check(site, client):
    assert site.upkeep("Check", full=True) == []


def remove_and_restore(site, client):
    client.remove("ward/z")
    assert found(client, "attack z") == []
    client.restore("ward/z")


def replace_and_restore(site, client):
    client.add("ward/z", b"other words")
    assert found(client, "attack z") == []
    client.restore("ward/z")


@pytest.mark.parametrize(
    "act",
    [
        restart,
        read_one,
        check,
        remove_and_restore,
        replace_and_restore,
        merge,
    ],
)
def test_whatever_needs_a_place_finishes_the_moves(site, client, act):
    client = act(site, client) or client
    assert act is merge or queued(site) == 0  # A merge queues moves of its own.
    site.upkeep("Compact")  # Deletes the old segments.
    assert queued(site) == 0
    assert {name: client.get(name) for name in NOTES} == NOTES
    check(site, client)


def test_appends_and_searches_do_not_wait_for_them(site, client, background):
    client.append("ward/pump", ["stopped"])
    read_hits(site, client)
    read_hits_with_folders(site, client)
    assert found(site.client(site.add_user("porter", ["reader"], "hall")), "heart attack") == []
    reads = [entry.detail for entry in site.owner.audit.entries() if entry.action == "read"]
    assert sorted(reads) == sorted(2 * [*NOTES])
    assert queued(site) == 3
    background.set()
    wait_for(lambda: queued(site) == 0)
    assert client.get("ward/pump") == b"started\nstopped\n"


class Meanwhile(Progress):
    def __init__(self, act):
        super().__init__()
        acts = [act]
        self.reach = lambda done: acts and acts.pop()()


def test_a_document_replaced_during_a_merge_keeps_the_place_of_its_new_version(site, client):
    merge(site, client, Meanwhile(lambda: client.add("ward/z", b"other words")))
    assert client.get("ward/z") == b"other words" and found(client, "attack z") == []
    client.restore("ward/z")
    read_hits(site, client)
    check(site, client)


def test_a_merge_is_not_committed_if_a_mending_may_have_renamed_its_documents(site, client):
    collection = site.owner.collection
    before = collection.current()
    with pytest.raises(UnavailableError, match="mended"):
        merge(site, client, Meanwhile(lambda: setattr(collection, "mendings", 1)))
    assert collection.current().segments == before.segments


def test_a_user_with_folders_sees_no_document_that_left_during_a_merge(site, client):
    nurse = site.client(site.add_user("nurse", ["reader"], "ward"))
    client.add("hall/a", b"heart attack")
    merge(site, client, Meanwhile(lambda: client.remove("ward/z")))
    assert found(nurse, "heart attack") == sorted(NOTES.keys() - {"ward/z"})
    assert queued(site)


def test_a_command_that_opens_the_catalog_beside_the_owner_leaves_the_moves_to_it(site, client):
    Catalog(site.owner_settings.owner_data).database.close()
    assert queued(site) == 3


@pytest.mark.parametrize("act", [read_one, check])
def test_commits_can_go_on_between_the_steps_that_a_call_finishes(site, client, monkeypatch, act):
    lock, was_free = site.owner.collection.catalog.database.lock, []

    def try_lock():
        if is_free := lock.acquire(timeout=5):
            lock.release()
        was_free.append(is_free)

    def pause(seconds):
        (other := threading.Thread(target=try_lock)).start()
        other.join()

    monkeypatch.setattr(moves, "time", SimpleNamespace(sleep=pause))
    act(site, client)
    assert was_free == [True, True]


def test_a_later_merge_can_be_merged_again_while_an_earlier_one_s_rows_still_wait(site, client):
    collection = site.owner.collection
    (large,) = collection.current().segments
    later = {f"later/{number}": b"heart attack" for number in range(4)}
    for name, content in later.items():
        client.add(name, content)
        small = [entry for entry in collection.current().segments if entry != large]
        site.owner.merger.rebuild([small], Progress())
    assert queued(site) == 3 + 2
    for _ in range(2):
        collection.catalog.moves.step()
    moving = [e for e in collection.current().segments if collection.catalog.moves.touch([e.id])]
    assert moving == [large]
    client = restart(site, client)
    assert {hit.name: hit.read() for hit in client.search("heart attack")} == NOTES | later
    check(site, client)
