"""A vocabulary, and the word index made of it, say what a scan of its segment's words says."""

import random
from collections import Counter
from itertools import chain, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from p3_common.errors import IntegrityError
from p3_common.schemes.corpus import Corpus
from p3_common.text.words import split
from p3_owner.collection.segments import vocabulary
from p3_owner.collection.words.index import WordIndex
from p3_owner.collection.words.recounting import counts_for
from p3_owner.collection.words.sections import of_segment
from tests.owner.collection.word_indexes import Held, index_of, vocabulary_of

WORD = st.text("abж2", min_size=1, max_size=3)


def encoded(documents):
    return vocabulary.encode(vocabulary_of(documents))


DOCUMENTS = st.lists(st.lists(st.lists(WORD, max_size=30), max_size=3), max_size=7)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(DOCUMENTS, WORD, st.randoms())
def test_it_agrees_with_a_scan(documents, probe, chooser):
    index = index_of(vocabulary_of(documents))
    uncounted = index_of(vocabulary.decode(encoded(documents) + bytes(7)))
    require_agreement(index, documents, probe, chooser)
    every = range(len(index))
    assert uncounted.words() == index.words()
    assert set(uncounted.postings_of(every).counts) <= {1}
    assert list(counts_for(uncounted, vocabulary_of(documents))) == list(
        index.postings_of(every).counts
    )


def test_many_blocks_and_large_counts_agree_with_a_scan():
    chooser = random.Random(0)
    words = ["".join(chooser.choices("abж2", k=chooser.randint(1, 6))) for _ in range(900)]
    documents = [[chooser.choices(words, k=9)] for _ in range(300)] + [[["ab"] * 70_000]]
    index = index_of(vocabulary_of(documents))
    for probe in ("2", "ab", "жж", "zz", "0", "a\nb", *index.words(63, 65)):
        require_agreement(index, documents, probe, chooser)


def require_agreement(index, documents, probe, chooser):
    counted = [Counter(chain(*document)) for document in documents]
    words = index.words()
    assert words == sorted(set(chain(*counted))) == index.spelt(range(len(index)))
    assert index.find(probe) == (words.index(probe) if probe in words else None)
    assert index.spelt(index.starting_with(probe)) == [w for w in words if w.startswith(probe)]
    assert index.spelt(index.ending_with(probe)) == [w for w in words if w.endswith(probe)]
    assert index.spelt(index.containing(probe)) == [w for w in words if probe in w]

    def holders(number):
        return [(d, each[words[number]]) for d, each in enumerate(counted) if words[number] in each]

    among = np.array([chooser.random() < 0.7 for _ in documents], bool)
    some = chooser.sample(range(len(words)), min(len(words), 20))
    for number in some:
        assert list(zip(*index.postings(number), strict=True)) == holders(number)
    for chosen in (some, some[:3], [], index.starting_with(probe)):
        assert list(zip(*index.postings_of(chosen), strict=True)) == [
            (*held, place) for place, number in enumerate(chosen) for held in holders(number)
        ]
        assert list(index.frequencies(chosen, among)) == [
            sum(among[d] for d, _ in holders(number)) for number in chosen
        ]
    seconds, firsts = index.followers.of_each(np.arange(len(words)))
    assert [(words[a], words[b]) for a, b in zip(firsts, seconds, strict=True)] == sorted(
        {pair for field in chain(*documents) for pair in pairwise(field)}
    )


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(st.text("aB1.,/# \u0301é字\0", max_size=8), min_size=1, max_size=5), st.randoms())
def test_names_are_split_each_by_itself(names, chooser):
    index = WordIndex(Held(of_segment(vocabulary_of([]), names)), "name")
    documents = [[[] if name.startswith("\0") else split(name)] for name in names]
    require_agreement(index, documents, "a", chooser)


def test_numbers_past_sixteen_bits_are_kept():
    count = 66_000  # Document n is "a" and then a word of its own.
    words = [b"a", *(b"b%05d" % n for n in range(count))]
    ids = np.column_stack([np.zeros(count), np.arange(count) + 1]).astype(np.uint32).ravel()
    corpus = Corpus(words, ids, np.tile(np.uint32([0, 1]), count), np.arange(count + 1) * 2)
    decoded = index_of(vocabulary.decode(vocabulary.encode(vocabulary.of(corpus))))
    assert list(decoded.documents.of(decoded.find("b65999"))) == [65_999]
    assert decoded.word(decoded.followers.of(0)[-1]) == "b65999"


def test_a_short_one_is_refused():
    whole = encoded([[["chest", "pain"]]])
    for length in range(len(whole)):
        with pytest.raises(IntegrityError):
            vocabulary.decode(whole[:length])
