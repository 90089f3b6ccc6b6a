"""Names and records that are within the limits, however odd."""

import os
import subprocess

import pytest

from p3_client import UnreadableError
from p3_client.documents.saving import save
from p3_common.process.commands import printable
from p3_common.system import machine
from tests.stack import Stack

ODD = "it's\ta\\b\n\x1b1\u202e!\n"


def pasted(line):
    """The arguments that a shell makes of a printed command."""
    script = f"p3() {{ printf '%s\\0' \"$@\"; }}; {line}"
    return subprocess.check_output(["bash", "-c", script]).decode().split("\0")[:-1]


def test_a_name_of_many_folders_is_exported_and_saved(client, tmp_path):
    deep, too_long = "a/" * 1100 + "x", "b/" * 2040 + "x"
    client.add_many([(deep, b"deep"), (too_long, b"long"), ("z", b"last")])
    try:
        report = client.export(tmp_path / "out")
        save(tmp_path / "saved", deep, b"deep")
        assert (report.written, [name for name, _ in report.failures]) == (2, [too_long])
        assert sorted(os.listdir(tmp_path / "out")) == ["a", "z"]
        assert {(tmp_path / each / deep).read_bytes() for each in ("out", "saved")} == {b"deep"}
    finally:  # Python's own removal recurses.
        subprocess.run(["rm", "-rf", tmp_path / "out", tmp_path / "saved"], check=True)


def test_an_export_deletes_only_its_own_drafts(client, tmp_path, monkeypatch):
    client.add("a", b"text")
    theirs = {".p3-export-notes.txt", ".p3-export-abcd1234", f".p3-export-{'0' * 16}-{'0' * 16}"}
    for name in theirs:
        (tmp_path / name).write_text("mine")
    (tmp_path / ".p3-export-folder").mkdir()
    theirs.add(".p3-export-folder")

    def killed_midway(session, name):
        left.update(set(os.listdir(tmp_path)) - theirs)
        raise KeyboardInterrupt

    left = set()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("p3_client.documents.calls.original", killed_midway)
        client.export(tmp_path)
    (tmp_path / left.pop()).write_text("half")  # A kill would have left it.
    assert len(os.listdir(tmp_path)) == len(theirs) + 1
    client.export(tmp_path)
    assert set(os.listdir(tmp_path)) == {*theirs, "a"}


def test_printed_commands_name_what_they_mean(site, client, monkeypatch):
    client.add(ODD, b"chest pain")
    said = Stack(site.home).p3("rm", ODD).err
    assert pasted(said.rpartition("days: ")[2]) == ["restore", ODD]
    client.restore(ODD)
    hint = client.search("pain\t\x1bchest", in_=ODD, or_=["chest\npain"]).hints[0]
    assert pasted(printable(hint.command)) == list(hint.arguments)
    monkeypatch.setattr(machine, "WINDOWS", True)
    assert '"chest$([char]10)pain"' in hint.command


def test_a_record_nested_past_python_s_own_limit_fails_alone(client):
    deep = []
    for _ in range(100_000):
        deep = [deep]
    with pytest.raises(UnreadableError, match=r"Record 2 .* nested too deeply"):
        client.append("log", ["first", deep, "last"])
    assert client.get("log").split() == [b"first", b"last"]
