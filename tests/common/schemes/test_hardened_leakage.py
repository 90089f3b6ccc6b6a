"""The cloud, with an index and honest trapdoors, sees no more than docs/scheme.md says."""

from dataclasses import replace

import numpy as np
import pytest

from p3_common.formats.blob import MemoryBlob
from p3_common.kernel import default_kernel
from p3_common.kernel.interface import BLOCK_BYTES, PAYLOAD_BYTES, VALUE_BYTES
from p3_common.schemes.hardened import HardenedScheme
from p3_common.schemes.hardened.layout import read_tables, u32
from p3_common.schemes.hardened.lists import WordLists
from p3_common.schemes.hardened.trapdoor import Trapdoor
from tests.common.schemes.model import Segment, phrase

KERNEL = default_kernel()
SCHEME = HardenedScheme(KERNEL)
MASTER = SCHEME.key_gen({})


class Cloud:
    def __init__(self, documents, segment_id=b"first segment id"):
        self.segment = Segment.build(SCHEME, MASTER, documents, segment_id)
        self.blob = MemoryBlob(self.segment.stored)
        self.header, self.labels = read_tables(self.blob)
        body = self.segment.stored[self.header.blocks_offset :]
        self.blocks = [body[at : at + BLOCK_BYTES] for at in range(0, len(body), BLOCK_BYTES)]

    def trapdoor(self, text):
        return Trapdoor.decode(KERNEL, self.segment.trapdoor(phrase(text)))

    def blocks_opened_by(self, trapdoor):
        """Tries every key of the trapdoor on every block, whatever its label."""
        keys = [*trapdoor.list_keys, *trapdoor.link_keys.values()]
        _, seal_keys = KERNEL.block_keys(b"".join(keys), self.header.salt)
        opened = set()
        for slot, block in enumerate(self.blocks):
            for key, number in np.ndindex(len(keys), 3):
                span = u32(np.array([key, number * PAYLOAD_BYTES, 1]))
                try:
                    KERNEL.open_spans(seal_keys, span, block)
                except ValueError:
                    continue
                opened.add(slot)
        return opened

    def occurrences(self, trapdoor, place, document=0):
        """The link records and the points of one word in one document, as stored."""
        lists = WordLists(KERNEL, self.blob, self.header, self.labels, trapdoor.list_keys)
        found = lists.candidates(np.arange(self.header.documents) == document)
        numbers = found.firsts[place, 0] + np.arange(found.counts[place, 0])
        links = np.frombuffer(lists.links(found, [place])[place], "<u2").reshape(-1, 2)
        return links, lists.points(np.full_like(numbers, place), numbers)

    def values(self, trapdoor, place, document=0, tau=None):
        links, points = self.occurrences(trapdoor, place, document)
        places = np.full(len(links), place if tau is None else tau)
        packed = KERNEL.pairing_values(trapdoor.taus, u32(places), points)
        return [packed[at : at + VALUE_BYTES] for at in range(0, len(packed), VALUE_BYTES)]


@pytest.mark.parametrize(
    ("skewed", "flat"),
    [
        (["a " * 30], [" ".join(f"w{n}" for n in range(30))]),
        (["a " * 700, "a " * 700], [" ".join(f"w{n % 200}" for n in range(700))] * 2),
    ],
    ids=["a record", "two pages"],
)
def test_word_frequencies_do_not_change_the_shape_of_an_index(skewed, flat):
    one, other = Cloud(skewed), Cloud(flat)
    assert len(one.segment.stored) == len(other.segment.stored)
    assert replace(one.header, salt=b"") == replace(other.header, salt=b"")
    for cloud in (one, other):
        labels = np.frombuffer(cloud.labels, "<u8")
        assert (labels[1:] > labels[:-1]).all()
        assert min(len(set(block)) for block in cloud.blocks) > 180  # Random bytes give 219 ± 5.


