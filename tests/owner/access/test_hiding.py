"""Folders that are hidden or only read, and roles that are edited."""

import pytest

from p3_client import AccessError, InputError, NotFoundError
from p3_client.documents import calls
from p3_owner.access.hiding import hidden_folder
from tests.stack import Stack

SEEN = ["patients/ada/gp/a.txt", "patients/ada/psychiatry2/b.txt", "rules/r.txt"]
HIDDEN = [
    "patients/ada/psychiatry/c.txt",
    "Patients/bo/PSYCHIATRY/d.txt",
    "patients/cy/psychiatry/e",
]


@pytest.mark.parametrize(
    ("pattern", "file", "folder"),
    [
        ("p/*/x", "p/a/x/deep/f", "p/a/x/"),
        ("p/*/x", "p/a/b/x/f", None),
        ("p/*/x", "p/a/x", None),
        ("p/*/x", "p//a/./X/f", "p//a/./X/"),
        ("**/x", "x/f", "x/"),
        ("p/**/**/x", "p/a/b/x/f", "p/a/b/x/"),
        ("p/x/*", "p/x/f", "p/x/"),
        ("caf\u00e9", "CAFE\u0301/f", "CAFE\u0301/"),
        ("caf?", "cafe\u0301/f", "cafe\u0301/"),
        ("a [old]", "a [old]/f", "a [old]/"),
    ],
)
def test_what_a_pattern_hides(pattern, file, folder):
    assert hidden_folder((pattern,), file) == folder


def test_a_hidden_folder_is_absent_everywhere_and_after_a_recovery(site, client, tmp_path):
    keys = site.export_keys()
    client.add_many((name, b"low mood") for name in [*SEEN, *HIDDEN, f"{HIDDEN[0]}.old"])
    client.add("patients/ada/psychiatry/blank", b"")
    client.add("patients/ada/psychiatry/drugs", b"lithium")
    client.remove(f"{HIDDEN[0]}.old")
    client.add_user("kim", ["reader", "writer"], tmp_path / "kim", hide="patients/*/psychiatry")
    site.recover(keys)
    kim = site.client(tmp_path / "kim")
    assert list(kim.names()) == [e.name for e in kim.entries(by_file=True)] == SEEN
    assert sorted(hit.name for hit in kim.search("low mood")) == SEEN
    assert [e.name for e in kim.browse()] == ["patients/", "rules/"]
    assert [e.name for e in kim.browse("patients")] == ["patients/ada/"]
    assert not list(kim.trash())
    assert sorted(hit.name for hit in kim.find("mood")) == SEEN
    assert kim.find("psychiatry").total == 0 and kim.complete("lith") == []
    assert site.client().complete("lith") == ["lithium"]
    status = calls.status(site.session(tmp_path / "kim"))
    assert (status.documents, status.trashed_documents, status.unsearchable_documents) == (3, 0, 0)
    for name in (HIDDEN[0], f"{HIDDEN[0]}.old", "patients/ada/psychiatry/absent"):
        for call in (kim.get, kim.remove, kim.restore):
            with pytest.raises(NotFoundError):
                call(name)
        with pytest.raises(AccessError, match="outside"):
            kim.add(name, b"other")
    assert kim.remove("patients", recursive=True) == kim.restore("patients").restored == 2
    assert set(HIDDEN) < set(site.client().names())


def test_a_read_folder_is_read_and_never_changed(site, client, tmp_path):
    client.add_many((name, b"text") for name in [*SEEN, "rules/old", "other/x"])
    client.remove("rules/old")
    said = []
    grants = {"read_folders": ["rules", "patients/ada/gp"], "hide": "nowhere", "warn": said.append}
    client.add_user("kim", ["reader", "writer"], tmp_path / "kim", ["patients", "wrad"], **grants)
    assert len(said) == 2 and "wrad" in said[0] and "nowhere" in said[1]
    kim = site.client(tmp_path / "kim")
    assert list(kim.names()) == SEEN and kim.get("rules/r.txt") == b"text"
    for change in (
        lambda: kim.add("rules/new", b"x"),
        lambda: kim.add(SEEN[0], b"x"),
        lambda: kim.append("rules/log", ["x"]),
        lambda: kim.remove("rules/r.txt"),
        lambda: kim.remove("patients", recursive=True),
        lambda: kim.restore("rules"),
    ):
        with pytest.raises(AccessError, match="only reads"):
            change()
    assert kim.remove(SEEN[1]) == 1


def test_edited_roles_hold_for_the_same_profile(site, client):
    keys = site.export_keys()
    profile = site.add_user("kim", "writer")
    site.client(profile).add("a", b"low mood")
    assert client.edit_user("kim", roles="reader").roles == ("reader",)
    with pytest.raises(InputError, match="only admin"):
        client.edit_user("admin", roles="reader")
    kim = site.recover(keys).client(profile)
    assert [hit.read() for hit in kim.search("low mood")] == [b"low mood"]
    with pytest.raises(AccessError):
        kim.add("b", b"x")


def test_a_record_cannot_take_a_hidden_files_name(site, client, tmp_path):
    client.add(name := "a.csv#1/secret/x", b"kept")
    client.add_user("kim", ["reader", "writer"], tmp_path / "kim", hide="**/secret")
    with pytest.raises(AccessError):
        site.client(tmp_path / "kim").add("a.csv", b"id,n\n1/secret/x,2\n", id_field="id")
    assert client.get(name) == b"kept"


def test_the_commands(site, client, tmp_path):
    client.add("ward/a", b"text")
    client.get("ward/a")
    p3, grants = Stack(site.home).p3, ("--read-folder", "wrad", "--hide", "*/x")
    assert (
        "wrad yet" in p3("user", "add", "kim", "--role=reader", *grants, "-o", tmp_path / "k").err
    )
    said = p3("user", "edit", "kim", "--role=reader", "--role=writer", "--folder=ward").err
    assert said == "kim is now reader+writer in ward; only reading wrad; without */x.\n"
    assert p3("audit", "--in", "ward").out.endswith("ward/a  (downloaded)\n")
    assert '"last_backup": null' in p3("status", "--strict", "--json", status=2).out
    p3("backup", tmp_path / "backup", "--keep", 2)
    assert "intact" in p3("backup", tmp_path / "backup", "--check").err
