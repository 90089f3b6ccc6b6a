"""What every scheme promises through the Scheme and Index interfaces."""

import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from p3_common.errors import CancelledError, InputError, IntegrityError
from p3_common.formats.blob import MemoryBlob
from p3_common.schemes.base import Work
from p3_common.text.terms import MAX_PHRASE_WORDS
from tests.common.schemes.model import all_words, corpora, phrase, phrases, scan

NOTES = [
    "suspected heart attack at rest",
    "attack of gout and a sound heart",
    "",
    "heart | attack",
    "a b x b c",
    "a b c",
    "no no no",
    "крапка 心 heart and attack",
]


@pytest.fixture(scope="module")
def notes(build):
    return build(NOTES)


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        pytest.param(phrase("heart attack"), [0], id="phrase"),
        pytest.param(phrase("attack heart"), [], id="reversed"),
        pytest.param(phrase("heart"), [0, 1, 3, 7], id="one word"),
        pytest.param(phrase("pigeon"), [], id="absent word"),
        pytest.param(phrase("heart pigeon"), [], id="absent word in a phrase"),
        pytest.param(all_words("attack heart"), [0, 1, 3, 7], id="conjunctive"),
        pytest.param(all_words("no no"), [6], id="conjunctive with a repeat"),
        pytest.param(phrase("heart * attack"), [7], id="gap"),
        pytest.param(phrase("a b * b c"), [4], id="gap between runs"),
        pytest.param(phrase("a b c"), [5], id="chains through one occurrence"),
        pytest.param(phrase("no no no"), [6], id="repeats"),
        pytest.param(phrase("no no no no"), [], id="too many repeats"),
        pytest.param(phrase("rest attack"), [], id="across documents"),
        pytest.param(phrase("крапка 心"), [7], id="beyond ASCII"),
    ],
)
def test_finds_exactly_the_documents_that_match(notes, wanted, expected):
    assert notes.search(wanted) == expected == scan(notes.documents, wanted)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(documents=corpora(), searches=st.lists(phrases(), min_size=3, max_size=3), data=st.data())
def test_agrees_with_a_plaintext_scan(build, documents, searches, data):
    segment = build(documents)
    among = [data.draw(st.sampled_from([True, True, True, False])) for _ in documents]
    for wanted in searches:
        assert segment.search(wanted, among) == [d for d in scan(documents, wanted) if among[d]]


@pytest.mark.parametrize("documents", [[], [""], ["", "|", ""]])
def test_a_segment_may_have_no_words(build, documents):
    segment = build(documents)
    assert segment.search(phrase("a")) == segment.search(phrase("a b")) == []


def test_the_longest_phrase_matches_but_never_leaves_a_field(build):
    words = [f"w{number}" for number in range(MAX_PHRASE_WORDS)]
    segment = build([" ".join(words), f"{words[0]} | {words[-1]}"])
    assert segment.search(phrase(" ".join(words))) == [0]
    assert segment.search(phrase(words[0] + " *" * (MAX_PHRASE_WORDS - 2) + f" {words[-1]}")) == [0]


def test_counts_candidates_and_pairings(notes):
    work = Work()
    notes.search(phrase("heart attack"), work=work)
    assert work.candidates == {"hardened": 1, "paper": 4}[notes.scheme.name]
    assert work.pairings >= 2


def test_a_checkpoint_can_end_a_search(notes):
    def cancel():
        raise CancelledError("The caller went away.")

    with pytest.raises(CancelledError):
        notes.search(phrase("heart attack"), work=Work(cancel))


def test_one_index_serves_many_threads(notes):
    index = notes.scheme.open_index(MemoryBlob(notes.stored))
    searches = [phrase(text) for text in ["heart attack", "a b c", "no * no", "heart"] * 3]

    def search(wanted):
        batches = index.query(notes.trapdoor(wanted), np.ones(len(NOTES), np.bool_), Work())
        return sorted(d for batch in batches for d in batch)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(search, searches)) == [scan(notes.documents, s) for s in searches]


def test_two_trapdoors_of_one_phrase_differ(notes):
    assert notes.trapdoor(phrase("heart attack")) != notes.trapdoor(phrase("heart attack"))


@pytest.mark.parametrize("text", ["heart", "heart attack"])
def test_a_trapdoor_is_good_for_its_own_segment_alone(build, notes, text):
    other = build(NOTES, b"other segment id")
    ids = [notes.segment_id, other.segment_id]
    for_notes, for_other = notes.scheme.trapdoor_gen(notes.master, ids, phrase(text))
    assert notes.query(for_notes) == other.query(for_other) == scan(notes.documents, phrase(text))
    assert notes.query(for_other) == other.query(for_notes) == []


def test_no_word_is_stored_or_sent_in_the_clear(notes):
    seen_by_cloud = notes.stored + notes.trapdoor(phrase("suspected heart attack"))
    assert not any(word in seen_by_cloud for word in [b"suspected", b"heart", b"attack"])


def test_options_make_a_like_key_and_unknown_ones_are_refused(notes):
    options = notes.scheme.options(notes.master)
    assert notes.scheme.options(notes.scheme.key_gen(options)) == options
    with pytest.raises(InputError):
        notes.scheme.key_gen({"colour": "blue"})


def test_a_malformed_trapdoor_is_refused(notes):
    good = notes.trapdoor(phrase("heart attack"))
    noise = random.Random(1).randbytes(len(good))
    for bad in [b"", good[:3], good[: len(good) // 2], good[:-1], good + b"\0", noise]:
        with pytest.raises(InputError):
            notes.query(bad)


def test_a_flipped_bit_is_reported_or_changes_nothing(build):
    segment = build(["a b " * 6, "b a", "a b"])
    trapdoor = segment.trapdoor(phrase("a b"))
    size = len(segment.stored)
    chance = random.Random(2)
    reported = 0
    # Headers and tables lie at the ends, so those are covered more closely.
    for offset in {*range(96), *range(size - 16, size), *range(0, size, size // 150 + 1)}:
        stored = bytearray(segment.stored)
        stored[offset] ^= 1 << chance.randrange(8)
        try:
            assert replace(segment, stored=bytes(stored)).query(trapdoor) == [0, 2]
        except IntegrityError:
            reported += 1
    assert reported >= 16


def test_a_truncated_index_is_reported(notes):
    trapdoor = notes.trapdoor(phrase("heart attack"))
    size = len(notes.stored)
    for kept in [0, 1, 9, 40, 100, size // 2, size - 1]:
        with pytest.raises(IntegrityError):
            replace(notes, stored=notes.stored[:kept]).query(trapdoor)
