"""Which word indexes a segment has, and how their sections are made."""

import secrets
from collections.abc import Sequence

import numpy as np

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
    of_names = vocabulary.of(_corpus_of(["" if is_part(name) else name for name in names]))
    return WordIndex.sections(TEXT, words) | WordIndex.sections(NAME, of_names)


def _corpus_of(names: Sequence[str]) -> Corpus:
    """They are split as one text, with a word between them that none has, which is far quicker.

    Its locations tell only which words are adjacent.
    """
    mark = secrets.token_hex(16)
    words = split(f" {mark} ".join(("", *names, "")))
    joined = Corpus.of([Words(" ".join(words).encode(), len(words))])
    distinct = list(joined.vocabulary)
    del distinct[mark_id := distinct.index(mark.encode())]
    is_word = joined.word_ids != mark_id
    ids, marks = joined.word_ids[is_word], np.flatnonzero(~is_word)
    ids -= ids > mark_id
    return Corpus(distinct, ids, joined.locations[is_word], marks - np.arange(len(marks)))
