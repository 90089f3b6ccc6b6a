"""The project's two schemes, and conjunctive search, which is `paper` without recognition."""

import mmap
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from bench.paper.method import DOCUMENT_NUMBER_BYTES, Outcome, Searcher
from p3_common import schemes
from p3_common.formats.blob import MemoryBlob
from p3_common.schemes.base import MasterKey, Work
from p3_common.schemes.corpus import Corpus
from p3_common.text.terms import Phrase


class SchemeMethod:
    def __init__(
        self, name: str, options: Mapping[str, str], documents: int, *, conjunctive: bool = False
    ) -> None:
        self._name, self._options, self._conjunctive = name, options, conjunctive
        self._everything = np.ones(documents, np.bool_)

    def build(self, corpus: Corpus, index: Path) -> None:
        scheme = schemes.load(self._name)
        key = scheme.index_key(self._master(index), index.name.encode())
        with index.open("wb") as file:
            file.writelines(scheme.index_gen(key, corpus))

    def open(self, index: Path) -> Searcher:
        scheme, master = schemes.load(self._name), self._master(index)
        with index.open("rb") as file:
            mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        opened = scheme.open_index(MemoryBlob(memoryview(mapped)))

        def search(words: Sequence[str]) -> Outcome:
            outcome, work = Outcome(), Work()
            phrase = Phrase(tuple(words), None if self._conjunctive else tuple(range(len(words))))
            with outcome.trapdoor.running():
                [trapdoor] = scheme.trapdoor_gen(master, [index.name.encode()], phrase)
            with outcome.search.running():
                batches = list(opened.query(trapdoor, self._everything, work))
            outcome.documents = sorted(document for batch in batches for document in batch)
            outcome.message_bytes = len(trapdoor) + DOCUMENT_NUMBER_BYTES * len(outcome.documents)
            outcome.pairings = work.pairings
            return outcome

        return search

    def _master(self, index: Path) -> MasterKey:
        """Kept beside the indexes, so that a resumed run can search them."""
        path = index.with_name("master.key")
        if not path.exists():
            draft = path.with_suffix(".draft")
            draft.write_bytes(schemes.load(self._name).key_gen(self._options).secret)
            draft.replace(path)
        return MasterKey(path.read_bytes())
