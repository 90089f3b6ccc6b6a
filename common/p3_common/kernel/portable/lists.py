"""The `once` and `more` lists of pieces: their keys and their entries."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain

from p3_common.kernel.interface import KEY_BYTES, LONGEST_PIECE, TOKEN_BYTES, Table
from p3_common.kernel.portable.packed import prf, record, records, rows
from p3_common.kernel.portable.table import Entry, Pages

_WORD_BYTES = LONGEST_PIECE * TOKEN_BYTES


def piece_keys(secret: bytes, tokens: bytes) -> bytes:
    words = records(tokens, _WORD_BYTES)
    if not 0 < len(words) <= LONGEST_PIECE:
        raise ValueError("a piece has one to four words")
    fingerprint = 0
    for place, word in enumerate(words):
        fingerprint ^= int.from_bytes(record(word, TOKEN_BYTES, place), "little")
    keyed = prf(secret)
    return b"".join(
        keyed(fingerprint << 32 | len(words) << 16 | purpose << 8 | half).to_bytes(16, "little")
        for purpose in range(4)
        for half in range(2)
    )


def build_table(
    table: Table, secret: bytes, tokens: bytes, occurrences: bytes, seeds: bytes
) -> bytes:
    pages = Pages(table)
    draw, fill = map(prf, records(seeds, KEY_BYTES))
    text = rows(occurrences, "<4I")
    words = [record(tokens, _WORD_BYTES, word) for word, *_ in text]
    if len(text) > table.slots or any(
        d >= table.documents or s >= table.slots for _, d, _, s in text
    ):
        raise ValueError("an index is past the end of its table")

    pieces: dict[bytes, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for start, (first, last) in enumerate(zip(text, text[table.words - 1 :], strict=False)):
        _, document, location, _ = first
        if last[1:3] == (document, location + table.words - 1):
            pieces[b"".join(words[start : start + table.words])][document].append(start)

    def entered(starts: list[int], key: bytes, slot_key: bytes) -> Iterator[Entry]:
        keyed, slots_keyed = prf(key), prf(slot_key)
        for number, start in enumerate(starts):
            contents = text[start][1]
            for place, (*_, slot) in enumerate(text[start : start + table.words]):
                contents |= slot << pages.document_bits + place * pages.slot_bits
            if table.words == 1:
                contents ^= pages.slot_mask(slots_keyed, number)
            bucket, check, mask = pages.blank(keyed, number)
            yield Entry(bucket, check, contents ^ mask)

    entries: list[Entry] = []
    for piece, by_document in pieces.items():
        once, more, once_slots, more_slots = records(piece_keys(secret, piece), KEY_BYTES)
        drawn = [sorted(starts, key=draw) for starts in by_document.values()]
        entries += entered([starts[0] for starts in drawn], once, once_slots)
        if others := [start for starts in drawn for start in starts[1:]]:
            entries += entered(others, more, more_slots)
    unused = range(table.slots - len(entries))
    return pages.pack(chain(entries, (pages.blank(fill, number) for number in unused)))
