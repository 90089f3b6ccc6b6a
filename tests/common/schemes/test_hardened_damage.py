"""A search checks all that it reads against the index's root."""

import hashlib
import random

import numpy as np
import pytest

from p3_common.errors import IntegrityError
from p3_common.formats.blob import MemoryBlob
from p3_common.kernel.interface import PAGE_BYTES
from p3_common.schemes.base import ROOT_BYTES, Work
from p3_common.schemes.hardened import HardenedScheme
from tests.common.schemes.model import RecordingBlob, Segment, all_words, phrase, scan

SCHEME = HardenedScheme()
MASTER = SCHEME.key_gen({})
TEXTS = ["a b c d e a b c d f", "b c d e x a b c d", "a b c d e"] + ["x y z " * 40] * 3
SEARCHES = [*map(phrase, ["a", "a b", "b c d", "a b c d e", "a * c d", "b a"]), all_words("e x")]
TAIL_BYTES = PAGE_BYTES + 27 + ROOT_BYTES


@pytest.fixture(scope="module")
def segment():
    return Segment.build(SCHEME, MASTER, TEXTS)


def answer(index, trapdoor):
    batches = index.query(trapdoor, np.ones(len(TEXTS), np.bool_), Work())
    return sorted(d for batch in batches for d in batch)


def reads(segment, trapdoor):
    blob = RecordingBlob(segment.stored)
    answer(SCHEME.open_index(blob), trapdoor)
    return blob.ranges


@pytest.mark.parametrize("wanted", SEARCHES, ids=lambda each: " ".join(each.words))
def test_a_flipped_bit_is_an_error_if_it_is_read_and_else_changes_nothing(segment, wanted):
    trapdoor = segment.trapdoor(wanted)
    read = reads(segment, trapdoor)
    chance = random.Random(1)
    size = len(segment.stored)
    in_each_page = [at + chance.randrange(PAGE_BYTES) for at in range(0, size - 59, PAGE_BYTES)]
    for offset in [*in_each_page, *range(size - 59, size)]:
        stored = bytearray(segment.stored)
        stored[offset] ^= 1 << chance.randrange(8)
        if any(start <= offset < start + length for start, length in read):
            with pytest.raises(IntegrityError):
                answer(SCHEME.open_index(MemoryBlob(stored)), trapdoor)
        else:
            found = answer(SCHEME.open_index(MemoryBlob(stored)), trapdoor)
            assert found == scan(segment.documents, wanted)


def test_damage_that_comes_after_a_search_is_found_by_the_next(segment):
    trapdoor = segment.trapdoor(phrase("a b"))
    stored = bytearray(segment.stored)
    index = SCHEME.open_index(MemoryBlob(memoryview(stored)))
    for offset, _ in reads(segment, trapdoor)[1:]:
        assert answer(index, trapdoor) == [0, 1, 2]
        stored[offset] ^= 1
        with pytest.raises(IntegrityError):
            answer(index, trapdoor)
        stored[offset] ^= 1


def test_given_a_root_another_whole_index_is_refused(segment):
    root = segment.stored[-ROOT_BYTES:]
    assert SCHEME.verifiable
    index = SCHEME.open_index(MemoryBlob(segment.stored), root)
    assert answer(index, segment.trapdoor(phrase("a b"))) == [0, 1, 2]
    other = Segment.build(SCHEME, MASTER, ["x"] * len(TEXTS)).stored
    for forged in (other, other[:-ROOT_BYTES] + root):
        with pytest.raises(IntegrityError):
            SCHEME.open_index(MemoryBlob(forged), root)


@pytest.mark.parametrize("wanted", SEARCHES, ids=lambda each: " ".join(each.words))
def test_the_same_search_reads_the_same_ranges_whatever_came_before(segment, wanted):
    blob = RecordingBlob(segment.stored)
    index = SCHEME.open_index(blob)
    for earlier in SEARCHES:
        answer(index, segment.trapdoor(earlier))
    del blob.calls[1:]
    answer(index, segment.trapdoor(wanted))
    assert blob.ranges == reads(segment, segment.trapdoor(wanted))


def test_an_index_of_an_unknown_version_is_refused_by_name(segment):
    covered = segment.stored[-TAIL_BYTES : -ROOT_BYTES - 2] + b"\7\0"
    newer = covered + hashlib.blake2b(covered, digest_size=ROOT_BYTES).digest()
    with pytest.raises(IntegrityError, match="version 7"):
        SCHEME.open_index(MemoryBlob(newer))
