"""A two-round baseline after an outline of Tang, Gu, Ding and Lu's PSSE. For benchmarks only.

Round 1 is a conjunctive search of an encrypted word-by-document bit matrix. For round 2, each
document has a row for each of its words. Location i has a random r_i, and the cell
(h_s(r_(i−1)), r_i) in its word's row, where s = PRF(previous word, word, document).

An index is all the rows, then their directory sorted by label, then the number of rows.
"""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from hashlib import blake2b, shake_128
from itertools import pairwise
from pathlib import Path

import numpy as np

from bench.paper.method import DOCUMENT_NUMBER_BYTES, Outcome, Searcher
from p3_common.schemes.corpus import Corpus

_SIZE = 16
"""Of every key, label, hash and r: the paper's 128-bit security parameter."""
_CELL = 2 * _SIZE
_ROW = np.dtype([("label", f"S{_SIZE}"), ("offset", "<u8"), ("size", "<u4")])
_FOOTER = 8


def _prf(key: bytes, message: bytes) -> bytes:
    return blake2b(message, key=key, digest_size=_SIZE).digest()


class _Client:
    def __init__(self, index: Path) -> None:
        self._key = _prf(b"benchmark", index.name.encode())  # No secret: the corpus is public.

    def matrix_row(self, word: bytes) -> tuple[bytes, bytes]:
        """Its label and its key."""
        return _prf(self._key, b"label " + word), _prf(self._key, b"key " + word)

    def table_row(self, word: bytes, document: int) -> bytes:
        return _prf(self._key, b"row %b %d" % (word, document))

    def pair_key(self, previous: bytes, word: bytes, document: int) -> bytes:
        return _prf(self._key, b"pair %b %b %d" % (previous, word, document))


class _Server:
    def __init__(self, index: Path) -> None:
        self._bytes = np.memmap(index, mode="r").view(np.ndarray)
        rows = int.from_bytes(self._bytes[-_FOOTER:].tobytes(), "little")
        self._rows = self._bytes[-_FOOTER - rows * _ROW.itemsize : -_FOOTER].view(_ROW)
        self._labels = self._rows["label"].copy()

    def candidates(self, rows: Sequence[tuple[bytes, bytes]]) -> list[int]:
        shared = -1
        for label, key in rows:
            sealed = self._row(label)
            shared &= int.from_bytes(sealed, "little") ^ _mask(key, len(sealed))
        return [document for document in range(shared.bit_length()) if shared >> document & 1]

    def holds(self, labels: Sequence[bytes], pair_keys: Sequence[bytes]) -> bool:
        chain = list(self._cells(labels[0]).values())
        for label, key in zip(labels[1:], pair_keys, strict=True):
            cells = self._cells(label)
            chain = [cells[link] for r in chain if (link := _prf(key, r)) in cells]
            if not chain:
                return False
        return True

    def _cells(self, label: bytes) -> dict[bytes, bytes]:
        row = self._row(label)
        starts = range(0, len(row), _CELL)
        return {row[at : at + _SIZE]: row[at + _SIZE : at + _CELL] for at in starts}

    def _row(self, label: bytes) -> bytes:
        place = int(self._labels.searchsorted(label))
        if self._labels[place : place + 1].tobytes() != label:
            return b""
        _, offset, size = self._rows[place].item()
        return self._bytes[offset : offset + size].tobytes()


class PsseMethod:
    def __init__(self, *, padded: bool) -> None:
        self._padded = padded

    def build(self, corpus: Corpus, index: Path) -> None:
        directory = bytearray()
        with index.open("wb") as file:
            for label, row in self._rows(corpus, _Client(index)):
                directory += label + file.tell().to_bytes(8, "little")
                directory += len(row).to_bytes(4, "little")
                file.write(row)
            rows = np.frombuffer(directory, _ROW)
            file.write(rows[np.argsort(rows["label"])].tobytes())
            file.write(len(rows).to_bytes(_FOOTER, "little"))

    def _rows(self, corpus: Corpus, client: _Client) -> Iterator[tuple[bytes, bytes]]:
        matrix: dict[bytes, int] = defaultdict(int)
        for document, (start, end) in enumerate(pairwise(corpus.starts)):
            words = [corpus.vocabulary[word] for word in corpus.word_ids[start:end].tolist()]
            table = _table(client, words, document)
            width = max(map(len, table.values()), default=0) if self._padded else 0
            for word, cells in table.items():
                matrix[word] |= 1 << document
                padding = os.urandom(_CELL * max(width - len(cells), 0))
                cells += (padding[at : at + _CELL] for at in range(0, len(padding), _CELL))
            # Labels and cells are random, so sorting them shuffles them.
            yield from sorted(
                (client.table_row(word, document), b"".join(sorted(cells)))
                for word, cells in table.items()
            )
        size = -(-corpus.documents // 8)
        for (label, key), bits in sorted((client.matrix_row(w), b) for w, b in matrix.items()):
            yield label, (bits ^ _mask(key, size)).to_bytes(size, "little")

    def open(self, index: Path) -> Searcher:
        client, server = _Client(index), _Server(index)

        def search(phrase: Sequence[str]) -> Outcome:
            outcome, words = Outcome(rounds=2), [word.encode() for word in phrase]
            with outcome.trapdoor.running():
                rows = [client.matrix_row(word) for word in words]
            with outcome.search.running():
                candidates = server.candidates(rows)
            with outcome.trapdoor.running():
                tokens = {
                    document: (
                        [client.table_row(word, document) for word in words],
                        [client.pair_key(*pair, document) for pair in pairwise(words)],
                    )
                    for document in candidates
                }
            with outcome.search.running():
                outcome.documents = [d for d, token in tokens.items() if server.holds(*token)]
            keys = 2 * len(words) + (2 * len(words) - 1) * len(candidates)
            numbers = len(candidates) + len(outcome.documents)
            outcome.message_bytes = keys * _SIZE + numbers * DOCUMENT_NUMBER_BYTES
            return outcome

        return search


def padded_size(corpus: Corpus) -> int:
    """The bytes of a padded index, without building it."""
    size = _FOOTER + len(corpus.vocabulary) * (_ROW.itemsize + -(-corpus.documents // 8))
    for start, end in pairwise(corpus.starts):
        _, counts = np.unique(corpus.word_ids[start:end], return_counts=True)
        size += len(counts) * (_ROW.itemsize + _CELL * int(counts.max(initial=0)))
    return size


def _table(client: _Client, words: Sequence[bytes], document: int) -> dict[bytes, list[bytes]]:
    randoms = os.urandom(_SIZE * (len(words) + 1))
    table = defaultdict(list)
    for i, (previous, word) in enumerate(pairwise([b"", *words])):
        both = randoms[i * _SIZE : (i + 2) * _SIZE]
        link = _prf(client.pair_key(previous, word, document), both[:_SIZE])
        table[word].append(link + both[_SIZE:])
    return table


def _mask(key: bytes, size: int) -> int:
    return int.from_bytes(shake_128(key).digest(size), "little")
