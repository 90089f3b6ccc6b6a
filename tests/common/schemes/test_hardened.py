"""The hardened scheme gives exact answers, at a bounded cost, on either kernel."""

import random
import struct
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from p3_common.errors import InputError, IntegrityError
from p3_common.formats.blob import MemoryBlob
from p3_common.formats.prf import derive
from p3_common.kernel import portable_kernel
from p3_common.kernel.interface import BLOCK_BYTES, G2_BYTES
from p3_common.schemes.base import IndexKey, MasterKey, Work
from p3_common.schemes.hardened import HardenedScheme, index_gen, query
from p3_common.schemes.hardened.keys import SegmentKeys
from p3_common.schemes.hardened.layout import read_tables
from p3_common.text.terms import Phrase
from tests.common.schemes.model import Segment, corpora, phrase, phrases, scan
from tests.common.schemes.points import BAD_G2_POINTS

MASTER = MasterKey(bytes(range(32)))


def build(kernel, documents, link_bits=16):
    return Segment.build(HardenedScheme(kernel, link_bits), MASTER, documents)


def random_texts(seed, documents, words, vocabulary):
    chance = random.Random(seed)
    return [" ".join(chance.choices(vocabulary, k=words)) for _ in range(documents)]


class CountingBlob(MemoryBlob):
    calls = blocks = 0

    def gather(self, offsets, length):
        self.calls += 1
        self.blocks += len(offsets)
        return super().gather(offsets, length)


def reads_of(segment, text):
    blob = CountingBlob(segment.stored)
    among = np.ones(len(segment.documents), np.bool_)
    batches = segment.scheme.open_index(blob).query(segment.trapdoor(phrase(text)), among, Work())
    assert sorted(d for batch in batches for d in batch) == scan(segment.documents, phrase(text))
    return blob


@settings(max_examples=40, deadline=None, derandomize=True)
@given(corpora("ab", 10), phrases("ab"), st.sampled_from([0, 2, 4]))
def test_answers_stay_exact_with_links_cut_short(kernel, documents, wanted, link_bits):
    assert build(kernel, documents, link_bits).search(wanted) == scan(documents, wanted)


@pytest.mark.parametrize("link_bits", [2, 5, 16])
def test_small_batches_and_pieces_change_no_answer(native, monkeypatch, link_bits):
    monkeypatch.setattr(query, "_LINKS_PER_BATCH", 60)
    monkeypatch.setattr(query, "_POINTS_PER_CHECK", 8)
    monkeypatch.setattr(query, "_NARROW_FROM_LINKS", 0)
    monkeypatch.setattr(index_gen, "_BLOCKS_PER_PIECE", 7)
    monkeypatch.setattr(index_gen, "_ALPHA_SPLIT", 5)
    texts = random_texts(1, 12, 14, "aaabbc|") + random_texts(2, 1, 70, "aaabbc")
    segment = build(native, texts, link_bits)
    for text in ["a b", "c c", "a a b c", "b c a a a", "c * c", "a b * b c", "c * a * b"]:
        assert segment.search(phrase(text)) == scan(segment.documents, phrase(text))


def test_each_kernel_searches_the_index_and_trapdoor_of_the_other(native):
    texts = random_texts(3, 70, 5, "aab")  # The document table of "a" needs a second block.
    for builder, searcher in [(native, portable_kernel()), (portable_kernel(), native)]:
        segment = build(builder, texts)
        elsewhere = replace(segment, scheme=HardenedScheme(searcher))
        for wanted in map(phrase, ["a", "a a", "a b a", "b b * b"]):
            assert elsewhere.query(segment.trapdoor(wanted)) == scan(segment.documents, wanted)


def test_given_the_same_randomness_both_kernels_store_the_same_bytes(native, monkeypatch):
    def stored(kernel):
        monkeypatch.setattr("secrets.token_bytes", random.Random(4).randbytes)
        return build(kernel, random_texts(5, 6, 40, "abcdefg|")).stored

    assert stored(native) == stored(portable_kernel())


def test_no_document_is_returned_on_links_alone(kernel):
    segment = build(kernel, ["a b", "a b c"])
    trapdoor = segment.trapdoor(phrase("a b"))
    other_rho = segment.trapdoor(phrase("a b"))
    assert segment.query(trapdoor[:-G2_BYTES] + other_rho[-G2_BYTES:]) == []


def test_many_matches_share_one_pairing_for_each_word(kernel):
    work = Work()
    assert len(build(kernel, ["x a b c y"] * 50).search(phrase("a b c"), work=work)) == 50
    assert work.pairings == 3


def test_a_search_makes_few_reads_of_only_the_blocks_it_needs(native):
    segment = build(native, ["the of " * 50] * 200 + ["state of the art"])
    assert reads_of(segment, "the pigeon").calls == 0
    assert reads_of(segment, "of the").calls <= 8
    rare = reads_of(segment, "state of the art")
    assert rare.calls <= 4
    assert rare.blocks <= 20 < len(segment.stored) // BLOCK_BYTES // 100


