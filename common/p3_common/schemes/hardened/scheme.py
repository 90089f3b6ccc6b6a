"""The four algorithms of the hardened scheme. docs/internals/scheme.md is their specification."""

import secrets
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

from p3_common.errors import InputError, IntegrityError
from p3_common.formats.blob import Blob
from p3_common.formats.prf import derive
from p3_common.kernel import Kernel, default_kernel
from p3_common.kernel.interface import KEY_BYTES
from p3_common.schemes.base import Index, IndexKey, MasterKey
from p3_common.schemes.corpus import Corpus
from p3_common.schemes.hardened.index_gen import index_gen
from p3_common.schemes.hardened.keys import SegmentKeys
from p3_common.schemes.hardened.layout import MOST_CHECK_BITS
from p3_common.schemes.hardened.query import HardenedIndex
from p3_common.schemes.hardened.stock import Stock
from p3_common.schemes.hardened.trapdoor import trapdoor_gen
from p3_common.text.terms import Phrase

_CACHED_SEGMENTS = 1024


class HardenedScheme:
    name = "hardened"
    warning: str | None = None
    verifiable = True

    def __init__(self, kernel: Kernel | None = None, check_bits: int = MOST_CHECK_BITS) -> None:
        """Tests cut `check_bits`, to show that the answer to a phrase does not rest on them."""
        self._kernel = kernel or default_kernel()
        self._stock = Stock(self._kernel)
        self._check_bits = check_bits
        self._segment_keys = lru_cache(_CACHED_SEGMENTS)(
            lambda master, segment_id: SegmentKeys(self.index_key(master, segment_id))
        )

    def key_gen(self, options: Mapping[str, str]) -> MasterKey:
        if options:
            raise InputError(
                f"The hardened scheme takes no options. Leave out {', '.join(sorted(options))}."
            )
        return MasterKey(secrets.token_bytes(KEY_BYTES))

    def options(self, master: MasterKey) -> dict[str, str]:
        return {}

    def index_key(self, master: MasterKey, segment_id: bytes) -> IndexKey:
        if len(master.secret) != KEY_BYTES:
            raise IntegrityError(
                "The master key is not one of the hardened scheme. Restore it from a backup."
            )
        return IndexKey(derive(master.secret, "hardened/segment", segment_id))

    def index_gen(self, key: IndexKey, corpus: Corpus) -> Iterator[bytes]:
        return index_gen(self._kernel, SegmentKeys(key), corpus, self._check_bits)

    def trapdoor_gen(
        self, master: MasterKey, segment_ids: Sequence[bytes], phrase: Phrase
    ) -> list[bytes]:
        segments = [self._segment_keys(master, each) for each in segment_ids]
        return trapdoor_gen(self._kernel, self._stock, segments, phrase)

    def open_index(self, blob: Blob, root: bytes = b"") -> Index:
        return HardenedIndex(self._kernel, blob, root)
