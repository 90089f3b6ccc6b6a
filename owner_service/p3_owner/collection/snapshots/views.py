"""What one user may see of one snapshot."""

import hashlib
import secrets
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from p3_common.errors import P3Error, StaleError
from p3_common.evaluation import Mask
from p3_common.formats.manifest import Manifest, SegmentEntry
from p3_common.rpc.callers import Caller
from p3_owner.access.folders import Folders
from p3_owner.access.users import Users
from p3_owner.collection.snapshots.lacks import Lacks
from p3_owner.collection.snapshots.segment import Segment
from p3_owner.collection.snapshots.snapshot import Snapshot
from p3_owner.collection.versions.reading import CHANGED

_CACHED_VIEWS = 64
_NONCE_BITS, _MAC_BYTES = 22, 5


@dataclass(frozen=True, repr=False)
class View:
    snapshot: Snapshot
    folders: Folders
    lost: frozenset[bytes] = field(default=frozenset(), kw_only=True)
    """The segments that it leaves out, since neither the owner nor the cloud has them whole."""

    @property
    def manifest(self) -> Manifest:
        return self.snapshot.manifest

    @cached_property
    def segments(self) -> list[SegmentEntry]:
        """Those in which the user may see a document."""
        if self.folders.restricted:
            return [entry for entry in self.manifest.segments if entry.id in self._masks]
        return [e for e in self.manifest.segments if e.live_count and e.id not in self.lost]

    @property
    def loss(self) -> str | None:
        """What must be said with every answer, if it leaves out live documents."""
        lost = [
            entry for entry in map(self.manifest.by_id.__getitem__, self.lost) if entry.live_count
        ]
        if not lost:
            return None
        if self.folders.restricted:
            return (
                "Part of the collection is damaged, and is not searched or counted. Tell an admin."
            )
        return (
            f"Documents that are not searched or counted: up to {sum(e.live_count for e in lost):,}"
            f". The owner's file of segment {min(e.id for e in lost).hex()} is lost, and the "
            "cloud's is damaged. `p3 check` names every such segment, and says what to do."
        )

    def mask(self, entry: SegmentEntry) -> Mask:
        """The live documents that the user may see."""
        return self._masks[entry.id] if self.folders.restricted else entry.live

    def numbers(self, segment: bytes, known_as: list[int]) -> list[int] | None:
        """A user with folders knows documents by rank. None if any is not one of theirs."""
        if not self.folders.restricted:
            entry = self.manifest.by_id.get(segment)
            return known_as if entry and all(map(entry.is_live, known_as)) else None
        if segment not in self._masks:
            return None
        visible = np.flatnonzero(self._masks[segment])
        if max(known_as, default=0) >= len(visible):
            return None
        numbers: list[int] = visible[known_as].tolist()
        return numbers

    @cached_property
    def has_text_copies(self) -> bool:
        """Only a hint, so a local file that cannot be made again fails no search for it."""
        for entry in self.segments:
            segment = self.snapshot.segments[entry.id]
            with suppress(P3Error):
                if not segment.file.is_lost and self.mask(entry)[segment.with_text_copy].any():
                    return True
        return False

    def totals(self) -> tuple[int, int, int]:
        """The documents, their words, and the documents in the trash."""
        documents = words = trashed = 0
        for segment in self._readable():
            within = segment.seen_with(self.folders)
            documents += int((live := within & segment.entry.live).sum())
            words += int(segment.column("words")[live].sum())
            trashed += int((within & segment.in_trash).sum())
        return documents, words, trashed

    @cached_property
    def _masks(self) -> dict[bytes, Mask]:
        segments, folders = self._readable(), self.folders
        masks = ((each.entry.id, each.seen_with(folders) & each.entry.live) for each in segments)
        return {segment: mask for segment, mask in masks if mask.any()}

    def _readable(self) -> list[Segment]:
        return [each for id_, each in self.snapshot.segments.items() if id_ not in self.lost]


class Views:
    def __init__(self, users: Users, leased: Callable[[], list[Snapshot]], lacks: Lacks) -> None:
        self._lacks = lacks
        self._users = users
        self._leased = leased
        self._key = secrets.token_bytes(32)
        self._kept = lru_cache(_CACHED_VIEWS)(View)

    def of(self, snapshot: Snapshot, folders: Folders) -> View:
        lost = (
            id_
            for id_, each in snapshot.segments.items()
            if each.file.is_beyond_repair() or self._lacks.is_hopeless(id_)
        )
        return self._kept(snapshot, folders, lost=frozenset(lost))

    def name(self, view: View) -> int:
        """A number for `recall`. For a user with folders it is random, and counts no commits."""
        if not view.folders.restricted:
            return view.manifest.number
        return self._token(secrets.randbits(_NONCE_BITS), view.snapshot, view.folders)

    def recall(self, caller: Caller, token: int) -> View:
        """Raises StaleError if its lease has ended, or the user's folders have changed since."""
        folders, nonce = self._users.folders(caller), token % (1 << _NONCE_BITS)
        for snapshot in reversed(self._leased()):
            number = snapshot.manifest.number
            if token == (self._token(nonce, snapshot, folders) if folders.restricted else number):
                return self.of(snapshot, folders)
        raise StaleError(CHANGED)

    def _token(self, nonce: int, snapshot: Snapshot, folders: Folders) -> int:
        named = repr((nonce, snapshot.manifest.number, folders)).encode()
        mac = hashlib.blake2b(named, key=self._key, digest_size=_MAC_BYTES).digest()
        return 1 << 62 | int.from_bytes(mac, "big") << _NONCE_BITS | nonce
