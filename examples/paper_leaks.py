"""What one honest trapdoor of the `paper` scheme shows the cloud.

    python examples/paper_leaks.py

The cloud below has a stored index and one trapdoor (Y, C, ψ) for a two-word phrase. It has no key,
and it breaks no hard problem, so a larger τ changes nothing.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from p3_common.formats.blob import MemoryBlob
from p3_common.schemes.corpus import Corpus
from p3_common.schemes.paper import PaperScheme
from p3_common.schemes.paper.curve import Group, Point
from p3_common.schemes.paper.engines import pair_each
from p3_common.schemes.paper.knn import inner_products
from p3_common.schemes.paper.layout import StoredIndex
from p3_common.schemes.paper.pairing import FixedPairing, Value, times
from p3_common.schemes.paper.trapdoor import Trapdoor
from p3_common.text.packed_words import Words
from p3_common.text.terms import Phrase

NOTES = (
    "the patient had a heart attack on the way to the clinic",
    "the attack on the server came from the clinic",
    "a strong heart is the best thing a patient can have",
    "the server keeps the notes of the clinic",
)
LONGEST_DOCUMENT = 1000


@dataclass(frozen=True)
class CloudView:
    documents: list[list[int]]
    """Each document in order, with a number in place of each word."""
    lists: int
    keywords: int
    padding_entries: int


def owner(documents: Sequence[Sequence[str]], phrase: Sequence[str]) -> tuple[bytes, bytes]:
    """An honest index, and an honest trapdoor."""
    scheme, segment = PaperScheme(), b"example"
    master = scheme.key_gen({"tau": "128", "eta": "2"})
    corpus = Corpus.of([Words.of([words]) for words in documents])
    index = b"".join(scheme.index_gen(scheme.index_key(master, segment), corpus))
    [trapdoor] = scheme.trapdoor_gen(master, [segment], Phrase(tuple(phrase), (0, 1)))
    return index, trapdoor


def location_table(group: Group, c: Point, psi: Point) -> dict[Value, int]:
    """Finding 1: e(E(l), ψ) = e(C, ψ)^l, and l is small enough to look up."""
    value = step = FixedPairing(group, psi)(c)
    table = {}
    for location in range(1, LONGEST_DOCUMENT + 1):
        table[value] = location
        value = times(group, value, step)
    return table


def keyword_numbers(index: StoredIndex, trapdoor: Trapdoor) -> list[int]:
    """Finding 2: Y·Z = f(π(w)) is the same for all lists of one keyword, searched for or not."""
    numbers: dict[bytes, int] = {}
    products = inner_products(trapdoor.keywords[0], index.keywords)
    return [numbers.setdefault(product.tobytes(), len(numbers)) for product in products]


def curious_cloud(stored: bytes, received: bytes) -> CloudView:
    index = StoredIndex(MemoryBlob(stored))
    trapdoor = Trapdoor.parse(received, index.group, index.d)
    if trapdoor.psi is None:
        raise ValueError("only the trapdoor of a phrase holds C and ψ")
    table = location_table(index.group, trapdoor.intervals[0], trapdoor.psi)
    keywords = keyword_numbers(index, trapdoor)

    lists = range(len(keywords))
    bodies = index.bodies(lists)
    words: dict[bytes, dict[int, int]] = defaultdict(dict)
    padding = 0
    for number, entries in zip(lists, index.entries(lists), strict=True):
        for entry in entries:
            values = pair_each("gmpy2", index.group, trapdoor.psi, bodies[number][entry.span])
            locations = [table[value] for value in values if value in table]
            padding += not locations
            words[entry.identifier] |= dict.fromkeys(locations, keywords[number])
    documents = [[word for _, word in sorted(words[name].items())] for name in index.documents]
    return CloudView(documents, len(lists), len(set(keywords)), padding)


def main() -> None:
    documents = [note.split() for note in NOTES]
    view = curious_cloud(*owner(documents, ["heart", "attack"]))
    print('After one search for "heart attack", the cloud has:')
    print(f"- recovered {sum(map(len, view.documents))} of {sum(map(len, documents))} locations,")
    print(f"  and unmasked {view.padding_entries} padding entries;")
    print(f"- linked {view.lists} lists into {view.keywords} keywords.")
    print("So it holds each document, under a word-for-word substitution:")
    for words, numbers in zip(documents, view.documents, strict=True):
        print("\nowner ", *(f"{word:7}" for word in words))
        print("cloud ", *(f"#{number:<6}" for number in numbers))


if __name__ == "__main__":
    main()
