"""The words of a segment's documents, in the form that IndexGen takes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from p3_common.kernel import default_kernel
from p3_common.text.packed_words import Words
from p3_common.text.terms import MAX_PHRASE_WORDS

FIELD_JUMP = MAX_PHRASE_WORDS + 1
"""From a field's last location to the next field's first: further than any phrase reaches."""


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
        packed = [document.packed for document in documents]
        vocabulary, *columns = default_kernel().number_words(packed, FIELD_JUMP)
        word_ids, locations = (np.frombuffer(each, "<u4").reshape(starts[-1]) for each in columns)
        return cls(vocabulary, word_ids, locations, starts)
