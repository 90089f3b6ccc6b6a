"""Query, step 2: what the pairings are asked about proposals."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from p3_common.kernel import Kernel
from p3_common.kernel.interface import G1_BYTES, G2_BYTES, WEIGHT_BYTES, Claim
from p3_common.schemes.base import Work
from p3_common.schemes.hardened.layout import Numbers
from p3_common.schemes.hardened.lists import Entries
from p3_common.schemes.hardened.storage import Storage
from p3_common.schemes.hardened.trapdoor import Run, malformed


def bisect(
    kernel: Kernel, taus: bytes, points: bytes, documents: Numbers, work: Work
) -> Iterator[Numbers]:
    """Those of the documents whose rows of points the pairings prove."""
    work.checkpoint()
    words = len(taus) // G2_BYTES
    work.pairings += words
    if _all_hold(kernel, [_claim(taus, points, len(documents))]):
        yield documents
    elif half := len(documents) // 2:
        middle = G1_BYTES * words * half
        yield from bisect(kernel, taus, points[:middle], documents[:half], work)
        yield from bisect(kernel, taus, points[middle:], documents[half:], work)


def put_off(
    storage: Storage, run: Run, once: Entries, documents: list[int], work: Work
) -> Callable[[], list[int]]:
    """Claims a few documents at their `once` entries, in a check that other segments can share.

    The function gives the documents that are then proven. Any of the others may still match.
    """
    slots: dict[int, list[int]] = {document: [] for document in documents}
    for piece in run.pieces:
        entries = {row[0]: row[1:] for row in once[piece.once].tolist() if row[0] in slots}
        slots = {
            document: known[: piece.start] + entries[document]
            for document, known in slots.items()
            if known[piece.start :] == entries[document][: len(known) - piece.start]
        }
    if not slots:
        return list
    points = storage.points([slot for own in slots.values() for slot in own])
    claim = _claim(run.taus, points, len(slots))
    holds = work.claims.add(claim, partial(_all_hold, storage.kernel))
    work.pairings += len(run.taus) // G2_BYTES
    work.is_light = True
    return lambda: list(slots) if holds() else []


def _claim(taus: bytes, points: bytes, rows: int) -> Claim:
    return Claim(taus, points, secrets.token_bytes(WEIGHT_BYTES * rows))


def _all_hold(kernel: Kernel, claims: Sequence[Claim]) -> bool:
    try:
        return kernel.all_aligned(claims)
    except ValueError:
        raise malformed() from None  # The points were checked, so the fault is in τ.