def test_a_segment_built_twice_repeats_no_label_or_block():
    one, other = Cloud(["a b c"]), Cloud(["a b c"])
    assert not {*np.frombuffer(one.labels, "<u8")} & {*np.frombuffer(other.labels, "<u8")}
    assert not {block[:16] for block in one.blocks} & {block[:16] for block in other.blocks}


def test_a_trapdoor_opens_the_lists_of_its_own_words_alone():
    cloud = Cloud(["a b c d"])
    opened = {word: cloud.blocks_opened_by(cloud.trapdoor(word)) for word in "abcd"}
    assert len(set.union(*opened.values())) == 4
    assert cloud.blocks_opened_by(cloud.trapdoor("a b")) == opened["a"] | opened["b"]


def test_a_trapdoor_opens_no_block_of_another_segment():
    older, newer = Cloud(["a b"]), Cloud(["a b"], b"other segment id")
    assert newer.blocks_opened_by(older.trapdoor("a b")) == set()


def test_values_join_only_within_one_trapdoor_and_document():
    cloud = Cloud(["a b b a b"] * 2)
    one, other = cloud.trapdoor("a b"), cloud.trapdoor("a b")
    assert len({*cloud.values(one, 0)} & {*cloud.values(one, 1)}) == 2

    def everything(trapdoor, document):
        return {*cloud.values(trapdoor, 0, document), *cloud.values(trapdoor, 1, document)}

    assert not everything(one, 0) & everything(other, 0)
    assert not everything(one, 0) & everything(one, 1)


def test_a_point_of_the_trapdoor_aligns_no_other_word():
    cloud = Cloud(["a b a c"])
    trapdoor = cloud.trapdoor("a b")
    with_c = replace(trapdoor, list_keys=[trapdoor.list_keys[0], *cloud.trapdoor("c").list_keys])
    assert not {*cloud.values(with_c, 0)} & {
        *cloud.values(with_c, 1),
        *cloud.values(with_c, 1, tau=0),
    }


def test_a_trapdoor_hides_the_width_of_a_gap_and_holds_no_link_key_across_it():
    cloud = Cloud(["a b"])
    narrow, wide = cloud.trapdoor("a * b"), cloud.trapdoor("a * * * b")
    assert narrow.link_keys == {}
    assert replace(narrow, taus=b"") == replace(wide, taus=b"")


def test_occurrences_are_not_stored_in_the_order_of_the_text():
    cloud = Cloud(["a b " * 20])
    trapdoor = cloud.trapdoor("a b")
    of_a, of_b = cloud.values(trapdoor, 0), cloud.values(trapdoor, 1)
    assert sorted(of_a) == sorted(of_b)
    assert of_a != of_b


def test_links_hide_which_occurrences_have_neighbours_and_never_cross_a_field():
    cloud = Cloud(["a | b | " * 40])
    trapdoor = cloud.trapdoor("a b")
    (left, _), (right, _) = cloud.occurrences(trapdoor, 0), cloud.occurrences(trapdoor, 1)
    assert len(np.unique([left, right])) > 150
    walk = KERNEL.walk_links(trapdoor.link_keys[0], 0, left.tobytes(), right.tobytes(), 0xFFFF)
    assert walk == b""


def test_as_documented_two_words_align_even_if_their_phrase_matches_nothing():
    cloud = Cloud(["a b x a"])
    trapdoor = cloud.trapdoor("b a b")
    assert cloud.segment.query(cloud.segment.trapdoor(phrase("b a b"))) == []
    assert len({*cloud.values(trapdoor, 1)} & {*cloud.values(trapdoor, 2)}) == 1


def test_as_documented_a_repeated_word_tests_its_distance_on_other_searched_words():
    cloud = Cloud(["a x y a", "a x a y"])
    mixed = replace(cloud.trapdoor("z * * z"), list_keys=[*cloud.trapdoor("a").list_keys] * 2)
    aligned = [{*cloud.values(mixed, 0, d)} & {*cloud.values(mixed, 1, d)} for d in (0, 1)]
    assert [len(values) for values in aligned] == [1, 0]
