"""A shared commit waits for the devices of the last, but not for ever."""

import pytest

from p3_owner.intake.pacing import Pacing


def due_after(appends, ended, returned):
    pacing = Pacing()
    pacing.committed(appends, 100, ended)
    for _ in range(returned):
        pacing.arrived()
    return pacing.due


def test_a_lone_device_never_waits():
    assert Pacing().due == due_after(1, 100.2, 0) == due_after(1, 100.2, 1) == 0


def test_commits_are_spaced_even_if_all_devices_are_back():
    assert due_after(3, 100.2, 3) == due_after(3, 100.2, 9) == pytest.approx(100.75)


def test_after_a_slow_commit_the_next_waits_until_its_devices_are_back_or_late():
    assert due_after(3, 102, 2) == pytest.approx(102.6)
    assert due_after(3, 102, 3) < 102
