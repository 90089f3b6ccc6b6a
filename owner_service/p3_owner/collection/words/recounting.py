"""Counts a stored segment's words from its texts. It needs no catalog, so any process can do it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from p3_common.formats.segment import Range
from p3_common.schemes.corpus import Corpus
from p3_common.text.packed_words import Words
from p3_owner.collection.drafts import Draft
from p3_owner.collection.segments import readback, vocabulary
from p3_owner.collection.segments.storing import Indexer
from p3_owner.collection.segments.vocabulary import Vocabulary
from p3_owner.collection.versions.rows import About, Row
from p3_owner.collection.words.arrays import Numbers
from p3_owner.collection.words.index import WordIndex
from p3_owner.keys.keyring import DocumentKeys
from p3_owner.storage.cloud import Cloud


@dataclass(frozen=True, repr=False)
class Recount:
    segment: bytes
    keys: DocumentKeys
    documents: Mapping[int, Sequence[Any]]
    """The live ones, as `Snapshot.kept_in` gives them."""
    ranges: Sequence[Range]
    """Of every content, by number."""

    def run(
        self, cloud: Cloud, indexer: Indexer, progress: Callable[[float], None]
    ) -> tuple[Vocabulary, bool]:
        """The words of the texts that could be read, and whether all could."""
        rows = [
            Row(About.of(values), self.segment, number, *self.ranges[number])
            for number, values in self.documents.items()
        ]
        words, is_whole = [Words(b"", 0)] * len(self.ranges), True
        contents = readback.contents(cloud, self.keys, self.segment, rows)
        for done, (row, content) in enumerate(contents):
            progress(done / len(rows))
            if content is None:
                is_whole = False
            else:
                words[row.number] = Draft.stored(row.about, content).words
        return vocabulary.of(Corpus.of(words)), is_whole


def counts_for(index: WordIndex, counted: Vocabulary) -> Numbers:
    """For each of the index's postings. One that was not counted stands once."""
    documents, places = index.documents.of_each(range(len(index)))
    numbers = {word: number for number, word in enumerate(index.words())}
    spelt = counted.spellings.decode().split("\n")[:-1]
    words = np.array([numbers.get(word, -1) for word in spelt], np.int64)
    theirs = words.repeat(np.diff(counted.documents.starts)) << 32 | counted.documents.entries
    ours = places << 32 | documents
    counts = np.ones(len(ours), np.uint32)
    if counted.counts is not None and len(ours):
        nearest = np.minimum(ours.searchsorted(theirs), len(ours) - 1)
        is_same = ours[nearest] == theirs
        counts[nearest[is_same]] = counted.counts[is_same]
    return counts