def test_repetitive_text_takes_few_pairings(native):
    segment = build(native, ["a " * 100_000 + "| b", "a b " * 500])
    for text, expected, most in [("a a", [0], 200), ("a " * 64, [0], 2000), ("b a b", [1], 200)]:
        work = Work()
        assert segment.search(phrase(text), work=work) == expected
        assert work.pairings < most


def test_useless_links_cost_one_pairing_for_each_occurrence_and_place(native):
    work = Work()
    assert build(native, ["a b x b c " * 30], 0).search(phrase("a b c"), work=work) == []
    assert work.pairings <= 30 + 60 + 30


def test_a_gap_search_yields_early_and_stops_at_a_first_match(native):
    segment = build(native, ["a x b"] * 200 + ["a x b " + "b " * 3 + "| a x b " * 100])
    index = segment.scheme.open_index(MemoryBlob(segment.stored))
    work = Work()
    batches = index.query(segment.trapdoor(phrase("a * b")), np.ones(201, np.bool_), work)
    first = next(batches)
    assert work.pairings <= 64
    assert sorted(first + [d for batch in batches for d in batch]) == list(range(201))
    assert work.pairings < 400 + 150


def test_colliding_labels_are_drawn_again(kernel):
    salts = []

    def block_keys(list_keys, salt):
        salts.append(salt)
        label_keys, seal_keys = kernel.block_keys(list_keys, salt)
        return bytes(len(label_keys)) if len(salts) == 1 else label_keys, seal_keys

    segment = build(SimpleNamespace(**vars(kernel) | {"block_keys": block_keys}), ["a b", "b a"])
    assert len(set(salts)) == 2
    assert segment.search(phrase("a b")) == [0]


def test_damage_to_any_table_byte_or_needed_block_is_reported(kernel):
    segment = build(kernel, ["a b c"])
    trapdoor = segment.trapdoor(phrase("a b"))
    header, _ = read_tables(MemoryBlob(segment.stored))

    def is_reported(offset):
        stored = bytearray(segment.stored)
        stored[offset] ^= 1
        try:
            assert replace(segment, stored=bytes(stored)).query(trapdoor) == [0]
        except IntegrityError:
            return True
        return False

    assert all(map(is_reported, range(header.blocks_offset)))
    starts = range(header.blocks_offset, len(segment.stored), BLOCK_BYTES)
    needed = list(filter(is_reported, starts))
    assert len(needed) == 2
    assert all(
        is_reported(start + offset) for start in needed for offset in range(0, BLOCK_BYTES, 5)
    )


def test_unknown_versions_are_refused_by_name(kernel):
    segment = build(kernel, ["a b"])
    trapdoor = segment.trapdoor(phrase("a b"))
    newer = segment.stored[:8] + struct.pack("<H", 7) + segment.stored[10:]
    with pytest.raises(IntegrityError, match="version 7"):
        replace(segment, stored=newer).query(trapdoor)
    with pytest.raises(InputError, match="version 7"):
        segment.query(trapdoor[:4] + b"\7" + trapdoor[5:])


@pytest.mark.parametrize("point", BAD_G2_POINTS.values(), ids=BAD_G2_POINTS)
def test_a_trapdoor_with_a_bad_point_is_refused(kernel, point):
    segment = build(kernel, ["a b"])
    with pytest.raises(InputError):
        segment.query(segment.trapdoor(phrase("a b"))[:-G2_BYTES] + point)


def test_no_altered_trapdoor_crashes_a_search_or_adds_a_document(native):
    segment = build(native, ["a b x c", "a b c", "c b a"])
    trapdoor = segment.trapdoor(phrase("a b * c"))
    for offset in range(len(trapdoor)):
        altered = bytearray(trapdoor)
        altered[offset] ^= 1 << offset % 8
        try:
            assert segment.query(bytes(altered)) in ([], [0])
        except InputError:
            continue


@pytest.mark.parametrize(
    ("words", "offsets"),
    [
        ((), None),
        (("a", "b"), (0,)),
        (("a", "b"), (1, 2)),
        (("a", "b"), (0, 0)),
        (("a", "b"), (0, 64)),
    ],
)
def test_an_impossible_phrase_is_refused(words, offsets):
    with pytest.raises(InputError):
        HardenedScheme().trapdoor_gen(MASTER, [b"id"], Phrase(words, offsets))


def test_word_keys_come_from_the_common_prf():
    keys = SegmentKeys(IndexKey(MASTER.secret)).word_keys(b"heart")
    expected = derive(MASTER.secret, "hardened/word-keys", b"heart", size=64)
    assert keys.list_key + keys.link_seed == expected
