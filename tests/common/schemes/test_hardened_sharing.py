"""What searches and segments share to save time changes no answer and repeats no secret."""

import os
import time

import numpy as np
import pytest

from p3_common.formats.blob import MemoryBlob
from p3_common.kernel import portable_kernel
from p3_common.kernel.interface import G2_BYTES
from p3_common.schemes.base import MasterKey, Work
from p3_common.schemes.claims import Claims
from p3_common.schemes.hardened import HardenedScheme, stock
from p3_common.schemes.hardened.trapdoor import decode
from tests.common.schemes.model import Segment, phrase

MASTER = MasterKey(bytes(range(32)))


class Counting:
    def __init__(self, kernel):
        self._kernel = kernel
        self.checks = 0

    def __getattr__(self, name):
        return getattr(self._kernel, name)

    def all_aligned(self, claims):
        self.checks += 1
        return self._kernel.all_aligned(claims)


@pytest.mark.parametrize("text", ["a b", "a b c d e f g h"])
@pytest.mark.parametrize("false", [None, 0, 2])
def test_segments_share_one_check_which_a_false_proposal_cannot_pass(kernel, text, false):
    scheme, claims, begun = HardenedScheme(counting := Counting(kernel)), Claims(), []
    for number in range(3):
        segment = Segment.build(scheme, MASTER, [text, "b a", f"x {text}"], bytes([number]))
        trapdoor = segment.trapdoor(phrase(text))
        if number == false:
            trapdoor = trapdoor[:-G2_BYTES] + segment.trapdoor(phrase(text))[-G2_BYTES:]
        index = scheme.open_index(MemoryBlob(segment.stored))
        begun.append(index.begin(trapdoor, np.ones(3, np.bool_), Work(claims=claims)))
    assert counting.checks == 0
    answers = [sorted(d for batch in rest for d in batch) for rest in begun]
    assert answers == [[] if number == false else [0, 2] for number in range(3)]
    assert (counting.checks == 1) == (false is None)


def test_a_claim_that_comes_after_the_verdict_is_checked_too(kernel):
    segment = Segment.build(HardenedScheme(kernel), MASTER, ["a b"])
    true, other, work = segment.trapdoor(phrase("a b")), segment.trapdoor(phrase("a b")), Work()
    assert segment.query(true, work=work) == [0]
    assert segment.query(true[:-G2_BYTES] + other[-G2_BYTES:], work=work) == []


def test_no_point_is_in_two_trapdoors_or_segments(native, monkeypatch):
    monkeypatch.setattr(stock, "_PAUSE_SECONDS", 0)
    scheme, points = HardenedScheme(native), []
    for text in ["a b c", "a b * c d", "a a a a a"] * 30:
        for trapdoor in scheme.trapdoor_gen(MASTER, [b"1", b"2", b"3"], phrase(text)):
            taus = b"".join(run.taus for run in decode(trapdoor))
            points += (taus[at : at + G2_BYTES] for at in range(0, len(taus), G2_BYTES))
    assert len(set(points)) == len(points) == 30 * 3 * 12


def test_a_stock_fills_itself_and_gives_a_fork_none_of_it(native, monkeypatch):
    powers = stock.Stock(native)
    powers.take(4)
    give_up = time.monotonic() + 20
    while len(held := list(powers._powers)) < 4:
        assert time.monotonic() < give_up
        time.sleep(0.01)
    with monkeypatch.context() as patch:
        patch.setattr(os, "getpid", lambda: -1)
        assert not set(powers.take(4)) & set(held)
    assert set(powers.take(4)) == set(held)
    exponents, points = zip(*held, strict=True)
    assert list(points) == stock.g2_powers(portable_kernel(), list(exponents))
