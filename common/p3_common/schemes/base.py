"""The interface of a scheme, named after the paper's four algorithms.

Keys, indexes and trapdoors are plain bytes, so they can be stored or sent to a worker as they are.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from p3_common.formats.blob import Blob
from p3_common.schemes.claims import Claims
from p3_common.schemes.corpus import Corpus
from p3_common.text.terms import Phrase

ROOT_BYTES = 32


@dataclass(frozen=True, repr=False)
class MasterKey:
    """Never leaves the owner, except in a backup."""

    secret: bytes


@dataclass(frozen=True, repr=False)
class IndexKey:
    """Enough to build one segment's index. Under `hardened`, it says nothing of any other."""

    secret: bytes


@dataclass
class Work:
    """Counts what a search costs, and lets it be stopped."""

    checkpoint: Callable[[], None] = lambda: None
    """Call at least every 50 ms or so. It may wait for a turn, or raise to end the search."""
    candidates: int = 0
    """Documents, of those searched among, that the lists proposed."""
    pairings: int = 0
    proposed: Sequence[int] = ()
    """Documents that will most likely match, once the pairings have had their say."""
    claims: Claims = field(default_factory=Claims)
    """The segments of one search may share these."""
    is_light: bool = False
    """Whether all that remains is likely to be one of the `claims`."""
    hides_others: bool = False
    """Whether the counts must say nothing of the documents that are not searched among."""


class Index(Protocol):
    """One segment's secure index, open for searching from many threads."""

    def query(self, trapdoor: bytes, among: NDArray[np.bool_], work: Work) -> Iterator[list[int]]:
        """Query: the documents d with among[d] that match, each once, in batches as found.

        A malformed trapdoor raises InputError. Damage to any byte that the answer depends on
        raises IntegrityError, and never changes the answer.
        """

    def begin(
        self, trapdoor: bytes, among: NDArray[np.bool_], work: Work
    ) -> Iterator[list[int]] | None:
        """Do the quick part of `query` now, and give the rest, or None if nothing can match."""

    def sift(self, trapdoors: list[bytes], work: Work) -> list[bytes]:
        """At least those of these that match a document, in order, found by reads made at once."""


class Scheme(Protocol):
    """Safe to share between threads, and may cache what it derives from keys."""

    name: str
    warning: str | None
    """One line for users, if the scheme should not guard real data."""
    verifiable: bool
    """Whether an index ends with its Merkle root, against which a search checks all it reads."""

    def key_gen(self, options: Mapping[str, str]) -> MasterKey:
        """KeyGen. An unknown or bad option raises InputError."""

    def options(self, master: MasterKey) -> dict[str, str]:
        """The options that the key was made with, defaults included."""

    def index_key(self, master: MasterKey, segment_id: bytes) -> IndexKey: ...

    def index_gen(self, key: IndexKey, corpus: Corpus) -> Iterator[bytes]:
        """IndexGen, in pieces of a few MiB. The index holds any public parameters it needs."""

    def trapdoor_gen(
        self, master: MasterKey, segment_ids: Sequence[bytes], phrase: Phrase
    ) -> list[bytes]:
        """TrapdoorGen: a fresh trapdoor for each segment, which finds no list in another."""

    def open_index(self, blob: Blob, root: bytes = b"") -> Index:
        """Load and verify the index's small tables, or raise IntegrityError.

        Given its `root`, a verifiable index trusts nothing else, so the blob may be hostile. What
        a query then reads depends only on the index, the trapdoor and `among`.
        """
