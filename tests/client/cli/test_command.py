"""`p3 add` on untidy folders, and what `p3 search` writes."""

import json
import os
import re
import subprocess
import sys

import pytest

from tests.client.cli.terminal import on_terminal, write
from tests.stack import Stack

pytestmark = pytest.mark.slow


def test_an_untidy_folder(p3, tmp_path):
    odd = os.fsdecode(b"caf\xe9.txt")
    files = {"2026/a.txt": b"one", "empty": b"", odd: b"two", "new\nline": b"3", ".git/x": b"4"}
    notes = write(
        tmp_path / "notes", files | {"scan.png": b"\x89PNG\r\n\x1a\n\0", "b.pdf": b"%PDF-"}
    )
    (notes / "2026" / "loop").symlink_to(notes)
    (notes / "dangling").symlink_to("nowhere")
    (notes / "itself").symlink_to("itself")
    (notes / "unreadable").symlink_to("/proc/self/mem")
    os.mkfifo(notes / "pipe")
    said = p3("add", f"{notes}/", status=3).err
    for name in ("b.pdf", "dangling", "itself", "unreadable"):
        assert f"notes/{name}: not added" in said
    assert "notes/scan.png: It is stored, but is not searchable" in said
    assert said.endswith("5 documents; 4 could not be read; 1 hidden and skipped (see --hidden).\n")
    listed = ["2026/a.txt", "caf\\xe9.txt", "empty", "new\\nline", "scan.png"]
    assert p3("ls").out.splitlines() == [f"notes/{name}" for name in listed]
    assert p3("get", f"notes/{odd}").stdout == b"two"
    assert "Added 1 document; 5 unchanged" in p3("add", notes, "--hidden", status=3).err


def test_two_inputs_with_one_name_are_an_error(p3, tmp_path):
    write(tmp_path, {"x/a.txt": b"one", "y/a.txt": b"two"})
    assert "both be named a.txt" in p3("add", "x/a.txt", "y/a.txt", cwd=tmp_path, status=2).err
    assert p3("ls").out == ""
    p3("add", "y/a.txt", "--prefix", "ward", cwd=tmp_path)
    p3("get", "ward/a.txt", "-o", "copy", cwd=tmp_path)
    assert (tmp_path / "copy").read_bytes() == b"two"


def test_the_stack_s_own_keys_are_never_added(site, p3, client):
    assert "own keys" in p3("add", site.home / "owner" / "keys.json", status=2).err
    (site.home / "note").write_text("text")
    p3("add", site.home)
    assert list(client.names()) == [f"{site.home.name}/note"]


def test_the_exit_status_survives_a_closed_pipe(site, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "p3_client", "add", write(tmp_path, {"bad.pdf": b"%PDF-"})]
    done = subprocess.run(command, env=Stack(site.home).env, stdout=writing, stderr=writing)
    os.close(writing)
    assert done.returncode == 3


def test_prune_removes_only_what_has_vanished(p3, client, tmp_path):
    files = {"stays": b"1", "goes.csv": b"a\n1\n2\n", ".hidden/x": b"2", "broken.json": b"[]"}
    notes = write(tmp_path / "notes", files)
    p3("add", notes, "--hidden")
    client.add_many([("notes2/other", b"3"), ("notes", b"4")])
    (notes / "goes.csv").unlink()
    (notes / "broken.json").write_bytes(b"[")
    assert "2 removed" in p3("add", notes, "--prune", status=3).err
    kept = ["notes", "notes/.hidden/x", "notes/broken.json", "notes/stays", "notes2/other"]
    assert list(client.names()) == kept


def test_the_forms_of_an_answer(site, p3, client):
    client.add_many((f"{i:02}", b"A Heart\nattack.") for i in range(23))
    assert p3("search", "-l", "heart attack").out.split() == [f"{i:02}" for i in range(23)]
    assert p3("search", "-c", "heart", "--limit", "5").out == "5\n"
    assert p3("search", "-c", "heart", "--not", "attack", status=1).out == "0\n"
    piped = p3("search", "a", "*", "attack", "--stats")
    assert piped.out.count("    A Heart attack.\n") == 23 and "\x1b" not in piped.out
    assert re.fullmatch(r"\d+ ms, .* received, 23 candidates, \d+ pairings, 23 found\n", piped.err)
    first = json.loads(p3("search", "--json", "heart attack").out.splitlines()[0])
    assert (first["name"], first["size"], first["snippets"]) == ("00", 15, ["A Heart attack."])
    shown = on_terminal(site, "search", "heart attack")
    assert shown.count("\x1b[1mHeart attack\x1b[0m") == 20 and "and 3 more" in shown


def test_text_stays_text_on_a_terminal(site, client, tmp_path):
    hostile = "[bold]x\x1b]0;title\x07\x9b2J\u202e"
    client.add(hostile, f"needle {hostile} {'and ordinary words ' * 30}".encode())
    folder = write(tmp_path / "f", {hostile: b""})
    for arguments in (["search", "needle"], ["ls"], ["audit"], ["add", str(folder)]):
        shown = on_terminal(site, *arguments)
        assert "[bold]x\\x1b]0;title\\x07\\x9b2J\\u202e" in shown
        assert not re.search("\x1b]|[\x07\x9b\u202e]", shown)
    assert "Adding" in shown


def test_save_stays_in_its_folder_and_overwrites_nothing(p3, client, tmp_path):
    names = ["a/b", "../up", f"{tmp_path}/absolute", "link/through", "taken", "target"]
    client.add_many((name, b"needle") for name in names)
    out = write(tmp_path / "out", {"taken": b"mine"})
    (out / "link").symlink_to(tmp_path)
    (out / "target").symlink_to(tmp_path / "elsewhere")
    for _ in range(2):
        said = p3("search", "needle", "--save", out, "-l", status=2).err
        refused = sorted(line.split()[1] for line in said.splitlines())
        assert refused == ["link/through", "taken", "target"]
    assert os.listdir(tmp_path) == ["out"] and (out / "taken").read_bytes() == b"mine"
    for saved in ("a/b", "%2E%2E/up", f".{tmp_path}/absolute"):
        assert (out / saved).read_bytes() == b"needle"


def test_users_by_command(p3, tmp_path):
    p3("user", "add", "nurse", "--role", "reader", "-o", tmp_path / "p")
    assert (tmp_path / "p").stat().st_mode & 0o777 == 0o600
    assert "exists" in p3("user", "add", "x", "--role", "admin", "-o", tmp_path / "p", status=2).err
    p3("user", "add", "bad name", "--role", "reader", "-o", tmp_path / "q", status=2)
    p3("user", "revoke", "nurse")
    rows = [line.split()[:3] for line in p3("user", "list").out.splitlines()]
    assert rows == [["admin", "admin", "active"], ["nurse", "reader", "revoked"]]
    actions = [json.loads(line)["action"] for line in p3("audit", "--json").out.splitlines()]
    assert actions == ["add-user", "revoke-user", "list-users"]
