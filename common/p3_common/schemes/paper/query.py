"""Query: locate the lists, intersect their documents, and recognise the phrase."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from p3_common.formats.blob import Blob
from p3_common.schemes.base import Work
from p3_common.schemes.paper.knn import Identifiers, matching
from p3_common.schemes.paper.layout import Entry, StoredIndex
from p3_common.schemes.paper.recognition import Occurrences, Recogniser
from p3_common.schemes.paper.trapdoor import Trapdoor

_LISTS_A_CHECKPOINT = 1 << 17

Lists = tuple[int, ...]
"""The lists of one keyword."""


class PaperIndex:
    def __init__(self, blob: Blob) -> None:
        self._stored = StoredIndex(blob)

    def query(self, trapdoor: bytes, among: NDArray[np.bool_], work: Work) -> Iterator[list[int]]:
        stored = self._stored
        parsed = Trapdoor.parse(trapdoor, stored.group, stored.d, work.checkpoint)
        places: dict[Lists, list[int]] = defaultdict(list)
        for place, y in enumerate(parsed.keywords):
            lists = self._locate(y, work)
            if not lists:
                return
            places[lists].append(place)

        entries = self._entries(list(places), work)
        shared = set.intersection(*map(set, entries))
        candidates = sorted(document for document in shared if among[document])
        work.candidates += len(candidates)
        if not candidates:
            return
        if parsed.psi is None:
            yield candidates
            return

        needed = {word[document].list_number for word in entries for document in candidates}
        bodies = stored.bodies(sorted(needed))
        documents = {}
        for document in candidates:
            work.checkpoint()
            own = [word[document] for word in entries]
            documents[document] = [
                Occurrences(where, memoryview(bodies[entry.list_number])[entry.span])
                for where, entry in zip(places.values(), own, strict=True)
            ]
        recogniser = Recogniser(stored.group, parsed.psi, work)
        yield from recogniser.matches(parsed.intervals, parsed.steps, documents)

    def begin(self, trapdoor: bytes, among: NDArray[np.bool_], work: Work) -> Iterator[list[int]]:
        """No part is quick, since even locating a list tests every keyword."""
        return self.query(trapdoor, among, work)

    def sift(self, trapdoors: list[bytes], work: Work) -> list[bytes]:
        return trapdoors

    def _locate(self, y: Identifiers, work: Work) -> Lists:
        """Every Z is tested, since no two are alike."""
        keywords = self._stored.keywords
        found: list[int] = []
        for start in range(0, len(keywords), _LISTS_A_CHECKPOINT):
            work.checkpoint()
            found += (start + matching(y, keywords[start : start + _LISTS_A_CHECKPOINT])).tolist()
        return tuple(found)

    def _entries(self, words: list[Lists], work: Work) -> list[dict[int, Entry]]:
        """For each keyword, its entries by document. Padding names no document, and drops out."""
        documents = self._stored.documents
        owners = [(word, number) for word, lists in enumerate(words) for number in lists]
        found: list[dict[int, Entry]] = [{} for _ in words]
        read = self._stored.entries([number for _, number in owners])
        for (word, _), entries in zip(owners, read, strict=True):
            work.checkpoint()
            for entry in entries:
                if entry.identifier in documents:
                    found[word][documents[entry.identifier]] = entry
        return found
