"""P3 as Shen, Ma, Zhu, Du and Xu printed it. docs/internals/paper.md maps it to this code."""

from collections.abc import Iterator, Mapping, Sequence

from p3_common.formats.blob import Blob
from p3_common.schemes.base import Index, IndexKey, MasterKey
from p3_common.schemes.corpus import Corpus
from p3_common.schemes.paper.indexing import index_gen
from p3_common.schemes.paper.keys import Keys, parse_keys
from p3_common.schemes.paper.query import PaperIndex
from p3_common.schemes.paper.trapdoor import trapdoor_gen
from p3_common.text.terms import Phrase

__all__ = ["PaperScheme"]


class PaperScheme:
    name = "paper"
    warning: str | None = (
        "The paper scheme is for study only: one phrase search shows the cloud the location of "
        "every word in every document."
    )
    verifiable = False

    def key_gen(self, options: Mapping[str, str]) -> MasterKey:
        return MasterKey(Keys.generate(options).to_bytes())

    def options(self, master: MasterKey) -> dict[str, str]:
        return parse_keys(master.secret).options()

    def index_key(self, master: MasterKey, segment_id: bytes) -> IndexKey:
        return IndexKey(parse_keys(master.secret).for_segment(segment_id).to_bytes())

    def index_gen(self, key: IndexKey, corpus: Corpus) -> Iterator[bytes]:
        return index_gen(parse_keys(key.secret), corpus)

    def trapdoor_gen(
        self, master: MasterKey, segment_ids: Sequence[bytes], phrase: Phrase
    ) -> list[bytes]:
        keys = parse_keys(master.secret)
        return [
            trapdoor_gen(keys.for_segment(segment_id), phrase).to_bytes(keys.bgn.group)
            for segment_id in segment_ids
        ]

    def open_index(self, blob: Blob, root: bytes = b"") -> Index:
        return PaperIndex(blob)
