"""The README's commands and the demo work as written."""

import os
import re
import shutil
import signal
import subprocess
import sys
from http.cookiejar import CookieJar
from pathlib import Path
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

from tests.manual.pages import DOCS, ROOT, blocks
from tests.stack import wait_for


def run(stack, *command):
    path = f"{Path(sys.executable).parent}:{stack.env['PATH']}"
    env = stack.env | {"PATH": path, "HOME": str(stack.home / "user")}
    done = subprocess.run(command, env=env, cwd=env["HOME"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_readme_s_commands_and_code(make_stack):
    stack = make_stack()
    shutil.copytree(ROOT / "examples" / "notes", stack.home / "user" / "notes")
    readme = (ROOT / "README.md").read_text()
    commands = re.findall(r"(?m)^p3 .*", "".join(blocks(readme, "sh")))
    assert "notes/01-emergency.txt" in run(stack, "sh", "-ec", "\n".join(commands))
    code = "".join(blocks(readme + (DOCS / "python.md").read_text(), "python"))
    printed = run(stack, sys.executable, "-c", code)
    assert "suspected heart attack" in printed and "notes/05-knee.txt" in printed


def test_the_demo_shows_three_searches_and_leaves_the_page_up(make_stack, tmp_path):
    stack = make_stack()
    (stack.home / "user").mkdir()
    stack.env["TMPDIR"] = str(tmp_path)
    printed = run(stack, "sh", ROOT / "examples" / "demo.sh")
    try:
        browser = build_opener(ProxyHandler({}), HTTPCookieProcessor(CookieJar()))
        with browser.open(printed.splitlines()[-1]) as page:
            assert b"p3search" in page.read()
    finally:
        os.kill(int(re.findall(r"kill (\d+)", printed)[0]), signal.SIGTERM)
        wait_for(lambda: not any(tmp_path.iterdir()), 90)
    _, *answers = re.split(r"\$ p3 (?:find|search)", printed)
    assert [len(re.findall(r"(?m)^(notes/|labs)", answer)) for answer in answers] == [5, 3, 2]
    assert "segments/" in answers[-1]
