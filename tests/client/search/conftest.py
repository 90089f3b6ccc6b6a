import shlex
import sys

import pytest

from p3_client.cli import p3 as command
from p3_common.process import commands
from tests.client.search.support import CLINIC


@pytest.fixture
def p3(site, monkeypatch, capsys):
    """Runs the command in this process, and gives its status, output and messages."""
    monkeypatch.setenv("P3_HOME", str(site.home))

    def run(line):
        monkeypatch.setattr(sys, "argv", shlex.split(line))
        with pytest.raises(SystemExit) as ended:
            commands.run(command, "p3")
        out, err = capsys.readouterr()
        return ended.value.code, out.splitlines(), err.splitlines()

    return run


@pytest.fixture
def clinic(client):
    for name, (day, text) in CLINIC.items():
        client.add(name, text.encode(), modified=day)
    return client
