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


def test_a_device_that_is_left_alone_waits_no_longer():
    pacing = Pacing()
    pacing.committed(3, 100, 100.2)
    assert pacing.committed(1, 101, 101.1) == pacing.due == 0


@pytest.mark.parametrize(("ended", "due"), [(100.01, 100.6), (100.12, 100.72), (100.2, 100.8)])
def test_commits_are_spaced_by_their_cost_even_if_all_devices_are_back(ended, due):
    assert due_after(3, ended, 3) == due_after(3, ended, 9) == pytest.approx(due)


def test_after_a_slow_commit_the_next_waits_until_its_devices_are_back_or_late():
    assert due_after(3, 102, 2) == pytest.approx(102.6)
    assert due_after(3, 102, 3) < 102


@pytest.mark.parametrize(
    ("appends", "ended", "gap"),
    [(1, 100.2, 0), (3, 100.2, 0.01), (100, 100.22, 0.005), (100, 100.75, 0), (100, 103, 0)],
)
def test_answers_are_spread_only_over_the_time_until_the_next_commit(appends, ended, gap):
    assert Pacing().committed(appends, 100, ended) == pytest.approx(gap)


def test_the_device_that_is_answered_last_also_has_time_to_come_back():
    assert due_after(100, 100.22, 99) == pytest.approx(101.02)
    assert due_after(100, 100.22, 100) == pytest.approx(100.8)
