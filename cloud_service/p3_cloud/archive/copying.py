"""Copies a collection from one store to another, so that the target is whole at every moment."""

import hashlib
from collections.abc import Callable, Iterator

from p3_cloud.archive.objects import Archive, ArchiveReader, manifest_name
from p3_cloud.archive.segments import object_name
from p3_cloud.stores.base import Reader, Store
from p3_common.errors import InputError, IntegrityError, StaleError, UnavailableError
from p3_common.formats.manifest import Manifest, SegmentEntry

# Names the collection that a target was given, since a copy cut short has no manifest to tell by.
_CLAIM = "copies/collection"
_READ_BYTES = 16 << 20
_ROUNDS = 5


def copy_collection(source: Reader, target: Store, tell: Callable[[str], None]) -> Manifest:
    """Copy the latest manifest's segments, and then that manifest, which is given back."""
    origin, destination = ArchiveReader(source), Archive(target)
    verified: set[bytes] = set()
    for _ in range(_ROUNDS):
        number, data = origin.latest()
        if not number:
            raise InputError(
                "The source holds no collection. Name the bucket's prefix, or the folder that "
                "holds `manifests`."
            )
        manifest = Manifest.decode(data)
        _claim(destination, manifest)
        present = destination.segment_sizes()
        try:
            for place, entry in enumerate(manifest.segments, 1):
                if entry.id in verified:
                    continue
                done = present.get(entry.id) == entry.size and _is_intact(target, entry)
                if not done:
                    with origin.reading(manifest):
                        _copy_segment(source, target, entry)
                verified.add(entry.id)
                outcome = "was there" if done else "copied"
                tell(f"Segment {place} of {len(manifest.segments)}: {outcome}, digest verified.")
        except StaleError:
            continue  # A merge took a segment away, so follow the later manifest.
        destination.publish(data, b"")
        return manifest
    raise UnavailableError("The source kept being reorganised. Stop the owner, and copy again.")


def _claim(destination: Archive, manifest: Manifest) -> None:
    another = InputError("The target belongs to another collection. Choose an empty one.")
    number, data = destination.latest()
    if number and Manifest.decode(data).collection != manifest.collection:
        raise another
    store = destination.store
    if not store.create(_CLAIM, manifest.collection) and store.get(_CLAIM) != manifest.collection:
        raise another
    if number > manifest.number:
        raise InputError(
            f"The target is at manifest {number}, later than the source's {manifest.number}. "
            "Check the direction, or choose an empty target."
        )
    if number == manifest.number and hashlib.sha256(data).digest() != manifest.digest:
        raise InputError(
            f"The two stores hold different versions of {manifest_name(number)}. "
            "Choose an empty target."
        )


def _copy_segment(source: Reader, target: Store, entry: SegmentEntry) -> None:
    def checked() -> Iterator[bytes]:
        digest = hashlib.sha256()
        for chunk in _chunks(source, entry):
            digest.update(chunk)
            yield chunk
        if digest.digest() != entry.digest:
            raise IntegrityError(
                f"Segment {entry.id.hex()} is damaged in the source. Run `p3 check --full`."
            )

    target.put(object_name(entry.id), checked())
    if not _is_intact(target, entry):
        raise IntegrityError(
            f"Segment {entry.id.hex()} was damaged on its way into the target. Copy again."
        )


def _is_intact(store: Reader, entry: SegmentEntry) -> bool:
    digest = hashlib.sha256()
    for chunk in _chunks(store, entry):
        digest.update(chunk)
    return digest.digest() == entry.digest


def _chunks(store: Reader, entry: SegmentEntry) -> Iterator[bytes]:
    name = object_name(entry.id)
    blob = store.open(name)
    try:
        for offset in range(0, blob.size, _READ_BYTES):
            yield from blob.read([(offset, min(_READ_BYTES, blob.size - offset))])
    finally:
        store.forget(name)
