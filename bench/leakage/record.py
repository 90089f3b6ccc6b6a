"""All that the cloud can open with what it was sent. It uses only its own folder and its tape."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate, chain
from pathlib import Path

import numpy as np

from bench.leakage.tapped_cloud import Call, settings_in
from p3_cloud.archive.objects import ArchiveReader
from p3_cloud.stores.cache import Cache
from p3_common import evaluation
from p3_common.formats import envelope, grants
from p3_common.formats.blob import BlobSlice
from p3_common.formats.framing import Format
from p3_common.formats.manifest import Manifest
from p3_common.formats.segment import INDEX_OFFSET
from p3_common.identity.credentials import Bundle
from p3_common.kernel import default_kernel
from p3_common.schemes.base import Work
from p3_common.schemes.hardened.layout import Integers, u32
from p3_common.schemes.hardened.lists import read_once, with_entries
from p3_common.schemes.hardened.storage import Storage
from p3_common.schemes.hardened.trapdoor import ListKey, Piece, decode
from p3_common.wire.cloud_pb2 import FetchRequest, SearchRequest
from p3_common.wire.sealed_pb2 import Grant

_PROBES = 16


@dataclass(frozen=True)
class Opened:
    """What the keys of one piece show, in one segment or in several."""

    keys: frozenset[ListKey]
    documents: Integers
    occurrences: int
    """0 where `more` stayed shut."""

    @classmethod
    def joined(cls, parts: Sequence["Opened"]) -> "Opened":
        return cls(
            frozenset(key for part in parts for key in part.keys),
            np.concatenate([part.documents for part in parts]),
            sum(part.occurrences for part in parts),
        )


@dataclass(frozen=True)
class Seen:
    """One search."""

    trapdoors: list[dict[bytes, list[Opened]]]
    """For each segment and each trapdoor that was sent for it, its pieces."""
    fetched: list[int]
    other_reads: int


class Record:
    """It numbers the documents through all segments."""

    def __init__(self, archive: ArchiveReader, grant_key: bytes) -> None:
        self._grant_key = grant_key
        self._manifest = Manifest.decode(archive.latest()[1])
        self.segments = self._manifest.segments
        firsts = accumulate((entry.documents for entry in self.segments), initial=0)
        self._firsts = dict(zip((entry.id for entry in self.segments), firsts, strict=False))
        self._storages = {
            entry.id: Storage(
                default_kernel(),
                BlobSlice(archive.segments.blob(entry.id), INDEX_OFFSET, entry.index_size),
                entry.index_root,
            )
            for entry in self.segments
        }
        self._opened: dict[tuple[ListKey, bool], Opened] = {}

    def number(self, segment: bytes, document: int) -> int:
        return self._firsts[segment] + document

    def seen(self, calls: Iterable[Call]) -> Seen:
        trapdoors: dict[bytes, dict[bytes, list[Opened]]] = {each: {} for each in self._firsts}
        fetched, other_reads = [], 0
        for method, request in calls:
            if method == "Search":
                grant = self._open(grants.TRAPDOOR, SearchRequest.FromString(request).trapdoor)
                for task in evaluation.tasks_of(grant, self._manifest):
                    sent = [each for phrase in task.any_of for own in phrase for each in own]
                    trapdoors[task.entry.id] |= self._pieces(task.entry.id, sent)
            elif method == "Fetch":
                grant = self._open(grants.TICKET, FetchRequest.FromString(request).ticket)
                fetched += [
                    self.number(own.segment, n) for own in grant.places for n in own.numbers
                ]
            else:
                other_reads += 1
        return Seen(list(trapdoors.values()), fetched, other_reads)

    def _open(self, kind: Format, sealed: bytes) -> Grant:
        return Grant.FromString(envelope.unseal(kind, self._grant_key, sealed))

    def _pieces(self, segment: bytes, sent: list[bytes]) -> dict[bytes, list[Opened]]:
        pieces = {each: [piece for run in decode(each) for piece in run.pieces] for each in sent}
        keys = (piece.once for piece in chain.from_iterable(pieces.values()))
        stored, none = with_entries(self._storages[segment], keys, Work()), np.zeros(0, np.int64)
        return {
            trapdoor: [
                self._read(segment, piece)
                if piece.once in stored
                else Opened(frozenset([piece.once]), none, 0)
                for piece in own
            ]
            for trapdoor, own in pieces.items()
        }

    def _read(self, segment: bytes, piece: Piece) -> Opened:
        """To the list's end, since a curious cloud would not stop."""
        if (known := (piece.once, bool(piece.more))) not in self._opened:
            storage = self._storages[segment]
            everything = np.ones(storage.layout.documents, np.bool_)
            once, _ = read_once(storage, [piece.once], everything, Work())
            assert once
            documents = once[piece.once][:, 0].astype(np.int64) + self._firsts[segment]
            occurrences = len(documents) + _length(storage, piece.more) if piece.more else 0
            self._opened[known] = Opened(frozenset([piece.once]), documents, occurrences)
        return self._opened[known]


@contextmanager
def reading(cloud_folder: Path) -> Iterator[Record]:
    settings = settings_in(cloud_folder)
    with settings.location.for_reading(Cache(0)) as store:
        yield Record(ArchiveReader(store), Bundle.read(settings.bundle_path).grant_key)


def _length(storage: Storage, key: ListKey) -> int:
    """A list's entries are numbered without a break, so a few probes find its end."""
    least, most, none_wanted = 0, storage.layout.slots, bytes(storage.layout.documents)
    while least < most:
        numbers = np.unique(np.linspace(least, most - 1, _PROBES).astype(np.int64))
        [(_, found)] = storage.probe([(key, u32(numbers))], none_wanted)
        least = int(numbers[len(found) - 1]) + 1 if found else least
        most = int(numbers[len(found)]) if len(found) < len(numbers) else most
    return least
