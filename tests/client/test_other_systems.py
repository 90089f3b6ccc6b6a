"""The client on Windows and macOS, as far as Linux can play them."""

import os
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from p3_client.documents import wildcards
from p3_client.documents.saving import relative_path, save
from p3_common.system import machine
from tests.stack import Stack

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


def python(site_home, *arguments, status=0):
    env = Stack(site_home).env | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, env=env, cwd=ROOT, capture_output=True, encoding="utf-8")
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


def test_every_module_of_the_client_loads_on_windows_and_a_folder_can_be_locked(tmp_path):
    code = """if True:
        import importlib, os, pathlib, pkgutil, sys
        from tests.client.as_on_windows import pretend
        pretend()
        import p3_client
        for module in pkgutil.walk_packages(p3_client.__path__, "p3_client."):
            if module.name != "p3_client.__main__":
                importlib.import_module(module.name)
        from p3_common.system import files
        folder = pathlib.Path(sys.argv[1])
        with files.lock_folder(folder, "test"):
            print(files.lock_holder(folder) == os.getpid())
        print(files.lock_holder(folder))
    """
    assert python(tmp_path, "-c", code, tmp_path).split() == ["True", "None"]


def test_the_commands_work_on_windows(site, client, tmp_path):
    def p3(*arguments, status=0):
        return python(site.home, "-m", "tests.client.as_on_windows", *arguments, status=status)

    (tmp_path / "a.txt").write_text("heart attack")
    p3("add", tmp_path / "a.txt")
    client.add("what?.txt", b"heart attack")
    client.add("Łódź", b"other")
    assert "documents" in p3("status")
    assert "Łódź" in p3("ls").split()
    p3("search", "heart", "--save", tmp_path / "out")
    assert sorted(os.listdir(tmp_path / "out")) == ["a.txt", "what%3F.txt"]
    p3("key", "export", "-o", tmp_path / "keys")
    assert "do not run on Windows" in p3("up", status=2)
    assert "Nothing was running" in python(tmp_path, "-m", "tests.client.as_on_windows", "down")


def test_wildcards_are_expanded_on_windows_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.txt", "a.txt", "a.pdf", "[a] 1.doc"):
        Path(name).touch()
    given_paths = ["*.txt", "[a] ?.doc", "*.csv", "-"]
    assert wildcards.expand(given_paths) == given_paths
    monkeypatch.setattr(machine, "WINDOWS", True)
    assert wildcards.expand(given_paths) == ["a.txt", "b.txt", "[a] 1.doc", "*.csv", "-"]


@pytest.mark.parametrize(
    ("name", "on_linux", "on_windows"),
    [
        ("ward/100% sure.txt", "ward/100% sure.txt", "ward/100% sure.txt"),
        ("/../a//b", "%2E%2E/a/b", "%2E%2E/a/b"),
        ("C:\\x", "C:\\x", "C%3A%5Cx"),
        ("aux/Nul.txt", "aux/Nul.txt", "%61ux/%4Eul.txt"),
        ("console/etc. ", "console/etc. ", "console/etc%2E%20"),
        ("a\0*\n", "a%00*\n", "a%00%2A%0A"),
    ],
)
def test_a_name_is_changed_only_as_the_system_requires(name, on_linux, on_windows, monkeypatch):
    assert str(relative_path(name, {})) == on_linux
    monkeypatch.setattr(machine, "WINDOWS", True)
    assert str(relative_path(name, {})) == on_windows


PIECES = ["a", "A", "/", ".", " ", "%2E", "?", "%3F", "nul", "\\", ":", "é", "e\u0301", "語" * 90]


@pytest.mark.parametrize("system", ["WINDOWS", "MACOS", None])
@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.lists(st.sampled_from(PIECES), min_size=1, max_size=4).map("".join), unique=True)
)
def test_no_two_names_share_a_path(system, names):
    with pytest.MonkeyPatch.context() as patch:
        if system:
            patch.setattr(machine, system, True)
        taken = {}
        paths = [relative_path(name, taken) for name in names]
        assert [relative_path(name, taken) for name in names] == paths
    seen = [str(path).lower().replace("e\u0301", "é") if system else str(path) for path in paths]
    assert len(set(seen)) == len(names)
    assert not any(other.startswith(f"{path}/") for path in seen for other in seen)
    for part in (part for path in paths for part in path.parts):
        assert part not in ("/", "..") and len(part.encode()) <= 255
        if system == "WINDOWS":
            assert not PureWindowsPath(part).is_reserved()
            assert not set(part) & set("?\\:") and part[-1] not in ". "


def test_names_that_clash_are_all_saved(tmp_path):
    names, taken = ["a", "a/b", "/a", "x" * 300 + ".txt"], {}
    for name in names:
        save(tmp_path, name, name.encode(), taken)
    assert [(tmp_path / relative_path(name, taken)).read_text() for name in names] == names
