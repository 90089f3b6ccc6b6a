"""How `p3` finds its subcommands, and completes them."""

import shutil
import subprocess
import sys

import pytest

from p3_client.cli import COMMANDS
from tests.stack import Stack


def test_help_lists_every_command(tmp_path):
    listed = Stack(tmp_path).p3("--help").out.partition("Commands:\n")[2]
    assert [line.split()[0] for line in listed.splitlines()] == sorted(COMMANDS)


def test_a_command_loads_no_other():
    code = (
        "import sys; from p3_client.cli import p3; p3.get_command(None, 'up'); print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    modules = {f"p3_client.cli.{place.partition(':')[0]}" for place in COMMANDS.values()}
    assert loaded & modules == {"p3_client.cli.local"}


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_bash_completes_commands_and_flags(tmp_path):
    (tmp_path / "p3").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m p3_client "$@"\n')
    (tmp_path / "p3").chmod(0o700)
    script = f"""
        PATH="{tmp_path}:$PATH"; eval "$(p3 completion bash)"
        COMP_WORDS=(p3 sea); COMP_CWORD=1; _p3_completion p3
        COMP_WORDS=(p3 up --sch); COMP_CWORD=2; _p3_completion p3
        echo "${{COMPREPLY[@]}}"
    """
    assert subprocess.check_output(["bash", "-c", script], text=True) == "search --scheme\n"
