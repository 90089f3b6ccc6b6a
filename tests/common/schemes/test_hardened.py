"""The hardened scheme gives exact answers, at a bounded cost, on either kernel."""

import random
from dataclasses import replace
from hashlib import blake2b

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from p3_common.errors import InputError
from p3_common.kernel import portable_kernel
from p3_common.kernel.interface import G2_BYTES, KEY_BYTES
from p3_common.schemes.base import IndexKey, MasterKey, Work
from p3_common.schemes.hardened import HardenedScheme, chains, index_gen, join, lists, query
from p3_common.schemes.hardened.keys import SegmentKeys
from p3_common.schemes.hardened.layout import Layout, slot_count
from p3_common.schemes.hardened.storage import Storage, entries_of
from p3_common.schemes.hardened.trapdoor import decode
from p3_common.text.terms import MAX_PHRASE_WORDS, Phrase
from tests.common.schemes.model import (
    RecordingBlob,
    Segment,
    corpora,
    document,
    phrase,
    phrases,
    scan,
    seeded,
)

MASTER = MasterKey(bytes(range(32)))


def build(kernel, documents, check_bits=64):
    return Segment.build(HardenedScheme(kernel, check_bits), MASTER, documents)


def random_texts(seed, documents, words, vocabulary):
    chance = random.Random(seed)
    return [" ".join(chance.choices(vocabulary, k=words)) for _ in range(documents)]


def reads_of(segment, text):
    blob = RecordingBlob(segment.stored)
    index = segment.scheme.open_index(blob)
    blob.calls.clear()
    among = np.ones(len(segment.documents), np.bool_)
    batches = index.query(segment.trapdoor(phrase(text)), among, Work())
    assert sorted(d for batch in batches for d in batch) == scan(segment.documents, phrase(text))
    return blob


@settings(max_examples=15, deadline=None, derandomize=True)
@given(corpora("ab", 10), phrases("ab"))
def test_answers_stay_exact_with_check_bits_cut_to_four(kernel, documents, wanted):
    with seeded(1):
        assert build(kernel, documents, 4).search(wanted) == scan(documents, wanted)


@st.composite
def near_misses(draw):
    """A phrase of any length, with repeats and gaps, and texts that hold it or nearly do."""
    length = draw(st.integers(2, 12) | st.integers(2, MAX_PHRASE_WORDS) | st.just(MAX_PHRASE_WORDS))
    words = draw(st.lists(st.sampled_from("aab"), min_size=length, max_size=length))
    places = st.integers(0, length - 1)
    gaps = draw(st.sets(places, max_size=3)) - {0, length - 1}
    wanted = phrase(" ".join("*" if place in gaps else word for place, word in enumerate(words)))
    texts = [words, words[:-1], words[1:], words[:-1] + words]
    for change in (["c"], [], ["|"]):
        at = draw(places)
        texts += [words[:at] + change + words[at + 1 :], words[:at] + change + words[at:]]
    at = draw(places)
    texts.append([*words[: at + 1], "c", *words[max(at - 3, 0) :]])  # Every piece, but apart.
    return [document(" ".join(text)) for text in texts], wanted


@pytest.mark.parametrize("check_bits", [4, 64])
@settings(max_examples=20, deadline=None, derandomize=True)
@given(case=near_misses())
def test_phrases_of_any_length_agree_with_a_scan(native, check_bits, case):
    documents, wanted = case
    with seeded(2):
        assert build(native, documents, check_bits).search(wanted) == scan(documents, wanted)


def test_pairings_reject_what_collisions_propose(native):
    texts = random_texts(6, 128, 16, "abc")
    work = Work()
    with seeded(3):
        segment = build(native, texts, 4)
        for wanted in map(phrase, ["a b", "c c a", "a b c a"]):
            assert segment.search(wanted, work=work) == scan(segment.documents, wanted)
    assert work.pairings > 2 + 3 + 4


