"""What the paper's scheme promises beyond the contract of all schemes."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from examples import paper_leaks
from p3_common.errors import InputError, IntegrityError
from p3_common.formats.blob import MemoryBlob
from p3_common.schemes.base import MasterKey, Work
from p3_common.schemes.paper import PaperScheme
from p3_common.schemes.paper.engines import pair_each
from p3_common.schemes.paper.keys import parse_keys
from p3_common.schemes.paper.layout import MAGIC, StoredIndex
from p3_common.schemes.paper.trapdoor import Trapdoor
from tests.common.schemes.model import Segment, all_words, phrase

SCHEME = PaperScheme()
NOTES = ["a b c d", "a b", "b a a", "a c", "a"]


@pytest.fixture(scope="module")
def master():
    return SCHEME.key_gen({"tau": "128", "eta": "2"})


@pytest.fixture(scope="module")
def notes(master):
    return Segment.build(SCHEME, master, NOTES)


def test_the_default_key_has_tau_1024_and_searches():
    master = SCHEME.key_gen({})
    assert SCHEME.options(master) == {"tau": "1024", "eta": "32", "d": "8"}
    assert Segment.build(SCHEME, master, ["a b", "b a"]).search(phrase("a b")) == [0]


@pytest.mark.parametrize(
    "options",
    [{"tau": "8"}, {"tau": "-128"}, {"tau": "9" * 5000}, {"eta": "0"}, {"eta": "mean"}, {"d": "2"}],
)
def test_a_bad_option_is_refused_by_name(options):
    with pytest.raises(InputError, match=f"Give {next(iter(options))} as"):
        SCHEME.key_gen(options)


def test_a_damaged_key_is_refused_without_being_shown(master):
    with pytest.raises(IntegrityError) as caught:
        SCHEME.options(MasterKey(master.secret[:-9]))
    assert caught.value.__suppress_context__


def test_an_index_key_holds_neither_k_nor_u(master):
    keys, given = parse_keys(master.secret), SCHEME.index_key(master, b"segment").secret
    for secret in (keys.prf_key, keys.prp_key):
        assert secret.hex().encode() in master.secret
        assert secret.hex().encode() not in given


@pytest.mark.parametrize(("eta", "length", "lists"), [("1", 1, 11), ("3", 3, 5), ("median", 2, 7)])
def test_lists_are_divided_and_padded_to_eta(eta, length, lists):
    segment = Segment.build(SCHEME, SCHEME.key_gen({"tau": "64", "eta": eta}), NOTES)
    index = StoredIndex(MemoryBlob(segment.stored))
    entries = list(index.entries(range(len(index.keywords))))
    assert [len(row) for row in entries] == [length] * lists
    padding = [e.identifier for row in entries for e in row if e.identifier not in index.documents]
    assert len(set(padding)) == len(padding) == length * lists - 11
    assert segment.search(phrase("a b")) == [0, 1]


def test_lists_entries_and_locations_are_shuffled(master):
    segment = Segment.build(SCHEME, master, ["a " * 20, *["a"] * 39, " ".join("bcdefghijklmnopq")])
    index = StoredIndex(MemoryBlob(segment.stored))
    trapdoor = Trapdoor.parse(segment.trapdoor(phrase("a a")), index.group, index.d)
    keywords = paper_leaks.keyword_numbers(index, trapdoor)
    [(a, _)] = Counter(keywords).most_common(1)
    lists = [number for number, keyword in enumerate(keywords) if keyword == a]
    assert lists[-1] - lists[0] >= len(lists)
    rows = [[index.documents[entry.identifier] for entry in row] for row in index.entries(lists)]
    assert any(first > second for first, second in rows)
    assert any(abs(first - second) > 1 for first, second in rows)
    [entry] = [e for row in index.entries(lists) for e in row if index.documents[e.identifier] == 0]
    points = index.bodies([entry.list_number])[entry.list_number][entry.span]
    table = paper_leaks.location_table(index.group, trapdoor.intervals[0], trapdoor.psi)
    locations = [table[value] for value in pair_each("gmpy2", index.group, trapdoor.psi, points)]
    assert locations != sorted(locations) == list(range(1, 21))


def test_a_location_costs_at_most_one_pairing_and_a_conjunction_none(master):
    segment = Segment.build(SCHEME, master, ["a x b x " * 20])
    for wanted, pairings in [(phrase("a b"), 41), (phrase("a a a"), 21), (all_words("a b"), 0)]:
        segment.search(wanted, work=(work := Work()))
        assert work.pairings == pairings


def test_a_search_reads_twice_and_only_the_lists_of_its_words(master):
    segment = Segment.build(SCHEME, master, ["a b", " ".join(f"w{n}" for n in range(100))])
    reads = []

    class Watched(MemoryBlob):
        def read(self, ranges):
            reads.append(sum(length for _, length in ranges))
            return super().read(ranges)

    index = SCHEME.open_index(Watched(segment.stored))
    reads.clear()
    assert list(index.query(segment.trapdoor(phrase("a b")), np.ones(2, np.bool_), Work())) == [[0]]
    assert len(reads) == 2
    assert sum(reads) < len(segment.stored) / 20


def test_an_unknown_index_version_is_refused_by_name(notes):
    stored = MAGIC + b"\x07\0" + notes.stored[len(MAGIC) + 2 :]
    with pytest.raises(IntegrityError, match="version 7"):
        SCHEME.open_index(MemoryBlob(stored))


@pytest.mark.parametrize("field", ["psi", "intervals"])
def test_a_point_off_the_curve_or_outside_the_group_is_refused(notes, field):
    keys = parse_keys(notes.master.secret)
    group, good = keys.bgn.group, keys.bgn.g
    parsed = Trapdoor.parse(notes.trapdoor(phrase("a b")), group, len(keys.knn.s))
    off_curve = (group.prime - good[0], good[1])
    for point, fault in [(off_curve, "off the curve"), (group.add(good, (0, 0)), "outside")]:
        bad = replace(parsed, **{field: point if field == "psi" else (point,)})
        with pytest.raises(InputError, match=fault):
            notes.query(bad.to_bytes(group))


def test_a_keyword_identifier_of_zeros_is_refused(notes):
    good = notes.trapdoor(phrase("a"))
    with pytest.raises(InputError, match="impossible"):
        notes.query(good[:3] + bytes(len(good) - 3))


def test_one_trapdoor_gives_the_cloud_every_document_under_a_substitution():
    documents = [note.split() for note in paper_leaks.NOTES]
    view = paper_leaks.curious_cloud(*paper_leaks.owner(documents, ["heart", "attack"]))
    pairs = {
        pair
        for words, numbers in zip(documents, view.documents, strict=True)
        for pair in zip(words, numbers, strict=True)
    }
    vocabulary = {word for words in documents for word in words}
    assert len(pairs) == len({number for _, number in pairs}) == len(vocabulary)
    assert view.lists > view.keywords == len(vocabulary)
    assert view.padding_entries == 2 * view.lists - sum(len(set(words)) for words in documents)


def test_the_example_runs(capsys):
    paper_leaks.main()
    assert "recovered 40 of 40 locations" in capsys.readouterr().out
