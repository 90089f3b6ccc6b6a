"""The records office's recipes, typed in order. Each command must print what the page shows."""

import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.manual.pages import DOCS, ROOT, sections, transcript
from tests.stack import wait_for

pytestmark = pytest.mark.slow

RECIPES = sections(DOCS / "using/recipes.md")


def is_as_shown(printed, shown):
    """An ellipsis stands for anything, and one on a line of its own for any lines or none."""
    pattern = re.escape(shown.strip()).replace("…\\\n…", "…").replace("…", ".*")
    pattern = re.sub(r"(?m)^\.\*\\\n", ".*", pattern)
    return re.fullmatch(pattern, printed.strip(), re.DOTALL)


def follow(recipe, env, terminal):
    options = {"env": env, "cwd": ROOT, "stdin": subprocess.DEVNULL, "stderr": subprocess.STDOUT}
    awaited = None
    with ExitStack() as running:
        for command, shown in transcript(recipe):
            if "--follow" in command:
                output = running.enter_context(open(terminal, "wb"))
                process = subprocess.Popen(
                    ["sh", "-c", f"exec {command}"], stdout=output, **options
                )
                running.callback(process.wait)
                running.callback(process.terminate)
                wait_for(lambda: terminal.read_text().count("\n") == 1, 60)
                awaited = shown
                continue
            done = subprocess.run(["sh", "-c", command], stdout=subprocess.PIPE, **options)
            printed = done.stdout.decode()
            assert is_as_shown(printed, shown), f"{command}\n{printed}"
            assert done.returncode == (1 if "Nothing found" in shown else 0), (
                f"{command}\n{printed}"
            )
        if awaited:
            wait_for(lambda: terminal.read_text().count("\n") >= awaited.count("\n"), 60)
            assert is_as_shown(terminal.read_text(), awaited), terminal.read_text()


def holding(folder, word):
    files = (path for path in folder.rglob("*") if path.is_file())
    return [path.name for path in files if word in path.read_bytes()]


def test_every_recipe_in_turn(make_stack, tmp_path):
    stack = make_stack()
    path = f"{Path(sys.executable).parent}:{stack.env['PATH']}"
    env = stack.env | {"PATH": path, "HOME": str(tmp_path)}
    assert len(RECIPES) == 7
    for title, recipe in RECIPES.items():
        assert transcript(recipe) and ("**On the page,**" in recipe) == bool(title)
        follow(recipe, env, tmp_path / "terminal")

    request = tmp_path / "request"
    assert sorted(holding(request, b"cholesterol")) == ["labs.csv#1", "labs.csv#4"]
    assert holding(request, b"P1002") == holding(request, b"Cara") == []
    with stack.client() as client:
        table, mailbox = client.get("labs.csv"), client.get("reception.mbox")
    assert b"P1002" in table and b"P1003" not in table
    assert b"Ada Marsh" in mailbox and b"Cara" not in mailbox
