"""`p3 web` as a process."""

import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

from tests.client.web.visitor import Visitor
from tests.stack import Stack, wait_for

ROOT = Path(__file__).parents[3]


def test_it_prints_only_its_address_and_keeps_the_secret_from_other_processes(clinic, tmp_path):
    browser, opened = tmp_path / "browser", tmp_path / "opened"
    browser.write_text(
        f'#!/bin/sh\necho chatter\necho "$1" > {opened}.new\nmv {opened}.new {opened}\n'
    )
    browser.chmod(0o700)
    stack = Stack(clinic.home, verify=1)
    with subprocess.Popen(
        [sys.executable, "-m", "tests.client.as_on_windows", "web"],
        env=stack.env | {"BROWSER": str(browser)},
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            address = process.stdout.readline().strip()
            visitor = Visitor(address)
            assert visitor.get().all("//input[@name='verify'][@checked]")
            assert "knee" in visitor.follow(visitor.search("knee"), "knee.txt").text
            taken = stack.p3("web", "--no-browser", "--port", visitor.port, status=2)
            assert "is taken" in taken.err and not taken.out

            wait_for(opened.exists)
            argument = urlsplit(opened.read_text().strip())
            page = Path(argument.path)
            assert argument.scheme == "file" and not argument.query
            assert address in page.read_text() and page.parent.stat().st_mode & 0o077 == 0
        finally:
            process.terminate()
        output, errors = process.communicate()
    assert (process.returncode, output, page.exists()) == (0, "", False)
    assert "knee" not in errors and urlsplit(address).query not in errors


def test_listing_the_commands_loads_no_web_framework():
    code = (
        "import sys; from p3_client.cli import p3; p3.get_command(None, '?'); print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "p3_client.cli.web" in loaded and not loaded & {"flask", "jinja2", "cheroot", "werkzeug"}
