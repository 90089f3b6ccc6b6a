"""Which word indexes a segment has, and how their sections are made."""

from collections.abc import Sequence

from p3_common.schemes.corpus import Corpus
from p3_common.text.packed_words import Words
from p3_common.text.words import split
from p3_owner.collection.names import is_part
from p3_owner.collection.segments import vocabulary
from p3_owner.collection.segments.vocabulary import Vocabulary
from p3_owner.collection.words.index import WordIndex

TEXT, NAME = "text", "name"
WORDS = f"{TEXT}/shape"
"""A file that has this section can be searched."""
COUNTS = f"{TEXT}/counts"
"""One that has this can be ranked as well."""
LAST = WORDS, COUNTS
"""One that has these lacks nothing."""


def is_awaited(section: str) -> bool:
    """Whether a search waits for it. It can do without those that need the texts."""
    return section.startswith((f"{TEXT}/", f"{NAME}/")) and section != COUNTS


def of_segment(words: Vocabulary, names: Sequence[str]) -> dict[str, bytes]:
    split_names = ([] if is_part(name) else split(name) for name in names)
    corpus = Corpus.of([Words(" ".join(each).encode(), len(each)) for each in split_names])
    return WordIndex.sections(TEXT, words) | WordIndex.sections(NAME, vocabulary.of(corpus))
