"""Who gives up a slot when all are taken."""

from contextlib import ExitStack

import pytest

from p3_common.errors import BusyError
from p3_common.rpc.quotas import Quotas, Slot


def test_busy_slots_go_from_the_greediest_caller_until_shares_are_fair():
    quotas, cancelled = Quotas(per_second=1000, at_once=6, all_at_once=6), []
    with ExitStack() as stack:

        def call(caller, number):
            slot = Slot(lambda: cancelled.append((caller, number)), silent=False)
            stack.enter_context(quotas.admit(caller, slot))

        for number in range(6):
            call("greedy", number)
        for number in range(3):
            call("other", number)
        assert cancelled == [("greedy", 5), ("greedy", 4), ("greedy", 3)]
        for caller in ("other", "greedy"):
            with pytest.raises(BusyError, match="at its limit"):
                call(caller, 9)
        assert quotas.running == 6
    assert quotas.running == 0
