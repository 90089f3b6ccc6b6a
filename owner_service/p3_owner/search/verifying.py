"""Repeats a search at the owner, on pages that it checks against the manifest's Merkle roots."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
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
from p3_common.wire.sealed_pb2 import Places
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
_MOST_PROOF_BYTES = 80 << 20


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

    def verify(self, caller: Caller, request: wire.VerifyRequest, work: Work) -> None:
        keyring = self._keys.keyring
        if not keyring.scheme.verifiable:
            raise InputError(UNVERIFIABLE)
        grant = keyring.grant_key.open(grants.TRAPDOOR, request.trapdoor, caller.id, LEASE_SECONDS)
        view = self._views.recall(caller, request.manifest)
        if grant.manifest_digest != view.manifest.digest:
            raise StaleError(CHANGED)
        tasks = evaluation.tasks_of(grant, view.manifest)
        if not _fit(tasks, view):
            raise StaleError(CHANGED)
        try:
            given = _claimed(view, request)
            if 0 < request.limit <= sum(map(len, given.values())):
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
            self._views.recall(caller, request.manifest)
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


def _claimed(view: View, request: wire.VerifyRequest) -> dict[bytes, set[int]]:
    given: dict[bytes, set[int]] = defaultdict(set)
    for found in request.matches:
        if (numbers := view.numbers(found.segment, list(found.numbers))) is None:
            raise IntegrityError("it returned a document that is not in the collection")
        given[found.segment].update(numbers)
    return given
