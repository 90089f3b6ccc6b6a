"""An export says what it lacks, and what it holds beyond the matches."""

from p3_owner.search.releasing import KeyRelease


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