@pytest.mark.parametrize("check_bits", [1, 4, 64])
def test_small_windows_and_batches_change_no_answer(native, monkeypatch, check_bits):
    monkeypatch.setattr(lists, "_PROBES_PER_ROUND", 6)
    monkeypatch.setattr(lists, "_ENTRIES_PER_WINDOW", 10)
    monkeypatch.setattr(lists, "_STRIDE", 3)
    monkeypatch.setattr(chains, "_STARTS_PER_PART", 5)
    monkeypatch.setattr(join, "_STARTS_READ_AHEAD", 2)
    monkeypatch.setattr(join, "_POINTS_READ_AHEAD", 7)
    monkeypatch.setattr(query, "_POINTS_PER_CHECK", 8)
    monkeypatch.setattr(index_gen, "_POINTS_PER_PIECE", 37)
    monkeypatch.setattr(index_gen, "_ALPHA_SPLIT", 5)
    texts = random_texts(1, 9, 24, "aaaaabbbc|") + random_texts(2, 1, 70, "aaabbc") + ["a x c"]
    among = [number % 4 != 1 for number in range(len(texts))]
    with seeded(4):
        segment = build(native, texts, check_bits)
        for text in [
            "a b",
            "a a b c",
            "a a a b a",
            "a a a a a a",
            "c * c",
            "a b * b c",
            "c * a * b",
        ]:
            expected = [d for d in scan(segment.documents, phrase(text)) if among[d]]
            assert segment.search(phrase(text), among) == expected


@pytest.mark.parametrize("check_bits", [1, 4, 64])
@pytest.mark.parametrize("first_entries", [2, 8, 16])
def test_deciding_a_list_s_start_first_changes_no_answer(
    native, monkeypatch, check_bits, first_entries
):
    monkeypatch.setattr(query, "_FIRST_ENTRIES", first_entries)
    monkeypatch.setattr(query, "_FEW_DOCUMENTS", 39)
    texts = random_texts(8, 40, 9, "aaabbc")
    with seeded(7):
        segment = build(native, texts, check_bits)
        for among in ([True] * 40, [number % 3 == 0 and number > 11 for number in range(40)]):
            for text in ["c", "a b", "c a", "a a b", "a a b a a", "a * c", "a b * a"]:
                expected = [d for d in scan(segment.documents, phrase(text)) if among[d]]
                assert segment.search(phrase(text), among) == expected


@pytest.mark.parametrize("text", ["a", "a b", "a b c d e", "a * c"])
def test_the_first_matches_come_before_a_long_list_is_read(native, monkeypatch, text):
    monkeypatch.setattr(query, "_FEW_DOCUMENTS", 99)
    segment, work = build(native, ["a b c d e"] * 100), Work()
    index = segment.scheme.open_index(RecordingBlob(segment.stored))
    batches = index.query(segment.trapdoor(phrase(text)), np.ones(100, np.bool_), work)
    first = next(batches)
    assert first and work.candidates == 63
    assert sorted(first + [d for batch in batches for d in batch]) == list(range(100))
    assert work.candidates == 100


def test_each_window_gets_the_entries_of_its_own_documents(native, monkeypatch):
    """One that came a window early would be dropped, and its match with it."""
    monkeypatch.setattr(lists, "_ENTRIES_PER_WINDOW", 4)
    segment = build(native, ["a b a b | " + "c d " * 9] * 20)
    keys = [run.pieces[0].more for run in decode(segment.trapdoor(phrase("a b * c d")))]
    storage = Storage(native, RecordingBlob(segment.stored), b"")
    windows = list(lists.read_more(storage, keys, np.ones(20, np.bool_), Work()))
    assert len(windows) > 2 and [d for window, _ in windows for d in window] == list(range(20))
    for window, entries in windows:
        for key, count in zip(keys, (1, 8), strict=True):
            assert sorted(entries[key][:, 0]) == sorted([*window] * count)


