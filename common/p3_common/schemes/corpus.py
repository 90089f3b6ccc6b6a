"""The words of a segment's documents, in the form that IndexGen takes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

from p3_common.text.packed_words import FIELD_BREAK, Words
from p3_common.text.terms import MAX_PHRASE_WORDS

FIELD_JUMP = MAX_PHRASE_WORDS + 1
"""From a field's last location to the next field's first: further than any phrase reaches."""
_WORDS_AT_ONCE = 8192


@dataclass(frozen=True, repr=False)
class Corpus:
    """Every occurrence, ordered by document and then by location. A document may have none."""

    vocabulary: list[bytes]
    """The distinct words, in UTF-8."""
    word_ids: NDArray[np.uint32]
    """For each occurrence, its word's place in `vocabulary`."""
    locations: NDArray[np.uint32]
    """For each occurrence: 0 at a document's start, then up by 1, or by FIELD_JUMP."""
    starts: NDArray[np.int64]
    """Document d owns the occurrences from starts[d] up to starts[d + 1]."""

    @property
    def documents(self) -> int:
        return len(self.starts) - 1

    @classmethod
    def of(cls, documents: Sequence[Words]) -> "Corpus":
        starts = np.zeros(len(documents) + 1, np.int64)
        np.cumsum([document.count for document in documents], out=starts[1:])
        word_ids = np.empty(starts[-1], np.uint32)
        locations = np.empty(starts[-1], np.uint32)
        ids: dict[bytes, int] = defaultdict(count().__next__, {FIELD_BREAK.encode(): -1})
        first = 0
        while first < len(documents):
            # Short documents go together, since numpy's calls would cost more than their words.
            last = max(int(starts.searchsorted(starts[first] + _WORDS_AT_ONCE)) - 1, first + 1)
            tokens = b" ".join([each.packed for each in documents[first:last]]).split()
            numbered = np.fromiter(map(ids.__getitem__, tokens), np.int32, len(tokens))
            is_word, own = numbered >= 0, slice(starts[first], starts[last])
            word_ids[own] = numbered[is_word]
            running = np.where(is_word, 1, FIELD_JUMP - 1).cumsum()[is_word]
            counts = np.diff(starts[first : last + 1])
            locations[own] = running - running[np.repeat(starts[first:last] - own.start, counts)]
            first = last
        return cls(list(ids)[1:], word_ids, locations, starts)
