"""The owner's own time, under a clock that the test sets."""

from contextlib import closing
from types import SimpleNamespace

import pytest

from p3_owner.collection import clock
from p3_owner.collection.clock import Clock
from p3_owner.storage.catalog import Catalog

DAY, START = 86400, 2e9


@pytest.fixture
def world(tmp_path, monkeypatch):
    world = SimpleNamespace(passed=0, ahead=0, catalog=Catalog(tmp_path))
    wall = SimpleNamespace(time=lambda: START + world.passed + world.ahead)
    monkeypatch.setattr(clock, "time", wall)
    monkeypatch.setattr(clock, "_running", lambda: (world.passed, world.passed))
    with closing(world.catalog.database):
        yield world


@pytest.mark.parametrize(
    ("ahead", "told"), [(40 * DAY, "40 days ahead"), (-7200, "2.0 hours back")]
)
@pytest.mark.parametrize("restart", [False, True])
def test_a_short_jump_is_reported_and_moves_neither_time_nor_order(world, ahead, told, restart):
    own = Clock(world.catalog)
    stamps = [own.stamp()]
    own.record()
    world.ahead = ahead
    own = Clock(world.catalog) if restart else own
    world.passed = 30
    stamps.append(own.stamp())
    assert told in own.warning() and 0 < own.believed() - START <= 360
    own.record()
    world.ahead, world.passed = 0, 1000
    stamps.append(Clock(world.catalog).stamp())
    assert stamps == sorted(set(stamps))
    assert (own.warning(), own.believed(), own.now()) == (None, START + 1000, (START + 1000) * 1e6)


def test_a_long_stop_counts_in_the_end(world):
    Clock(world.catalog).record()
    world.ahead = 11 * DAY
    own = Clock(world.catalog)
    assert own.believed() == START and own.now() == (START + 11 * DAY) * 1e6
    world.passed = DAY
    assert own.believed() == START + 12 * DAY and own.warning() is None
