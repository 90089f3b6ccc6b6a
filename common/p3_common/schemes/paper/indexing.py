"""IndexGen: encrypt the document identifiers, the locations and the keyword of each list."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from p3_common.schemes.corpus import Corpus
from p3_common.schemes.paper.bgn import encrypt_locations
from p3_common.schemes.paper.keys import IDENTIFIER_SIZE, Keys
from p3_common.schemes.paper.knn import enc_keyword_for_index, pi
from p3_common.schemes.paper.layout import IndexWriter
from p3_common.schemes.paper.lists import DividedLists
from p3_common.schemes.paper.tables import best_window
from p3_common.schemes.paper.workers import run_all, workers_for

_PIECE_BYTES = 4 << 20
_JOB_BYTES = 64 << 10
_JOBS_A_WORKER = 32
_SECONDS_A_LOCATION_AT_128 = 40e-6


def index_gen(keys: Keys, corpus: Corpus) -> Iterator[bytes]:
    return _in_pieces(_parts(keys, corpus))


def _parts(keys: Keys, corpus: Corpus) -> Iterator[bytes | bytearray]:
    group, tau = keys.bgn.group, keys.bgn.p.bit_length()
    lists = DividedLists(corpus, keys.eta)
    images = pi(keys.prf_key, corpus.vocabulary)

    # A padding entry costs about a third of a location at τ = 128, and grows more slowly with τ.
    locations, padding, scale = len(corpus.word_ids), len(images) * (lists.eta - 1), tau / 128
    workers = workers_for(
        _SECONDS_A_LOCATION_AT_128 * (locations * scale**2.2 + padding * scale**1.3 / 3)
    )
    encrypt = partial(encrypt_locations, keys.bgn, best_window(group, tau, locations // workers))
    job = _JOB_BYTES // group.point_size

    documents = keys.nu(np.arange(corpus.documents))
    writer = IndexWriter(group, len(keys.knn.s), lists.eta, documents)
    yield writer.start()
    for batch in lists.batches(job * _JOBS_A_WORKER * workers):
        jobs = (batch.locations[at : at + job] for at in range(0, len(batch.locations), job))
        points = b"".join(run_all(encrypt, jobs, workers))
        identifiers, row_size = keys.nu(batch.documents), lists.eta * IDENTIFIER_SIZE
        ends = [0, *(batch.counts.sum(axis=1).cumsum() * group.point_size).tolist()]
        for row, z in enumerate(enc_keyword_for_index(keys.knn, images[batch.words])):
            head = identifiers[row * row_size : (row + 1) * row_size]
            yield writer.add(z, head, batch.counts[row], points[ends[row] : ends[row + 1]])
    yield from writer.finish()


def _in_pieces(parts: Iterable[bytes | bytearray]) -> Iterator[bytes]:
    held = bytearray()
    for part in parts:
        for start in range(0, len(part), _PIECE_BYTES):
            held += part[start : start + _PIECE_BYTES]
            if len(held) >= _PIECE_BYTES:
                yield bytes(held[:_PIECE_BYTES])
                del held[:_PIECE_BYTES]
    if held:
        yield bytes(held)
