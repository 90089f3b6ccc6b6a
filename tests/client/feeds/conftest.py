import logging
import signal

import pytest

from tests.client.feeds.support import Command, Mosquitto
from tests.client.feeds.watcher import Watcher


@pytest.fixture(autouse=True)
def _own_state(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("P3_HOME", str(tmp_path_factory.mktemp("home")))


@pytest.fixture
def broker(tmp_path_factory):
    """Not yet started."""
    made = Mosquitto(tmp_path_factory.mktemp("broker"))
    yield made
    made.stop()


@pytest.fixture
def start(tmp_path_factory):
    """Starts `p3` commands, and kills those that outlive the test."""
    made, folder = [], tmp_path_factory.mktemp("logs")

    def start(*arguments, **options):
        made.append(Command(folder, *arguments, **options))
        return made[-1]

    yield start
    for command in made:
        command.end(signal.SIGKILL)


@pytest.fixture
def told(caplog):
    """Gives the fields of each logged event that holds some words."""
    caplog.set_level(logging.INFO, "p3")
    return lambda words: [r.fields for r in caplog.records if r.name == "p3" and words in r.msg]


@pytest.fixture
def log(tmp_path):
    (tmp_path / "logs").mkdir()
    return tmp_path / "logs/app.log"


@pytest.fixture
def watcher(site, log):
    with Watcher(site.session(site.add_user("d", ["device"], "logs")), log.parent) as made:
        yield made
