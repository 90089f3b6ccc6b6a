"""What the Rust kernel and its Python twin both provide.

docs/internals/scheme.md gives the stored bytes.

Arguments and results are packed arrays. Integers are little-endian u32 unless said otherwise, and
keys and scalars take 32 bytes. Bad bytes raise ValueError.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

KEY_BYTES = 32
SCALAR_BYTES = 32
G1_BYTES = 48
"""Compressed, since half of the index is made of these."""
G2_BYTES = 192
"""Uncompressed, which saves the cloud a square root for each word and segment."""
WEIGHT_BYTES = 8
VALUE_BYTES = 32
LONGEST_PIECE = 4
TOKEN_BYTES = 12
"""A word has one secret token for each place in a piece."""
PAGE_BYTES = 1024
PAGE_HEAD_BITS = 80
DIGEST_BYTES = 32
FANOUT = PAGE_BYTES // DIGEST_BYTES


class Table(NamedTuple):
    """The shape of the table that holds the lists of all pieces of one length."""

    words: int
    documents: int
    slots: int
    """Also the number of entries, and of buckets."""
    check_bits: int
    home_pages: int
    """The pages that buckets are spread over. The few others take what overflows the last."""
    pages: int
    salt: int


def bits_below(count: int) -> int:
    """How many bits hold any number under `count`."""
    return max(count - 1, 0).bit_length()


class Kernel(Protocol):
    def g1_powers(self, factors: Sequence[tuple[bytes, bytes]], wide_table: bool) -> bytes:
        """For each k, g1 ^ Π scalars[indices[k]], over all the (scalars, indices) of `factors`.

        The wide table is twice as fast, but takes 94 MB and under a second to build once.
        """

    def g2_powers(self, scalars: bytes) -> bytes:
        """g2 ^ s for each scalar."""

    def all_aligned(self, taus: bytes, points: bytes, weights: bytes) -> bool:
        """Whether Π_i e(c_i, τ_i) = 1 for every row c of `points`.

        Each row has a random u64 weight, by which the rows are folded into len(τ) pairings.
        """

    def pairing_values(self, taus: bytes, points: bytes) -> bytes:
        """A digest of Π_i e(c_i, τ_i) for each row c of `points`, to compare within one kernel."""

    def piece_keys(self, secret: bytes, tokens: bytes) -> bytes:
        """From its words' tokens, a piece's keys: `once`, `more`, and the slot key of each."""

    def build_table(
        self, table: Table, secret: bytes, tokens: bytes, occurrences: bytes, seeds: bytes
    ) -> bytes:
        """The table's pages, from each (word, document, location, slot) in the order of the text.

        `tokens` has those of every word. Of the two keys in `seeds`, the first shuffles a piece's
        occurrences within each document, and the second gives the fill.
        """

    def home_pages(self, table: Table, key: bytes, numbers: bytes) -> bytes:
        """As i64, the first page that may hold each of these entries of the list."""

    def find_entries(
        self, table: Table, keys: bytes, numbers: bytes, pages: bytes
    ) -> tuple[bytes, bytes]:
        """Look for entry numbers[k] of a list in pages[k].

        Gives a row (number, document, slots…) for all that have its address and unmask in range,
        and each k for which the next page must be tried too. `keys` is the list's key. For a
        single word its slot key may follow, without which the rows have no slot.
        """

    def page_digests(self, pages: bytes) -> bytes:
        """BLAKE2b-256 of each page."""

    def tree_reads(self, leaves: int, offsets: bytes, length: int) -> bytes:
        """As i64, where the pages are stored that hold and prove `length` bytes at each offset.

        The i64 `offsets` count the bytes of the leaves alone. `length` is at most a page.
        """

    def tree_check(
        self, leaves: int, offsets: bytes, length: int, pages: bytes, top: bytes
    ) -> bytes:
        """Those bytes, if the `pages` that `tree_reads` named all descend from the `top` node."""