def test_skipping_through_a_long_list_misses_no_occurrence(native):
    # Each marked "a" is the only one that matches, wherever in its list it falls.
    texts = [f"a x r{n} " + "a " * (n * 7 % 40) for n in range(24)]
    segment = build(native, texts)
    for n in range(24):
        assert segment.search(phrase(f"a * r{n}")) == [n]


def test_no_piece_spans_two_documents_whose_locations_happen_to_follow(kernel):
    work = Work()
    assert build(kernel, ["x " * 63 + "a", "| b"]).search(phrase("a b"), work=work) == []
    assert work.candidates == 0


def test_each_kernel_searches_the_index_and_trapdoor_of_the_other(native):
    texts = random_texts(3, 20, 7, "aab")
    for builder, searcher in [(native, portable_kernel()), (portable_kernel(), native)]:
        segment = build(builder, texts)
        elsewhere = replace(segment, scheme=HardenedScheme(searcher))
        for wanted in map(phrase, ["a", "a a", "a b a", "a a b a a", "b b * b"]):
            assert elsewhere.query(segment.trapdoor(wanted)) == scan(segment.documents, wanted)


def test_given_the_same_randomness_both_kernels_store_the_same_bytes(native):
    def stored(kernel):
        with seeded(5):
            return build(kernel, random_texts(5, 6, 40, "abcdefg|")).stored

    assert stored(native) == stored(portable_kernel())


@pytest.mark.parametrize("text", ["a b", "a b c d", "a b c d e f", "a * c", "a b * d e"])
def test_no_document_is_returned_on_lists_alone(kernel, text):
    segment = build(kernel, ["a b c d e f"] * 2)
    trapdoor, other_shares = segment.trapdoor(phrase(text)), segment.trapdoor(phrase(text))
    assert segment.query(trapdoor) == [0, 1]
    assert segment.query(trapdoor[:-G2_BYTES] + other_shares[-G2_BYTES:]) == []


def test_false_proposals_whose_errors_cancel_do_not_pass_together(kernel, monkeypatch):
    """Two documents trade their second slots, which leaves the plain sum of each word's points."""
    segment = build(kernel, ["a b"] * 2)
    probe = Storage.probe

    def traded(self, probes, wanted):
        ((key, _),) = probes
        ((rows, lowest),) = probe(self, probes, wanted)
        rows = entries_of(key, rows)
        return [(np.column_stack((rows[:, :-1], rows[::-1, -1])).tobytes(), lowest)]

    monkeypatch.setattr(Storage, "probe", traded)
    work = Work()
    assert segment.search(phrase("a b"), work=work) == []
    assert work.candidates == 2


def test_many_matches_share_one_pairing_for_each_word(kernel):
    work = Work()
    assert len(build(kernel, ["x a b c y"] * 50).search(phrase("a b c"), work=work)) == 50
    assert work.pairings == 3


@pytest.mark.parametrize("text", ["a", "a b", "a b c d e", "a * c"])
def test_work_counts_nothing_of_documents_that_are_left_out(native, text):
    alone, beside = Work(), Work()
    build(native, ["a b c d e"]).search(phrase(text), work=alone)
    build(native, ["a b c d e"] * 9).search(phrase(text), [True] + [False] * 8, beside)
    assert (beside.candidates, beside.pairings) == (1, alone.pairings)


def test_a_search_makes_few_reads_of_only_the_pages_it_needs(native):
    with seeded(6):
        segment = build(native, ["the of " * 25] * 200 + ["state of the art"])
        assert len(reads_of(segment, "the pigeon").calls) <= 3
        assert len(reads_of(segment, "of the").calls) <= 30
        assert len(reads_of(segment, "state of the art").ranges) <= 24


