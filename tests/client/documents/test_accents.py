"""A typed name finds the stored one whose accents are encoded differently."""

import random
import unicodedata

import pytest

from p3_client import InputError, NotFoundError
from tests.stack import found

ZOE, MAC_ZOE = "Zo\u00eb", "Zoe\u0308"
NOTE, MAC_NOTE = "r\u00e9sum\u00e9.txt", "re\u0301sume\u0301.txt"
MIXED_NOTE = "r\u00e9sume\u0301.txt"


def user(site, name, roles, *folders):
    return site.client(site.add_user(name, roles, *folders))


@pytest.mark.parametrize(
    ("folder", "note", "typed_folder", "typed_note"),
    [
        (MAC_ZOE, MIXED_NOTE, ZOE, NOTE),
        (ZOE, MAC_NOTE, MAC_ZOE, NOTE),
        (unicodedata.normalize("NFD", "한글"), "Vi\u1eb9\u0302t.txt", "한글", "Vi\u1ec7t.txt"),
    ],
)
def test_every_command_finds_the_other_form(
    client, tmp_path, folder, note, typed_folder, typed_note
):
    name, typed = f"{folder}/{note}", f"{typed_folder}/{typed_note}"
    client.add_many([(name, b"chest pain"), (f"{typed_folder}2/a", b"chest pain")])
    assert found(client, "pain", in_=typed_folder) == [name]
    assert client.get(typed) == b"chest pain"
    for where in (typed_folder, typed, f"{typed_folder}/*.txt", f"*{typed_note}", f"{typed[:-3]}*"):
        assert list(client.names(where)) == [e.name for e in client.entries(where)] == [name]
    assert [entry.name for entry in client.browse(typed_folder)] == [name]
    assert client.export(tmp_path, typed_folder).written == 1
    assert client.remove(typed) == 1
    assert [each.name for each in client.trash(typed_folder)] == [name]
    assert client.restore(typed).restored == 1
    assert client.remove(f"{typed_folder}/", recursive=True) == 1
    assert client.restore(typed_folder).restored == 1
    assert client.get(name) == b"chest pain"


def test_record_files_and_their_records(client):
    client.add(f"{MAC_ZOE}.csv", table := b"name,dose\nfirst,1\nsecond,2\n")
    assert client.get(f"{ZOE}.csv") == table and b"second" in client.get(f"{ZOE}.csv#2")
    assert len(list(client.names(f"{ZOE}.csv"))) == client.remove(f"{ZOE}.csv") == 2


def test_the_exact_form_wins_and_a_tie_is_refused(client):
    client.add_many([(f"{ZOE}/{MAC_NOTE}", b"typed"), (f"{MAC_ZOE}/{MAC_NOTE}", b"from a mac")])
    assert client.get(f"{ZOE}/{NOTE}") == b"typed"
    assert found(client, "mac", in_=ZOE) == [] and len(found(client, "mac", in_=MAC_ZOE)) == 1
    assert list(client.names(ZOE)) == list(client.names(f"{ZOE}/{NOTE}")) == [f"{ZOE}/{MAC_NOTE}"]
    client.add(f"{MAC_ZOE}/{MAC_NOTE}", b"newer")
    with pytest.raises(NotFoundError):
        client.restore(f"{ZOE}/{MAC_NOTE}")
    client.add(f"{ZOE}/{MIXED_NOTE}", b"a third")
    with pytest.raises(InputError, match="Several stored names"):
        client.remove(f"{ZOE}/{NOTE}")
    assert len(list(client.names(f"{ZOE}/{NOTE}"))) == client.remove(ZOE, recursive=True) == 2
    assert client.get(f"{MAC_ZOE}/{MAC_NOTE}") == b"newer"


def test_a_grant_takes_the_stored_form_and_never_widens(site, client):
    early = user(site, "early", "reader", ZOE)
    client.add(f"{MAC_ZOE}/a", b"chest pain")
    nurse = user(site, "nurse", ["reader", "writer"], ZOE)
    user(site, "later", "reader", f"{ZOE}/new/{NOTE}")
    granted = {each.name: list(each.folders) for each in client.users()}
    assert (granted["early"], granted["nurse"]) == ([ZOE], [MAC_ZOE])
    assert granted["later"] == [f"{MAC_ZOE}/new/{NOTE}"]
    assert list(early.names(ZOE)) == found(early, "pain", in_=ZOE) == []
    with pytest.raises(NotFoundError):
        early.get(f"{ZOE}/a")
    client.edit_user("early", [ZOE])
    assert early.get(f"{ZOE}/a") == b"chest pain"

    client.add(f"{ZOE}/a", b"hidden pain")  # It must not even win, or its existence would show.
    assert nurse.get(f"{ZOE}/a") == b"chest pain"
    assert list(nurse.names(ZOE)) == found(nurse, "pain", in_=ZOE) == [f"{MAC_ZOE}/a"]
    assert nurse.remove(f"{ZOE}/a") == nurse.restore(f"{ZOE}/a").restored == 1
    assert client.get(f"{ZOE}/a") == b"hidden pain"


def test_any_mixture_of_forms_is_found(client):
    rng = random.Random(1)

    def mixed(name):
        return "".join(unicodedata.normalize(rng.choice(["NFC", "NFD"]), each) for each in name)

    names = [f"{n}/{''.join(rng.choices('aéệйが한ொ/', k=8)).strip('/')}x" for n in range(15)]
    stored = list(map(mixed, names))
    client.add_many((name, b"%d" % n) for n, name in enumerate(stored))
    for n, name in enumerate(names):
        assert client.get(mixed(name)) == b"%d" % n
        assert list(client.names(mixed(name))) == [stored[n]]
