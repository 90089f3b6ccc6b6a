"""The cloud, with an index and honest trapdoors, sees no more than docs/security.md says."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

from p3_common.formats.blob import MemoryBlob
from p3_common.kernel import default_kernel
from p3_common.kernel.interface import G2_BYTES, PAGE_BYTES, VALUE_BYTES, Claim
from p3_common.schemes.base import Work
from p3_common.schemes.hardened import HardenedScheme
from p3_common.schemes.hardened.storage import Storage, entries_of
from p3_common.schemes.hardened.trapdoor import ListKey, decode
from tests.common.schemes.model import Segment, all_words, phrase, seeded

KERNEL = default_kernel()
SCHEME = HardenedScheme(KERNEL)
MASTER = SCHEME.key_gen({})


class Cloud:
    def __init__(self, documents, segment_id=b"first segment id"):
        self.segment = Segment.build(SCHEME, MASTER, documents, segment_id)
        self.storage = Storage(KERNEL, MemoryBlob(self.segment.stored), b"")
        self.slots = np.arange(self.storage.layout.slots, dtype=np.uint32)

    def runs(self, text):
        return decode(self.segment.trapdoor(phrase(text)))

    def entries(self, key):
        """Rows of (document, slots…), from probing every number that a list could have."""
        probes = [(key, number.tobytes()) for number in self.slots]
        found = self.storage.probe(probes, b"\1" * self.storage.layout.documents)
        return entries_of(key, b"".join(rows for rows, _ in found))

    def occurrences(self, run):
        (piece,) = run.pieces
        return np.vstack((self.entries(piece.once), self.entries(piece.more)))

    def points(self, slots):
        return self.storage.points(np.ravel(slots).tolist())

    def values(self, taus, slots):
        packed = KERNEL.pairing_values(taus, self.points(slots))
        return [packed[at : at + VALUE_BYTES] for at in range(0, len(packed), VALUE_BYTES)]

    def passes(self, taus, slots):
        return KERNEL.all_aligned([Claim(taus, self.points(slots), b"\1" * 8)])

    def view(self, text):
        """All that a search shows, but for which slots and pages: those are random."""
        trapdoor, work = self.segment.trapdoor(phrase(text)), Work()
        keys = [key for run in decode(trapdoor) for p in run.pieces for key in p[1:] if key]
        lists = [self.entries(key) for key in keys]
        return {
            "size": len(self.segment.stored),
            "layout": replace(self.storage.layout, salt=0),
            "trapdoor": (len(trapdoor), trapdoor[:8]),
            "lists": [(each[:, 0].tolist(), each.shape) for each in lists],
            "answer": self.segment.query(trapdoor, work=work),
            "work": (work.candidates, work.pairings),
        }


def tau(run, place):
    return run.taus[G2_BYTES * place : G2_BYTES * (place + 1)]


def stretches(data, length=8):
    return {data[at : at + length] for at in range(len(data) - length + 1)}


@pytest.mark.parametrize("text", ["a", "a b", "a b c", "a b c d"])
def test_the_view_of_a_short_phrase_depends_on_its_matches_alone(text):
    words = text.split()
    parts = f"{' '.join(words[:-1])} | {' '.join(words[1:])} | "
    rare = Cloud([text, "x", text, " ".join(f"w{n}" for n in range(300))])
    common = Cloud([f"{text} " * (80 // len(words)), parts * 15, f"{text} | {parts}", "y " * 200])
    with seeded(1):
        assert rare.view(text) == common.view(text)
    assert rare.view(text)["answer"] == [0, 2]


@pytest.mark.parametrize("text", ["a b c d e", "a * c"])
def test_as_documented_longer_phrases_and_gaps_show_their_pieces_counts(text):
    rare, common = Cloud(["a b c d e"]), Cloud(["a b c d e" + " a b c d" * 9])
    assert rare.view(text)["answer"] == common.view(text)["answer"]
    assert rare.view(text)["lists"] != common.view(text)["lists"]


def test_at_rest_an_index_shows_only_its_size_class():
    skewed, flat = Cloud(["a " * 600, "a |" * 10]), Cloud([" ".join(map(str, range(500)))] * 2)
    assert len(skewed.segment.stored) == len(flat.segment.stored)
    for cloud in (skewed, flat):
        layout = cloud.storage.layout
        points = np.frombuffer(cloud.storage.points(cloud.slots), (np.void, 48))
        assert len(np.unique(points)) == layout.slots
        assert len(set(cloud.values(tau(cloud.runs("a b")[0], 0), cloud.slots[::64]))) == 16
        for table, first in zip(layout.tables, layout.first_pages, strict=False):
            starts = [PAGE_BYTES * (n + n // 32 + 1) for n in range(first, first + table.pages)]
            pages = [cloud.segment.stored[at : at + PAGE_BYTES] for at in starts]
            assert sum(int.from_bytes(page[8:10], "little") for page in pages) == layout.slots
            # Random bytes give 251 ± 2 of the 256 values.
            assert np.median([len(set(page)) for page in pages]) > 235


def test_a_second_build_does_not_tell_real_entries_or_points_from_the_fill():
    one, other = Cloud(["a b c"]), Cloud(["a b c"])
    points = [
        np.frombuffer(each.storage.points(each.slots), (np.void, 48)) for each in (one, other)
    ]
    assert (np.sort(points[0]) == np.sort(points[1])).all()
    tables_end = PAGE_BYTES * (1 + one.storage.layout.first_pages[-1])
    first, second = (stretches(each.segment.stored[PAGE_BYTES:tables_end]) for each in (one, other))
    assert all(len(set(shared)) <= 4 for shared in first & second)  # Heads, and unused room.


def test_phrases_that_share_words_or_pairs_share_no_bytes_of_their_trapdoors():
    segment = Cloud(["a b c d e"]).segment
    texts = ["a", "b", "a b", "b a", "a a", "b c", "a b c", "b c d", "a b c d", "x a b y z"]
    header = 8
    sent = [stretches(segment.trapdoor(phrase(text))[header:]) for text in texts]
    assert not any(one & other for one, other in combinations(sent, 2))


@pytest.mark.parametrize("text", ["a b", "a b c", "a b c d", "a b c d e"])
def test_no_strict_subset_of_a_trapdoors_points_passes_a_test(text):
    cloud = Cloud(["a b c d e"] * 2)
    slots = [cloud.occurrences(cloud.runs(f"{word} * z")[0])[0, 1] for word in text.split()]
    (run,) = cloud.runs(text)
    assert cloud.passes(run.taus, slots)
    for size in range(1, len(slots)):
        for places in combinations(range(len(slots)), size):
            assert not cloud.passes(
                b"".join(tau(run, i) for i in places), [slots[i] for i in places]
            )
    # Nor do neighbours give equal values, by which pairs of words could be counted.
    assert len({cloud.values(tau(run, i), [slot])[0] for i, slot in enumerate(slots)}) == len(slots)


@pytest.fixture(scope="module")
def counted():
    """Document d holds "a b" once if d is even, and else 12 times."""
    with seeded(2):
        return Cloud(["a b " * (12 if d % 2 else 1) for d in range(300)])


@pytest.mark.parametrize("text", ["a * z", "a b * z"])
def test_the_slots_of_once_entries_are_uniform_whatever_the_count(counted, text):
    once = counted.entries(counted.runs(text)[0].pieces[0].once)
    assert once[:, 0].tolist() == list(range(300))  # An order that tells nothing new.
    for column, parity in product(once[:, 1:].T, (0, 1)):
        shares = np.sort(column[parity::2]) / len(counted.slots)
        # Kolmogorov-Smirnov at the 0.1% level. The lowest of 12 slots would give 0.7.
        assert np.abs(shares - np.linspace(0, 1, 150)).max() < 1.95 / 150**0.5


def test_neither_the_draw_nor_the_order_of_a_list_follows_the_text():
    with seeded(3):
        cloud = Cloud(["s x a a a a"] * 120)
    start, later = cloud.runs("s * a")
    firsts = set(cloud.values(start.taus, cloud.occurrences(start)[:, 1]))
    once, more = (cloud.entries(key)[:, 1] for key in later.pieces[0][1:])
    for drawn in (once, more[0::3], more[2::3]):
        assert 14 < sum(value in firsts for value in cloud.values(later.taus, drawn)) < 46


def test_a_word_shows_its_slots_only_beside_a_gap():
    cloud = Cloud(["a b"] * 20)
    (piece,), beside_gap = cloud.runs("a")[0].pieces, cloud.runs("a * b")[0].pieces[0]
    for run in decode(cloud.segment.trapdoor(all_words("a b"))):
        assert (len(run.pieces[0].once.keys), run.pieces[0].more, run.taus) == (32, None, b"")
    slots = cloud.entries(beside_gap.once)[:, 1]
    assert piece.once.keys == beside_gap.once.keys[:32]
    # Its own key, tried as the slot key, takes the one mask off and leaves the other.
    guessed = cloud.entries(ListKey(1, piece.once.keys * 2))[:, 1]
    assert (guessed == slots).sum() < 5


def test_a_trapdoor_opens_no_list_of_another_segment():
    older, newer = Cloud(["a b"]), Cloud(["a b"], b"other segment id")
    key = older.runs("a b")[0].pieces[0].once
    assert (len(older.entries(key)), len(newer.entries(key))) == (1, 0)


def test_values_join_only_within_one_trapdoor_and_document():
    cloud = Cloud(["a x b a x b"] * 2)

    def values(run, document):
        rows = cloud.occurrences(run)
        return set(cloud.values(run.taus, rows[rows[:, 0] == document, 1]))

    one, other = cloud.runs("a * b"), cloud.runs("a * b")
    assert len(values(one[0], 0) & values(one[1], 0)) == 2
    assert not values(one[0], 0) & (values(one[1], 1) | values(other[1], 0))


def test_a_trapdoor_hides_the_width_of_a_gap():
    segment = Cloud(["a b"]).segment
    narrow, wide = segment.trapdoor(phrase("a * b")), segment.trapdoor(phrase("a * * * b"))
    assert narrow[: -2 * G2_BYTES] == wide[: -2 * G2_BYTES]


def test_as_documented_a_repeated_word_finds_every_word_that_repeats_so():
    cloud = Cloud(["a a x b y b"])
    (run,) = cloud.runs("z z")
    passing = [
        sum(cloud.passes(run.taus, pair) for pair in product(slots, repeat=2))
        for slots in (cloud.occurrences(cloud.runs(f"{w} * z")[0])[:, 1] for w in "ab")
    ]
    assert passing == [1, 0]
