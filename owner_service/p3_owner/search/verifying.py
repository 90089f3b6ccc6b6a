"""Repeats a search at the owner, on pages that it checks against the manifest's Merkle roots."""

import hashlib
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, chain, repeat

import numpy as np
from numpy.typing import NDArray

from p3_common import evaluation
from p3_common.errors import InputError, IntegrityError, NotFoundError, StaleError
from p3_common.evaluation import SegmentTask
from p3_common.formats import grants, segment
from p3_common.formats.blob import require_within
from p3_common.formats.manifest import SegmentEntry
from p3_common.formats.segment import Range
from p3_common.identity.credentials import Role
from p3_common.rpc.callers import Caller
from p3_common.schemes.base import Work
from p3_common.wire import cloud_pb2
from p3_common.wire import owner_pb2 as wire
from p3_common.wire.find_pb2 import Numbers, Settled
from p3_common.wire.sealed_pb2 import Grant, Places
from p3_owner.collection.snapshots.leases import LEASE_SECONDS
from p3_owner.collection.snapshots.views import View
from p3_owner.collection.versions.reading import CHANGED
from p3_owner.collection.versions.rows import Place
from p3_owner.parts import Parts
from p3_owner.search.granting import sealed
from p3_owner.storage.cloud import Cloud

UNVERIFIABLE = (
    "The paper scheme's index has no Merkle tree, so the owner cannot check the cloud's answer. "
    "Search without --verify."
)
_WITHHELD = "it gave no proof, for a state that it must still have"
_NAMED = 5
_REMEMBERED = 256
_MOST_PROOF_BYTES = 80 << 20

_Claimed = Iterable[wire.Documents | Numbers]


class _RemoteIndex:
    """A Blob of what the cloud sent ahead, which fetches the rest. The scheme checks each byte."""

    def __init__(self, cloud: Cloud, entry: SegmentEntry, sent: dict[Range, bytes]) -> None:
        self.size = entry.index_size
        self._cloud = cloud
        self._id = entry.id
        self._sent = sent

    def read(self, ranges: Sequence[Range]) -> list[bytes]:
        fetched = {}
        if missing := list({place for place in ranges if place not in self._sent}):
            for offset, length in missing:
                require_within(self.size, offset, offset + length)
            stored = [(segment.INDEX_OFFSET + offset, length) for offset, length in missing]
            fetched = dict(zip(missing, self._cloud.read(self._id, stored), strict=True))
        return [fetched[place] if place in fetched else self._sent[place] for place in ranges]

    def gather(self, offsets: NDArray[np.int64], length: int) -> bytes:
        return b"".join(self.read(list(zip(offsets.tolist(), repeat(length)))))


class _Proof:
    """The cloud's stream of pages, taken a segment at a time."""

    def __init__(self, replies: Iterator[cloud_pb2.ProveResponse]) -> None:
        self._replies = replies
        self._ahead: cloud_pb2.ProveResponse | None = None

    def pages_of(self, segment_id: bytes) -> dict[Range, bytes]:
        pages: dict[Range, bytes] = {}
        size = 0
        while size < _MOST_PROOF_BYTES:
            reply = self._ahead = self._ahead or next(self._replies, None)
            if reply is None or reply.segment != segment_id:
                break
            data, lengths, self._ahead = reply.data, list(reply.lengths), None
            if sum(lengths) != len(data) or len(reply.offsets) != len(lengths):
                raise IntegrityError("its proof is malformed")
            size += reply.ByteSize() + 100 * len(lengths)
            for offset, length, end in zip(
                reply.offsets, lengths, accumulate(lengths), strict=True
            ):
                pages[offset, length] = data[end - length : end]
        return pages

    def finish(self) -> None:
        next(self._replies, None)  # Lets the call end in order, in place of being cancelled.


