"""What the Rust kernel and its Python twin both provide.

Arguments and results are packed arrays. Integers are little-endian u32 unless said otherwise, keys
and scalars take 32 bytes, and a link record is (out u16, in u16). Bad bytes raise ValueError.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import Protocol

KEY_BYTES = 32
SCALAR_BYTES = 32
G1_BYTES = 48
"""Compressed, since the index is made of these."""
G2_BYTES = 192
"""Uncompressed, which saves the cloud a square root for each word and segment."""
WEIGHT_BYTES = 16
VALUE_BYTES = 32
LINK_BYTES = 4
SALT_BYTES = 15
PAYLOAD_BYTES = 10 * G1_BYTES
BLOCK_BYTES = PAYLOAD_BYTES + 16


class Verdict(IntEnum):
    """What the links say of one document."""

    ABSENT = 0
    LIKELY = 1
    """Each link value of the proposal occurs once in the document's lists."""
    DOUBTFUL = 2


class Kernel(Protocol):
    def g1_powers(self, factors: Sequence[tuple[bytes, bytes]], wide_table: bool) -> bytes:
        """For each k, g1 ^ Π scalars[indices[k]], over all the (scalars, indices) of `factors`.

        The wide table is twice as fast, but takes 94 MB and under a second to build once.
        """

    def g2_powers(self, scalars: bytes) -> bytes:
        """g2 ^ s for each scalar."""

    def check_g2(self, points: bytes) -> None:
        """Raise unless each point is in G2 and is not the identity."""

    def all_aligned(self, taus: bytes, points: bytes, weights: bytes) -> bool:
        """Whether e(c[i][d], τ_i) = e(c[0][d], τ_0) for every word i and proposal d.

        `points` holds c row by row. `weights` holds one random weight for each equation, so it
        lacks row 0. The equations are folded into one product of len(τ) pairings.
        """

    def pairing_values(self, taus: bytes, places: bytes, points: bytes) -> bytes:
        """A digest of e(points[k], τ[places[k]]) for each k, to compare within one kernel."""

    def link_key(self, link_seed: bytes, list_key: bytes) -> bytes:
        """K_vw: the list key of w, enciphered with AES-256 under the link seed of v."""

    def link_values(self, link_seeds: bytes, list_keys: bytes, pairs: bytes) -> bytes:
        """The link record PRF(K_vw, d, j) for each (v, w, d, j). Fastest if sorted by (v, w)."""

    def walk_links(self, key: bytes, document: int, left: bytes, right: bytes, mask: int) -> bytes:
        """PRF(key, document, j) for j = 0, 1, … while `left` has its out and `right` its in."""

    def propose(
        self,
        keys: Sequence[bytes],
        documents: bytes,
        counts: Sequence[bytes],
        links: Sequence[bytes],
        mask: int,
    ) -> bytes:
        """For each document, a Verdict and then one linked occurrence of each adjacent word.

        Word i has counts[i][k] link records in the k-th document, all joined in links[i].
        keys[i] is the link key from word i to word i + 1.
        """

    def block_keys(self, list_keys: bytes, salt: bytes) -> tuple[bytes, bytes]:
        """Each list's label key, and its seal key: AES-256 under K_w of the salt and 0, 1, 2, 3."""

    def block_labels(self, label_keys: bytes, blocks: bytes) -> bytes:
        """The u64 label of each (list, block number)."""

    def seal_blocks(self, seal_keys: bytes, blocks: bytes, payloads: bytes) -> bytes:
        """Each payload, sealed with AES-256-GCM as that (list, block number)."""

    def find_blocks(self, labels: bytes, label_keys: bytes, spans: bytes) -> bytes:
        """Where the blocks under each (list, start, length) are in the sorted u64 `labels`.

        Gives an i64 for each block, or -1 if it is missing. A block is not given twice in a row.
        """

    def open_spans(self, seal_keys: bytes, spans: bytes, sealed: bytes) -> bytes:
        """The bytes of each span, from the blocks that `find_blocks` named."""
