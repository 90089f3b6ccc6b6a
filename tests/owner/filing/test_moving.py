"""Moves and new dates."""

from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from itertools import count

import pytest

from p3_client import AccessError, InputError, NotFoundError, P3Error
from p3_client.admin import users
from p3_common.errors import UnavailableError
from p3_common.identity.credentials import Profile
from p3_owner.collection.store import Collection
from p3_owner.filing.moving import Moving
from p3_owner.intake.parsing.parsers import Parsers
from tests.relay import Relay
from tests.stack import found

TABLE = b"name,note\r\nAnn,mild fever\r\nBob,broken arm\r\n"
THEN = datetime(2019, 5, 4, tzinfo=UTC)


def dates(client):
    return {entry.name: entry.modified for entry in client.entries()}


def test_every_kind_moves_unparsed_with_its_date_and_through_a_recovery(site, client, monkeypatch):
    client.add("in/a.txt", b"chest pain", modified=THEN)
    client.add("in/t.csv", TABLE, modified=THEN)
    client.append("in/feed", ["pulse high"], key="k")
    before = dates(client)
    monkeypatch.setattr(Parsers, "parse", None)
    steps = []
    moved = client.move("in", "out/2019", progress=lambda *step: steps.append(step))
    assert (moved.documents, moved.files) == (4, 3) and steps[-1][0] == steps[-1][1]
    assert client.append("in/feed", ["pulse high"], key="k").unchanged == 1
    site.recover(site.export_keys())
    client = site.client()
    assert dates(client) == {name.replace("in/", "out/2019/"): at for name, at in before.items()}
    assert client.get("out/2019/t.csv") == TABLE and client.get("out/2019/feed") == b"pulse high\n"
    assert found(client, "broken arm") == ["out/2019/t.csv#2"]
    assert list(client.trash()) == [] and client.status().documents == 4
    assert client.status().unsearchable_documents == 0
    assert site.upkeep("Check", full=True) == []


def test_the_copy_of_a_text_and_the_words_of_a_name_follow(site, client):
    client.add("before.html", b"<p>chest pain</p>" + b" " * 2_000_000)
    client.move("before.html", "after.html")
    client.redate("after.html", THEN)
    row = site.row("after.html")
    assert site.owner.collection.snapshot().segments[row.segment].text_copies([row.number])
    assert client.text("after.html").content.strip() == "chest pain"
    assert [hit.name for hit in client.find("after")] == ["after.html"]
    assert not list(client.find("before"))


def test_destinations(client):
    client.add_many([("a.txt", b"a"), ("b.txt", b"b"), ("box/c.txt", b"c"), ("t.csv", TABLE)])
    assert client.move("a.txt", "box").destination == "box/a.txt"
    assert client.move("b.txt", "new/").destination == "new/b.txt"
    assert client.move("box", "new/").destination == "new/box"
    assert client.move("new/", "old/").destination == "old"
    assert client.move("old/b.txt", "/").destination == "b.txt"
    before = list(client.names())
    for source, destination, why in [
        ("b.txt", "old/box/a.txt", "never overwrites"),
        ("b.txt", "t.csv", "never overwrites"),
        ("b.txt", "t.csv#1", "never overwrites"),
        ("b.txt", "b.txt", "already there"),
        ("old", "old/deeper", "into itself"),
        ("t.csv#1", "row", "stays with its file"),
        ("b.txt", "", "cannot be empty"),
        ("t.csv", "x" * 4095, "over the limit"),
    ]:
        with pytest.raises(InputError, match=why):
            client.move(source, destination)
    with pytest.raises(NotFoundError):
        client.move("nothing", "else")
    assert list(client.names()) == before
    moves = [each.detail for each in client.audit(document="a.txt") if each.action == "move"]
    assert [move.partition(" -> ")[2] for move in moves] == [
        "box/a.txt",
        "new/box/a.txt",
        "old/box/a.txt",
    ]


def test_one_taken_name_refuses_a_whole_folder(client):
    client.add_many([("a/1", b"one"), ("a/2", b"two"), ("b/2", b"other")])
    with pytest.raises(InputError, match="b/2 is taken"):
        client.move("a", "b")
    assert list(client.names()) == ["a/1", "a/2", "b/2"]


