"""The steps of setting up, run as written. Only hosts, ports and systemd are stood in for."""

import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.common.formats.freeze import FROZEN
from tests.manual.pages import DOCS, ROOT, blocks, sections
from tests.stack import wait_for

pytestmark = pytest.mark.slow

SECTIONS = sections(DOCS / "running/setup.md") | sections(DOCS / "running/start.md")
RECIPES = {
    title: "".join(blocks(text, "sh")).replace("\\\n", "").splitlines()
    for title, text in SECTIONS.items()
    if "```sh" in text
}
RUNS_ON = re.compile(r"^p3\S* .*\b(serve |watch |web$|office --profile)")


class Reader:
    """Types each line, and gives a command that runs on a terminal of its own."""

    def __init__(self, stack, cleanup):
        self.stack, self._cleanup, self._waits = stack, cleanup, False
        self.home = stack.home / "user"
        shutil.copytree(ROOT / "examples" / "notes", self.home / "notes")
        path = f"{Path(sys.executable).parent}:{stack.env['PATH']}"
        stack.env |= {"PATH": path, "HOME": str(self.home), "BROWSER": "true"}
        self._stand_ins = {r"\w+\.example\.org|0\.0\.0\.0": "127.0.0.1"}
        with ExitStack() as probes:
            for port in ("7401", "7402", "8443"):
                probe = probes.enter_context(socket.create_server(("127.0.0.1", 0)))
                self._stand_ins[port] = str(probe.getsockname()[1])

    def follow(self, title):
        stood_in = re.compile("|".join(f"({pattern})" for pattern in self._stand_ins))
        values = list(self._stand_ins.values())
        lines = (stood_in.sub(lambda m: values[m.lastindex - 1], line) for line in RECIPES[title])
        return "".join(map(self._type, lines))

    def _type(self, line):
        if line.startswith("export "):
            name, value = line.split()[1].split("=")
            self.stack.env[name] = value.replace("~", str(self.home))
        elif line.startswith("systemctl "):
            return "".join(map(self._start_unit, line.split("--now ")[1].split()))
        elif RUNS_ON.match(line):
            return self._leave_running(line)
        elif not line.startswith("loginctl "):
            return self._run(line)
        return ""

    def _run(self, line):
        def attempt():
            done = subprocess.run(
                ["bash", "-c", line], env=self.stack.env, cwd=ROOT, capture_output=True, text=True
            )
            # Only a search may have to wait, for a watcher.
            assert done.returncode == 0 or (self._waits and done.returncode == 1), done.stderr
            return done.returncode == 0 and [done.stdout]

        return wait_for(attempt, 60)[0]

    def _leave_running(self, line):
        said = self.home / "terminal"
        said.unlink(missing_ok=True)
        with open(said, "wb") as output:
            command = ["bash", "-c", f"exec {line}"]
            process = subprocess.Popen(command, env=self.stack.env, stdout=output, stderr=output)
        self._cleanup.callback(process.wait)
        self._cleanup.callback(process.terminate)
        self._waits = True
        started = re.compile("serving|watching|https?://")
        wait_for(lambda: started.search(said.read_text()) or process.poll() is not None, 60)
        assert process.poll() is None, said.read_text()
        return said.read_text()

    def _start_unit(self, name):
        unit = self.home / ".config/systemd/user" / f"{name.removesuffix('.timer')}.service"
        (command,) = re.findall(r"(?m)^ExecStart=(.*)", unit.read_text())
        return self._run(f". {shlex.quote(str(self.home))}/.config/p3search.env; {command}")


@pytest.fixture
def reader(make_stack):
    with ExitStack() as cleanup:
        yield Reader(make_stack(), cleanup)


def test_from_a_first_collection_to_a_lost_machine(reader):
    assert "notes/01-emergency.txt" in reader.follow("A first collection")
    said = reader.follow("A colleague")
    assert "notes/01-emergency.txt" in said and "http://127.0.0.1" in said
    (reader.home / "letters").mkdir()
    (reader.home / "letters" / "new.txt").write_text("A referral.")
    assert "letters/new.txt" in reader.follow("A shared folder, kept current")
    assert reader.follow("Devices").endswith('{"alarm": "occlusion detected"}\n')
    reader.follow("A nightly backup")
    shutil.rmtree(reader.home / "p3-backup")
    reader.stack.down()
    reader.follow("Starting at boot")

    reader.stack.down()
    for lost in ("owner", "cloud", "run"):
        shutil.rmtree(reader.stack.home / lost)
    reader.stack.profile.unlink()
    assert "notes/01-emergency.txt" in reader.follow("A lost machine")
    listed = reader.stack.p3("ls", "--profile", reader.home / "reception.profile").out
    assert {name.partition("/")[0] for name in listed.split()} == {"notes"}


def test_an_admin_s_first_day_and_week(reader):
    assert re.search(r"https://127.0.0.1:\d+/invitation/", reader.follow("The first day"))
    reader.follow("Each week")


def test_the_cloud_on_a_rented_machine(reader):
    assert "notes/01-emergency.txt" in reader.follow("The cloud on a rented machine")


def test_a_local_stack_moves_to_a_rented_machine(reader):
    reader.follow("A first collection")
    reader.stack.p3("add", "-", "--name", "earlier.txt", stdin=b"myocardial infarction")
    elsewhere = {"P3_PROFILE": str(reader.home / "admin.profile")}
    assert "P3_PROFILE is set" in reader.stack.p3("up", env=elsewhere).err
    assert str(reader.stack.home) in reader.stack.p3("down").err
    for service in ("owner", "cloud"):
        (reader.stack.home / service).rename(reader.home / f"p3-{service}")
    assert "earlier.txt" in reader.follow("The cloud on a rented machine")
    assert "earlier.txt" in reader.stack.p3("ls", "--profile", reader.stack.profile).out


def test_an_upgrade(reader):
    shutil.copytree(FROZEN / "v1-hardened-rotating", reader.stack.home, dirs_exist_ok=True)
    reader.stack.profile.unlink()  # It names the ports on which the store was frozen.
    reader.follow("An upgrade")
    assert reader.stack.p3("search", "-l", "chest pain").out == "letter.rtf\n"


def test_every_recipe_is_run():
    followed = re.findall(r'follow\("(.*?)"\)', Path(__file__).read_text())
    assert set(followed) == set(RECIPES)
