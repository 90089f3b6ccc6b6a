"""What the Rust kernel and its Python twin both provide.

docs/internals/scheme.md gives the stored bytes.

Arguments and results are packed arrays. Integers are little-endian u32 unless said otherwise, and
keys and scalars take 32 bytes. Bad bytes raise ValueError.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

ORDER = 0x73EDA753299D7D483339D80809A1D80553BDA402FFFE5BFEFFFFFFFF00000001
"""Of the groups of BLS12-381."""
KEY_BYTES = 32
SCALAR_BYTES = 32
WIDE_BYTES = 48
"""129 bits more than a scalar, so that reducing it leaves no measurable bias."""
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


class Tree(NamedTuple):
    """An index's pages. The kernel uses none before it has checked that it descends from `top`."""

    leaves: int
    top: bytes
    source: memoryview | Callable[[bytes], bytes]
    """The stored bytes, or what gives the page at each i64 offset. Its errors are passed on."""


class Probe(NamedTuple):
    """Some entries of one list."""

    table: Table
    first_page: int
    keys: bytes
    """The list's key. For a single word its slot key may follow, or else rows have no slot."""
    numbers: bytes


class Claim(NamedTuple):
    """That Π_i e(c_i, τ_i) = 1 for every row c of `points`."""

    taus: bytes
    points: bytes
    weights: bytes
    """A random u64 for each row, by which the rows are folded into len(τ) pairings."""


def bits_below(count: int) -> int:
    """How many bits hold any number under `count`."""
    return max(count - 1, 0).bit_length()


class Kernel(Protocol):
    def number_words(
        self, documents: Sequence[bytes], field_jump: int
    ) -> tuple[list[bytes], bytes, bytes]:
        """The distinct words as they come, then each occurrence's word and then its location.

        Blanks part a document's words. After a "|", locations rise by `field_jump` in place of 1.
        """

    def derive_each(self, secret: bytes, name: bytes, values: Sequence[bytes]) -> bytes:
        """WIDE_BYTES of BLAKE2b of each value, keyed by `secret` and personalised by `name`."""

    def reduced(self, wide: bytes) -> bytes:
        """Each number of WIDE_BYTES as a scalar: its remainder by ORDER, or 1 in place of 0."""

    def g1_powers(self, factors: Sequence[tuple[bytes, bytes]], wide_table: bool) -> bytes:
        """For each k, g1 ^ Π scalars[indices[k]], over all the (scalars, indices) of `factors`.

        The wide table is twice as fast, but takes 94 MB and about a second to build once. A small
        job does not wait for that.
        """

    def g2_powers(self, scalars: bytes) -> bytes:
        """g2 ^ s for each scalar."""

    def all_aligned(self, claims: Sequence[Claim]) -> bool:
        """Whether all hold, by one product. No two may have related τ."""

    def weighted_sums(self, words: int, points: bytes, weights: bytes) -> bytes:
        """The points that `all_aligned` pairs: Σ weight · point of each column, or a lone row."""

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

    def page_digests(self, pages: bytes) -> bytes:
        """BLAKE2b-256 of each page."""

    def read_ranges(self, tree: Tree, offsets: bytes, length: int) -> bytes:
        """`length` bytes, at most a page, from each i64 offset. Offsets count the leaves alone."""

    def probe(
        self, tree: Tree, probes: Sequence[Probe], wanted: bytes
    ) -> list[tuple[bytes, list[int]]]:
        """Each probe's entries, up to the first of its numbers that has none.

        All that has an entry's address and unmasks in range counts as that entry. First come the
        rows (document, slots…) of the documents whose byte in `wanted` is set, and then the lowest
        document of each number, wanted or not.
        """