class Verifier:
    def __init__(self, parts: Parts) -> None:
        self._keys = parts.keys
        self._cloud = parts.cloud
        self._audit = parts.audit
        self._views = parts.collection.views
        self._upheld: deque[tuple[str, bytes]] = deque(maxlen=_REMEMBERED)

    def verify(self, caller: Caller, request: wire.VerifyRequest, work: Work) -> None:
        grant = self._opened(caller, request.trapdoor, request.manifest)
        self._repeat(caller, grant, request.manifest, request.matches, request.limit, work)

    def verify_apart(self, caller: Caller, settled: Settled, work: Work) -> None:
        """Each phrase of a flat list. Every page brings the same claim, which is checked once."""
        claim = caller.id, hashlib.sha256(_of_the_cloud(settled).SerializeToString()).digest()
        if claim in self._upheld:
            return
        each = list(evaluation.apart(self._opened(caller, settled.trapdoor, settled.manifest)))
        if len(each) != len(settled.phrases):
            raise InputError("The matches do not fit their trapdoor. Search again.")
        for grant, matches in zip(each, settled.phrases, strict=True):
            self._repeat(caller, grant, settled.manifest, matches.segments, 0, work)
        self._upheld.append(claim)

    def _opened(self, caller: Caller, trapdoor: bytes, state: int) -> Grant:
        keyring = self._keys.keyring
        if not keyring.scheme.verifiable:
            raise InputError(UNVERIFIABLE)
        grant = keyring.grant_key.open(grants.TRAPDOOR, trapdoor, caller.id, LEASE_SECONDS)
        view = self._views.recall(caller, state)
        if grant.manifest_digest != view.manifest.digest:
            raise StaleError(CHANGED)
        if view.loss:
            raise IntegrityError(view.loss)
        return grant

    def _repeat(
        self, caller: Caller, grant: Grant, state: int, matches: _Claimed, limit: int, work: Work
    ) -> None:
        view = self._views.recall(caller, state)
        tasks = evaluation.tasks_of(grant, view.manifest)
        if not _fit(tasks, view):
            raise StaleError(CHANGED)
        try:
            given = _claimed(view, matches)
            if 0 < limit <= sum(map(len, given.values())):
                # That many need not be all, so only those given are in question.
                grant.restricted = True
                for places in grant.places:
                    places.CopyFrom(Places(segment=places.segment, numbers=given[places.segment]))
                tasks = evaluation.tasks_of(grant, view.manifest)
            own = sealed(self._keys, grants.TRAPDOOR, grant, view.manifest, Role.OWNER, 60)
            proof = _Proof(self._cloud.prove(own))
            right = {task.entry.id: self._matches(task, proof, work) for task in tasks}
            proof.finish()
            _compare(view, given, right)
        except (IntegrityError, NotFoundError, StaleError) as error:
            # A compaction is no fault of the cloud's, but only the owner may say that there was
            # one: the client then starts over, and a cloud could take back a wrong answer.
            self._views.recall(caller, state)
            fault = _WITHHELD if isinstance(error, StaleError) else str(error)
            self._audit.record(caller.name, "verify-failed", fault)
            raise IntegrityError(
                f"The cloud's answer failed verification: {fault.rstrip('.')}. "
                "Do not trust its answers; run `p3 check --full`."
            ) from None

    def _matches(self, task: SegmentTask, proof: _Proof, work: Work) -> set[int]:
        entry = task.entry
        blob = _RemoteIndex(self._cloud, entry, proof.pages_of(entry.id))
        index = self._keys.keyring.scheme.open_index(blob, entry.index_root)
        return set(chain.from_iterable(evaluation.matches(index, task, work)))


def _of_the_cloud(settled: Settled) -> Settled:
    return Settled(manifest=settled.manifest, trapdoor=settled.trapdoor, phrases=settled.phrases)


def _compare(view: View, given: dict[bytes, set[int]], right: dict[bytes, set[int]]) -> None:
    left_out = [(each, n) for each, found in right.items() for n in found - given[each]]
    added = [(each, n) for each, found in given.items() for n in found - right.get(each, set())]
    faults = [
        f"it {fault} {_named(view, places)}"
        for fault, places in (("left out", left_out), ("wrongly returned", added))
        if places
    ]
    if faults:
        raise IntegrityError(", and ".join(faults))


def _named(view: View, places: list[Place]) -> str:
    named = sorted(view.snapshot.name_at(*place)[:200] for place in places[:_NAMED])
    more = len(places) - len(named)
    return ", ".join([*named, *([f"{more:,} more"] if more else [])])


def _fit(tasks: Sequence[SegmentTask], view: View) -> bool:
    """A grant from before an edit of the user's folders must name no document to them."""
    return {task.entry.id for task in tasks} == {entry.id for entry in view.segments} and all(
        np.array_equal(task.among(), view.mask(task.entry)) for task in tasks
    )


def _claimed(view: View, matches: _Claimed) -> dict[bytes, set[int]]:
    given: dict[bytes, set[int]] = defaultdict(set)
    for found in matches:
        if (numbers := view.numbers(found.segment, list(found.numbers))) is None:
            raise IntegrityError("it returned a document that is not in the collection")
        given[found.segment].update(numbers)
    return given
