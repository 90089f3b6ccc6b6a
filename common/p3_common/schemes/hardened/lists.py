"""Query, step 1: open the lists of a trapdoor's words and intersect their documents."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from p3_common.formats.blob import Blob
from p3_common.kernel import Kernel
from p3_common.kernel.interface import BLOCK_BYTES, G1_BYTES, LINK_BYTES, PAYLOAD_BYTES
from p3_common.schemes.hardened.layout import (
    Header,
    Integers,
    damaged,
    head_cells,
    links_offset,
    u32,
)


@dataclass(frozen=True, repr=False)
class Candidates:
    """Documents that hold every word. Matrices have a row for each place in the phrase."""

    documents: Integers
    firsts: Integers
    """Where the document's occurrences start, among those of the word's list."""
    counts: Integers

    def __len__(self) -> int:
        return len(self.documents)

    def __getitem__(self, which: slice | Integers | NDArray[np.bool_]) -> "Candidates":
        return Candidates(self.documents[which], self.firsts[:, which], self.counts[:, which])

    def batches(self, places: Sequence[int], occurrences: int) -> Iterator["Candidates"]:
        """Parts with at most so many occurrences at these places, or with one document."""
        totals = self.counts[places].sum(axis=0).cumsum()
        start = 0
        while start < len(self):
            before = totals[start - 1] if start else 0
            end = max(start + 1, int(totals.searchsorted(before + occurrences, "right")))
            yield self[start:end]
            start = end


class WordLists:
    """The lists that one trapdoor opens. Each read is one call to the blob, for all the words."""

    def __init__(
        self, kernel: Kernel, blob: Blob, header: Header, labels: bytes, list_keys: Sequence[bytes]
    ) -> None:
        self._kernel = kernel
        self._blob = blob
        self._header = header
        self._labels = labels
        distinct = list(dict.fromkeys(list_keys))
        self._label_keys, self._seal_keys = kernel.block_keys(b"".join(distinct), header.salt)
        self._list_count = len(distinct)
        self._list_at = [distinct.index(key) for key in list_keys]
        self._links_at: list[int] = []
        self._points_at: list[int] = []

    def candidates(self, among: NDArray[np.bool_]) -> Candidates | None:
        """The documents that hold every word, if any do. Links and points can be read after it."""
        tables = self._document_tables()
        if not tables:
            return None
        rarest, *others = sorted((documents for documents, _ in tables), key=len)
        common = rarest[among[rarest]]
        for documents in others:
            common = common[documents.take(documents.searchsorted(common), mode="clip") == common]
        if not len(common):
            return None

        firsts = np.empty((len(self._list_at), len(common)), np.int64)
        ends = np.empty_like(firsts)
        for place, word in enumerate(self._list_at):
            documents, bounds = tables[word]
            entries = documents.searchsorted(common)
            firsts[place], ends[place] = bounds[entries], bounds[1:][entries]
            self._links_at.append(links_offset(len(documents)))
            self._points_at.append(G1_BYTES * head_cells(len(documents), int(bounds[-1])))
        return Candidates(common.astype(np.int64), firsts, ends - firsts)

    def links(self, candidates: Candidates, places: Sequence[int]) -> dict[int, bytes]:
        """For each of these places, the link records of all its occurrences in the candidates."""
        place_of = {self._list_at[place]: place for place in places}  # Read a repeated word once.
        distinct = list(place_of.values())
        spans = np.empty((len(distinct), len(candidates), 3), np.int64)
        spans[..., 0] = [[word] for word in place_of]
        spans[..., 1] = LINK_BYTES * candidates.firsts[distinct]
        spans[..., 1] += [[self._links_at[place]] for place in distinct]
        spans[..., 2] = LINK_BYTES * candidates.counts[distinct]
        parts = _split(self._read(u32(spans)), spans[..., 2].sum(axis=1).tolist())
        of_word = dict(zip(place_of, parts, strict=True))
        return {place: of_word[self._list_at[place]] for place in places}

    def points(self, places: Integers, occurrences: Integers) -> bytes:
        """The point of each occurrence, numbered within the list of the word at its place."""
        spans = np.empty((*occurrences.shape, 3), np.int64)
        spans[..., 0] = np.array(self._list_at)[places]
        spans[..., 1] = np.array(self._points_at)[places] + G1_BYTES * occurrences
        spans[..., 2] = G1_BYTES
        return self._read(u32(spans))

    def _document_tables(self) -> list[tuple[NDArray[np.uint32], NDArray[np.uint32]]]:
        """Each list's documents and the bounds of their occurrences; none if a word is absent."""
        spans = u32(np.array([(word, 0, PAYLOAD_BYTES) for word in range(self._list_count)]))
        slots = self._find(spans)
        if -1 in slots.tolist():
            return []
        heads = _split(self._open(spans, slots), [PAYLOAD_BYTES] * self._list_count)
        sizes = [int.from_bytes(head[:4], "little") for head in heads]
        missing = [max(links_offset(size) - PAYLOAD_BYTES, 0) for size in sizes]
        if any(missing):
            rest = [(word, PAYLOAD_BYTES, length) for word, length in enumerate(missing)]
            tails = _split(self._read(u32(np.array(rest))), missing)
            heads = [head + tail for head, tail in zip(heads, tails, strict=True)]
        return [
            (
                np.frombuffer(head, "<u4", size, 4),
                np.frombuffer(head, "<u4", size + 1, 4 + 4 * size),
            )
            for head, size in zip(heads, sizes, strict=True)
        ]

    def _read(self, spans: bytes) -> bytes:
        slots = self._find(spans)
        if slots.min() < 0:
            raise damaged()
        return self._open(spans, slots)

    def _find(self, spans: bytes) -> Integers:
        try:
            slots = self._kernel.find_blocks(self._labels, self._label_keys, spans)
        except ValueError:
            raise damaged() from None
        return np.frombuffer(slots, "<i8")

    def _open(self, spans: bytes, slots: Integers) -> bytes:
        sealed = self._blob.gather(self._header.blocks_offset + BLOCK_BYTES * slots, BLOCK_BYTES)
        try:
            return self._kernel.open_spans(self._seal_keys, spans, sealed)
        except ValueError:
            raise damaged() from None


def _split(joined: bytes, sizes: Sequence[int]) -> list[bytes]:
    parts, start = [], 0
    for size in sizes:
        parts.append(joined[start : start + size])
        start += size
    return parts