def test_a_move_stays_within_what_its_user_may_write_and_see(site, client):
    names = ["own/ann/letter", "own/ann/psych/note", "own/bob/psych/letter", "read/a", "other/b"]
    client.add_many((name, name.encode()) for name in names)
    clerk = site.client(site.add_user("clerk", ["reader", "writer"], "own"))
    users.edit(site.session(), "clerk", ["own"], read_folders=["read"], hide=["own/*/psych"])
    for source, destination in [
        ("read/a", "own/a"),
        ("own/ann/letter", "read/"),
        ("own/ann/letter", "other/b"),
        ("own/ann/letter", "other/free"),
        ("own/ann/letter", "own/bob/psych/letter"),
        ("own/ann/letter", "own/bob/psych/free"),
    ]:
        with pytest.raises(AccessError):
            clerk.move(source, destination)
    with pytest.raises(AccessError):
        clerk.redate("read/a", THEN)
    for hidden in ("other/b", "other", "own/ann/psych", "own/ann/psych/note"):
        with pytest.raises(NotFoundError, match="No file or folder"):
            clerk.move(hidden, "own/seen")
        with pytest.raises(NotFoundError, match="Check it"):
            clerk.redate(hidden, THEN)
    assert clerk.move("own/ann", "own/deep/ann").documents == 1
    assert set(client.names()) == {"own/deep/ann/letter", *names[1:]}


@pytest.mark.parametrize("commits", [1, 2, 3])
def test_a_move_that_is_cut_short_is_finished_by_repeating_it(make_site, monkeypatch, commits):
    """Only one commit fails, so the parts that follow it could land."""
    site = make_site(segment_words=1000)
    client = site.client()
    table = b"id,note\r\n" + b"".join(b"%d,row\r\n" % n for n in range(40))
    client.add_many([("a/0.csv", table), *((f"a/{n}.txt", b"%d" % n) for n in range(1, 9))])
    before, commit, numbers = sorted(client.names()), Collection.commit, count()

    def failing(self, change):
        if next(numbers) == commits:
            raise UnavailableError("Cut off.")
        commit(self, change)

    with monkeypatch.context() as patch, pytest.raises(P3Error):
        patch.setattr(Collection, "commit", failing)
        client.move("a", "b")
    client = site.restart().client()
    names = list(client.names())
    assert sorted(f"a/{name[2:]}" for name in names) == before
    assert {name[0] for name in names} == {"a", "b"}
    client.move("a", "b")
    assert sorted(client.names()) == [f"b/{name[2:]}" for name in before]
    assert client.get("b/0.csv") == table
    client.add("a/0.csv", b"id,note\r\n7,other\r\n", id_field="note")
    with pytest.raises(InputError, match="never overwrites"):
        client.move("a", "b")


def test_a_new_date_outlasts_an_add_and_a_recovery(site, client):
    files = [("a.txt", b"chest pain"), ("t.csv", TABLE)]
    client.add_many(files)
    assert client.redate("a.txt", THEN) == 1
    assert client.redate("t.csv", "2001-02-03T04:05Z") == 2
    assert client.redate("t.csv#2", THEN) == 1
    site.recover(site.export_keys())
    client = site.client()
    assert client.add_many(files).unchanged == 3
    other = datetime(2001, 2, 3, 4, 5, tzinfo=UTC)
    assert dates(client) == {"a.txt": THEN, "t.csv#1": other, "t.csv#2": THEN}
    assert found(client, "chest pain", until="2019") == ["a.txt"] and not list(client.trash())
    with pytest.raises(InputError, match="needs a date"):
        client.redate("a.txt", "soon")


def test_a_move_whose_answer_is_lost_is_not_reported_as_a_missing_name(site, monkeypatch):
    relay, move = Relay(site.owner.address), Moving.move

    def move_and_cut_off(*arguments):
        move(*arguments)
        relay.reset()

    monkeypatch.setattr(Moving, "move", move_and_cut_off)
    path = site.add_user("clerk", ["reader", "writer"])
    path.write_bytes(replace(Profile.read(path), owner=relay.address).encode())
    with closing(relay), site.client(path) as client:
        client.add("inbox/a.txt", b"a letter")
        with pytest.raises(UnavailableError):
            client.move("inbox", "filed")
        assert list(client.names()) == ["filed/a.txt"]
