"""How documents' words become occurrences."""

from hypothesis import given, settings
from hypothesis import strategies as st

from p3_common.schemes import corpus
from p3_common.text.packed_words import Words

DOCUMENTS = st.lists(st.lists(st.lists(st.sampled_from("abc"), max_size=5), max_size=3), max_size=8)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(DOCUMENTS)
def test_each_document_starts_at_zero_and_jumps_between_fields(documents):
    made = corpus.Corpus.of([Words.of(fields) for fields in documents])
    expected = []
    for fields in documents:
        start = 0
        for field in filter(None, fields):
            expected += [(word.encode(), start + k) for k, word in enumerate(field)]
            start += len(field) - 1 + corpus.FIELD_JUMP
    words = [made.vocabulary[number] for number in made.word_ids]
    assert list(zip(words, made.locations.tolist(), strict=True)) == expected
