"""An export says what it lacks, and what it holds beyond the matches."""

from p3_owner.search.releasing import KeyRelease
from tests.stack import Stack

MAILBOX = b"".join(
    b"From a@example.org Mon Jan  1 00:00:00 2024\nSubject: %s\n\nText.\n\n" % who
    for who in (b"Ada Marsh", b"Bo Okafor")
)
FILES = {"post/all.mbox": MAILBOX, "post/scan.bin": bytes(range(256)), "other/x.bin": b""}


def test_save_names_a_mailbox_and_the_unsearchable_files(site, client, tmp_path):
    client.add_many(FILES.items())
    said = (
        Stack(site.home).p3("search", "Ada Marsh", "--in", "post", "--save", tmp_path / "out").err
    )
    assert "post/all.mbox is a mailbox" in said
    assert "post/scan.bin" in said and "other/x.bin" not in said
    assert {e.how for e in client.audit(in_="post") if e.action == "read"} == {"downloaded"}


def test_small_files_come_many_to_a_call_and_only_to_their_readers(site, client, monkeypatch):
    files = {f"ward/{n}": b"text %d" % n for n in range(30)}
    client.add_many([*files.items(), ("ward/old", b"x"), ("ward/secret/a", b"x")])
    client.remove("ward/old")
    reader = site.client(site.add_user("kim", "reader"))
    originals = reader.originals("ward")
    client.edit_user("kim", hide="*/secret")
    alone, locate = [], KeyRelease.locate
    monkeypatch.setattr(KeyRelease, "locate", lambda *a: alone.append(a[2].name) or locate(*a))
    assert dict(originals) == files
    assert alone == [name for name, _ in originals.failures] == ["ward/secret/a"]
    assert "trash (1)" in originals.notes[0]
    assert sorted(e.detail for e in client.audit() if e.how == "downloaded") == sorted(files)
