"""Other engines, in this process. Each function builds an index and gives its search."""

import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import tantivy

from bench.questions import text_of
from bench.speed.timing import NoAnswerError, Searcher
from p3_common.text.words import split

_FINDEX_BATCH = 25  # Larger batches pass SQLite's limit on variables.


def fts5_of(texts: Iterable[str]) -> sqlite3.Connection:
    """Unencrypted, contentless and in memory. The rows of its table `texts` count from 0."""
    database = sqlite3.connect(":memory:")
    database.execute("CREATE VIRTUAL TABLE texts USING fts5(body, content='')")
    with database:
        database.executemany("INSERT INTO texts (rowid, body) VALUES (?, ?)", enumerate(texts))
    return database


def fts5(paths: Sequence[Path], scratch: Path) -> Searcher:
    database = fts5_of(map(text_of, paths))
    names = [path.name for path in paths]
    statement = "SELECT rowid FROM texts WHERE texts MATCH ?"
    return lambda phrase: [names[row] for (row,) in database.execute(statement, [f'"{phrase}"'])]


def tantivy_in_memory(paths: Sequence[Path], scratch: Path) -> Searcher:
    """Unencrypted, with its default tokenizer."""
    builder = tantivy.SchemaBuilder()
    builder.add_text_field("body")
    builder.add_text_field("name", stored=True, tokenizer_name="raw")
    index = tantivy.Index(builder.build())
    writer = index.writer()
    for path in paths:
        writer.add_document(tantivy.Document(name=path.name, body=text_of(path)))
    writer.commit()
    writer.wait_merging_threads()
    index.reload()
    searcher = index.searcher()

    def search(phrase: str) -> list[str]:
        hits = searcher.search(index.parse_query(f'"{phrase}"', ["body"]), len(paths)).hits
        return [searcher.doc(address)["name"][0] for _, address in hits]

    return search


def findex_with_positions(paths: Sequence[Path], scratch: Path) -> Searcher:
    """Encrypted. It stores each word's positions by document, which the client intersects."""
    from cloudproof_findex import Findex, Key, Location

    index = Findex.new_with_sqlite_interface(Key.random(), "bench", str(scratch / "findex.db"))
    for start in range(0, len(paths), _FINDEX_BATCH):
        batch: dict[Any, Any] = {}
        for number, path in enumerate(paths[start : start + _FINDEX_BATCH], start):
            positions = defaultdict(list)
            for position, word in enumerate(split(text_of(path))):
                positions[word].append(position)
            for word, places in positions.items():
                batch.setdefault(Location.from_bytes(_packed(number, places)), []).append(word)
        index.add(batch)

    def search(phrase: str) -> list[str]:
        words = split(phrase)
        try:
            found = index.search(list(set(words)))
        except Exception:  # It has no error class of its own.
            raise NoAnswerError from None
        lists = [dict(_unpacked(bytes(value)) for value in found.get(word, ())) for word in words]
        return [
            paths[number].name
            for number in set(lists[0]).intersection(*lists)
            if set.intersection(*(_starts(each[number], i) for i, each in enumerate(lists)))
        ]

    return search


def _packed(number: int, places: list[int]) -> bytes:
    return np.array([number, *places], "<u4").tobytes()


def _unpacked(value: bytes) -> tuple[int, bytes]:
    return int.from_bytes(value[:4], "little"), value[4:]


def _starts(places: bytes, offset: int) -> set[int]:
    return set((np.frombuffer(places, "<i4") - offset).tolist())


PEERS: dict[str, Callable[[Sequence[Path], Path], Searcher]] = {
    "FTS5": fts5,
    "tantivy": tantivy_in_memory,
    **({"Findex": findex_with_positions} if find_spec("cloudproof_findex") else {}),
}
