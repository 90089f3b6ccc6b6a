"""The services follow a plaintext model. `make soak` sets MODEL_EVENTS, for a long run."""

import os
import random
from contextlib import closing

import pytest

from tests.model import world
from tests.model.world import JUMPS, MISHAPS, SETTINGS, World
from tests.site import PAPER

pytestmark = pytest.mark.slow

SEED = int(os.environ.get("MODEL_SEED", "1"))
MORE_EVENTS = int(os.environ.get("MODEL_EVENTS", "0"))


def follow(stack, events, **options):
    events = [*events, *random.Random(SEED).choices(events, k=MORE_EVENTS)]
    with closing(World(stack, SEED, **options)) as it:
        it.run(events)
    print(dict(sorted(it.counts.items())))
    assert it.counts["add"] and it.counts["look"]


@pytest.mark.parametrize("scheme", [{}, PAPER], ids=["hardened", "paper"])
def test_through_kills_and_upkeep(make_stack, scheme):
    events = [world.kill_cloud, world.compact, world.rotate] if scheme else MISHAPS
    follow(make_stack(**SETTINGS, **scheme), events)


def test_with_a_jumping_clock_too(make_stack):
    back, ahead, right = JUMPS
    events = [back, world.back_up, ahead, world.kill_owner, right, world.compact, world.kill_cloud]
    follow(make_stack(**SETTINGS), events)