def test_a_gap_beside_a_rare_word_probes_little_of_a_common_word_s_list(native, monkeypatch):
    segment = build(native, ["the " * 25] * 100 + ["state of the art"])
    probe, probed = Storage.probe, []

    def counted(self, probes, wanted):
        probed.extend(len(numbers) // 4 for _, numbers in probes)
        return probe(self, probes, wanted)

    monkeypatch.setattr(Storage, "probe", counted)
    assert segment.search(phrase("state * the")) == [100]
    assert sum(probed) < 25 * 100 // 4


def test_repetitive_text_takes_few_pairings(native):
    segment = build(native, ["a " * 20_000 + "| b", "a b " * 500])
    for text, expected in [("a a", [0]), ("a " * 64, [0]), ("b a b", [1]), ("a b " * 20, [1])]:
        work = Work()
        assert segment.search(phrase(text), work=work) == expected
        assert work.pairings == len(text.split())


def test_a_gap_costs_at_most_one_pairing_for_each_occurrence(native):
    work = Work()
    assert build(native, ["a b x x " * 30]).search(phrase("a * b"), work=work) == []
    assert work.pairings == 30 + 30


def test_a_gap_search_yields_early_and_stops_at_a_first_match(native):
    segment = build(native, ["a x b"] * 100 + ["a x b " * 200])
    index = segment.scheme.open_index(RecordingBlob(segment.stored))
    work = Work()
    batches = index.query(segment.trapdoor(phrase("a * b")), np.ones(101, np.bool_), work)
    first = next(batches)
    assert work.pairings <= 64
    assert sorted(first + [d for batch in batches for d in batch]) == list(range(101))
    assert work.pairings < 200 + 200


def test_a_full_segment_takes_about_105_bytes_a_word_and_a_small_one_stays_small(native):
    full = Layout(850, slot_count(6_000_000), 64, 0)
    assert [table.check_bits for table in full.tables] == [56, 33, 16, 16]
    assert full.leaves * 1024 * 32 / 31 / 6_000_000 < 106
    assert len(build(native, random_texts(7, 10, 30, "abcdefgh")).stored) < 70_000


def test_a_trapdoor_of_an_unknown_version_is_refused_by_name(kernel):
    segment = build(kernel, ["a b"])
    trapdoor = segment.trapdoor(phrase("a b"))
    with pytest.raises(InputError, match="version 7"):
        segment.query(trapdoor[:4] + b"\7" + trapdoor[5:])


@pytest.mark.parametrize(
    ("is_phrase", "lengths", "keys", "taus"),
    [(1, [1], 1, 1), (0, [2], 1, 0), (0, [], 0, 0), (0, [1] * 65, 65, 0), (1, [2, 0], 4, 2)],
)
def test_a_trapdoor_of_an_impossible_shape_is_refused(is_phrase, lengths, keys, taus):
    head = b"P3HT\2" + bytes([is_phrase, len(lengths), *lengths])
    with pytest.raises(InputError, match="malformed"):
        decode(head + bytes(KEY_BYTES * keys + G2_BYTES * taus))


@pytest.mark.parametrize("point", [b"\x40" + bytes(191), bytes(192), b"\x1f" + b"\xff" * 191])
def test_a_bad_point_is_refused_where_it_is_needed_and_not_even_decoded_elsewhere(kernel, point):
    segment = build(kernel, ["a b c"])
    for text in ("a b", "a * c"):
        with pytest.raises(InputError):
            segment.query(segment.trapdoor(phrase(text))[:-G2_BYTES] + point)
    work = Work()
    assert segment.query(segment.trapdoor(phrase("b a"))[:-G2_BYTES] + point, work=work) == []
    assert work.pairings == 0


def test_no_altered_trapdoor_crashes_a_search_or_adds_a_document(native):
    segment = build(native, ["a b x c", "a b c", "c b a"])
    trapdoor = segment.trapdoor(phrase("a b * c"))
    for offset in [*range(12), *range(12, len(trapdoor), 7)]:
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


def test_tokens_are_derived_as_documented():
    tokens = SegmentKeys(IndexKey(MASTER.secret)).tokens(b"heart")
    expected = blake2b(b"heart", digest_size=48, key=MASTER.secret, person=b"word-tokens")
    assert tokens == expected.digest()
