"""A positional inverted index with no encryption and no compression."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench.paper.method import DOCUMENT_NUMBER_BYTES, Outcome, Searcher
from p3_common.schemes.corpus import Corpus


class PlainMethod:
    def build(self, corpus: Corpus, index: Path) -> None:
        # Places run on through the segment, and skip one between two documents.
        documents = np.repeat(np.arange(corpus.documents), np.diff(corpus.starts))
        places = (np.arange(len(documents)) + documents).astype(np.uint32)
        with index.open("wb") as file:
            np.savez(
                file,
                vocabulary=np.frombuffer(b" ".join(corpus.vocabulary), np.uint8),
                ends=np.bincount(corpus.word_ids).cumsum(),
                places=places[np.argsort(corpus.word_ids, kind="stable")],
                starts=corpus.starts + np.arange(len(corpus.starts)),
            )

    def open(self, index: Path) -> Searcher:
        with np.load(index) as stored:
            vocabulary = stored["vocabulary"].tobytes().decode().split()
            lists = np.split(stored["places"].astype(np.int64), stored["ends"][:-1])
            starts = stored["starts"]
        places = dict(zip(vocabulary, lists, strict=False))

        def find(words: Sequence[str]) -> list[int]:
            if not all(word in places for word in words):
                return []
            (offset, rarest), *others = sorted(enumerate(words), key=lambda w: len(places[w[1]]))
            found = places[rarest] - offset
            for offset, word in others:
                nearest = places[word].take(places[word].searchsorted(found + offset), mode="clip")
                found = found[nearest == found + offset]
            documents: list[int] = np.unique(starts.searchsorted(found, "right") - 1).tolist()
            return documents

        def search(words: Sequence[str]) -> Outcome:
            outcome = Outcome()
            with outcome.search.running():
                outcome.documents = find(words)
            sent = len(" ".join(words).encode())
            outcome.message_bytes = sent + DOCUMENT_NUMBER_BYTES * len(outcome.documents)
            return outcome

        return search
