"""Makes a segment's field sections. index.py says what they hold."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import chain

import numpy as np

from p3_common.text.field_names import MOST_FIELDS, key_of
from p3_owner.collection.fields import index
from p3_owner.collection.fields.index import INCOMPLETE, PREFIX
from p3_owner.collection.fields.readings import READING, readings_of
from p3_owner.collection.words.arrays import pack, width_for
from p3_owner.collection.words.sorted_words import SortedWords
from p3_readers import Fields

_REGIONAL = (".csv", ".tsv", ".tab", ".xls")
"""The last is often text or HTML under that name."""

_Column = tuple[list[int], list[str]]
"""Rising documents, and the value of each."""


def field_sections(documents: Sequence[Fields | None], files: Sequence[str]) -> dict[str, bytes]:
    """A document's fields are None if they are unread."""
    by_name = _by_name(documents)
    if len(by_name) > MOST_FIELDS:
        by_name = _by_name(_within_limit(documents, files))
    incomplete = sorted(set(by_name.pop(INCOMPLETE[0], ([], []))[0]))
    labels = {
        f"{key}\t{' '.join(name.split())}\t{number}".encode(): column
        for number, (name, column) in enumerate(by_name.items())
        if (key := key_of(name))
    }
    columns = [labels[label] for label in sorted(labels)]
    distinct = [list(dict.fromkeys(values)) for _, values in columns]
    texts = list(map(_joined, distinct))
    holders = np.fromiter(chain.from_iterable(own for own, _ in columns), np.uint32)
    places = np.fromiter(chain.from_iterable(map(_places, columns, distinct)), np.uint32)
    readings = np.concatenate([np.zeros(0, READING), *map(readings_of, distinct)])
    sizes = [
        (len(c[0]), len(d), len(text)) for c, d, text in zip(columns, distinct, texts, strict=True)
    ]
    unread = [number for number, fields in enumerate(documents) if fields is None]
    spelt = b"".join(label + b"\n" for label in sorted(labels))
    return {
        **SortedWords.word_sections(PREFIX, spelt, len(documents)),
        index.STARTS: np.cumsum([(0, 0, 0), *sizes], axis=0).astype("<i8").tobytes(),
        index.HOLDERS: pack(holders, width_for(len(documents))),
        index.PLACES: pack(places, width_for(int(places.max(initial=0)))),
        index.VALUES: b"".join(texts),
        **{f"{PREFIX}/{name}": readings[name].tobytes() for name in READING.names or ()},
        index.FILES: b"".join(map(cache(_file_number), files if columns else ())),
        index.CUT: np.array(incomplete, "<u4").tobytes(),
        index.UNREAD: np.array(unread, "<u4").tobytes(),
    }


def _by_name(documents: Sequence[Fields | None]) -> dict[str, _Column]:
    columns: dict[str, _Column] = defaultdict(lambda: ([], []))
    for number, fields in enumerate(documents):
        for name, value in fields or ():
            holders, values = columns[name]
            holders.append(number)
            values.append(value)
    return columns


def _within_limit(documents: Sequence[Fields | None], files: Sequence[str]) -> list[Fields | None]:
    """Each file keeps its commonest fields, so that no file's depend on another's."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for fields, file in zip(documents, files, strict=True):
        counts[file].update(dict(fields or ()).keys())
    kept = {
        file: {name for name, _ in sorted(own.items(), key=_commonest_first)[:MOST_FIELDS]}
        for file, own in counts.items()
        if len(own) > MOST_FIELDS
    }
    return [
        tuple(field if field[0] in kept[file] else INCOMPLETE for field in fields)
        if fields and file in kept
        else fields
        for fields, file in zip(documents, files, strict=True)
    ]


def _commonest_first(counted: tuple[str, int]) -> tuple[int, str]:
    return -counted[1], counted[0]


def _places(column: _Column, distinct: list[str]) -> Sequence[int]:
    if len(distinct) == len(column[1]):
        return range(len(distinct))
    return list(map(dict(zip(distinct, range(len(distinct)), strict=True)).__getitem__, column[1]))


def _joined(values: list[str]) -> bytes:
    if (joined := "\0".join(values)).count("\0") >= len(values):
        joined = "\0".join(value.replace("\0", " ") for value in values)
    return joined.encode(errors="replace")


def _file_number(file: str) -> bytes:
    is_regional = file.lower().endswith(_REGIONAL)
    return bytes([is_regional]) + hashlib.sha256(file.encode()).digest()[:7]
