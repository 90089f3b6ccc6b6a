"""Word indexes of given texts, without a file."""

from p3_common.schemes.corpus import Corpus
from p3_common.text.packed_words import Words
from p3_common.text.words import split
from p3_owner.collection.segments import vocabulary
from p3_owner.collection.words.index import WordIndex


class Held(dict):
    """Sections in memory."""

    def size(self, name):
        return len(self[name])

    def read(self, name):
        return self[name]

    def read_part(self, name, start, stop):
        return self[name][start:stop]

    def derived(self, name, make):
        if name not in self:
            self[name] = make()
        return self[name]


def vocabulary_of(documents):
    """Each document is a list of fields, and each field a list of words."""
    return vocabulary.of(Corpus.of([Words.of(fields) for fields in documents]))


def index_of(words):
    return WordIndex(Held(WordIndex.sections("text", words)), "text")


def index_of_texts(texts):
    return index_of(vocabulary_of(map(split, text.fields()) for text in texts))
