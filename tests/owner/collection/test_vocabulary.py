"""A vocabulary says what a scan of its segment's words says."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from p3_common.errors import IntegrityError
from p3_common.schemes.corpus import Corpus
from p3_common.text.packed_words import Words
from p3_owner.collection.segments import vocabulary

WORD = st.text("abж2", min_size=1, max_size=3)


def encoded(documents):
    return vocabulary.encode(Corpus.of([Words.of(fields) for fields in documents]))


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(st.lists(st.lists(WORD, max_size=6), max_size=3), max_size=5), WORD)
def test_it_agrees_with_a_scan(documents, probe):
    decoded = vocabulary.decode(encoded(documents) + bytes(7))
    fields = [(number, field) for number, document in enumerate(documents) for field in document]
    words = decoded.words()

    assert words == sorted({word for _, field in fields for word in field})
    assert decoded.find(probe) == (words.index(probe) if probe in words else None)
    assert [decoded.word(n) for n in decoded.starting_with(probe)] == [
        word for word in words if word.startswith(probe)
    ]
    for n, word in enumerate(words):
        assert list(decoded.documents.of(n)) == sorted({d for d, field in fields if word in field})
    seconds, firsts = decoded.followers.of_each(np.arange(len(words)))
    assert [(words[a], words[b]) for a, b in zip(firsts, seconds, strict=True)] == sorted(
        {pair for _, field in fields for pair in pairwise(field)}
    )


def test_numbers_past_sixteen_bits_are_kept():
    count = 66_000  # Document n is "a" and then a word of its own.
    words = [b"a", *(b"b%05d" % n for n in range(count))]
    ids = np.column_stack([np.zeros(count), np.arange(count) + 1]).astype(np.uint32).ravel()
    corpus = Corpus(words, ids, np.tile(np.uint32([0, 1]), count), np.arange(count + 1) * 2)
    decoded = vocabulary.decode(vocabulary.encode(corpus))
    assert list(decoded.documents.of(decoded.find("b65999"))) == [65_999]
    assert decoded.word(decoded.followers.of(0)[-1]) == "b65999"


def test_a_short_one_is_refused():
    whole = encoded([[["chest", "pain"]]])
    for length in range(len(whole)):
        with pytest.raises(IntegrityError):
            vocabulary.decode(whole[:length])
