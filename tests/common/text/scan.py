"""Random documents and queries, and a plain scan that answers them without the product's code.

A text is a list of (what stands before, word), and ends with (what follows the last word, "").
"""

import re
from dataclasses import dataclass

import Stemmer

WORDS = re.findall(
    r"\S+",
    """rib ribs ribz fracture fractured fractures fractrue facture cardiac cardiacs cardio card
    cards hiv inr 2 5 2.5 mg 5mg 2.5mg mgs 10000 10001 häuser haus""",
)
PREFIXES = ["ca*", "card*", "cardi*", "fr*", "rib*", "mg*", "5m*", "5mg*", "10*", "zz*"]
BETWEEN = [" "] * 9 + [" \n ", "+ ", "- ", " >", " < ", ", ", "-"]
EDGES = [""] * 6 + ["+", ">", "-"]


def written(text):
    return "".join(before + word for before, word in text)


def _text(chooser, words):
    before = [chooser.choice(EDGES), *chooser.choices(BETWEEN, k=len(words) - 1)]
    return [*zip(before, words, strict=True), (chooser.choice(EDGES), "")]


def draw_document(chooser):
    """Its fields."""
    lengths = [chooser.randint(1, 9) for _ in range(chooser.randint(1, 2))]
    return [_text(chooser, chooser.choices(WORDS, k=length)) for length in lengths]


def draw_phrase(chooser, documents, anywhere):
    """A piece of a document, with some of its words and signs changed."""
    field = chooser.choice(chooser.choice(documents))
    start = chooser.randrange(len(field) - 1)
    piece = field[start : min(start + chooser.choice([1, 2, 2, 3, 5]), len(field) - 1)]
    phrase = []
    for place, (before, word) in enumerate(piece):
        luck = chooser.random()
        if luck < 0.2:
            word = next((p for p in PREFIXES if word.startswith(p[:-1])), chooser.choice(PREFIXES))
        elif luck < 0.4:
            word = chooser.choice([other for other in WORDS if other[0] == word[0]])
        elif luck < 0.6 and 0 < place < len(piece) - 1 and not anywhere:
            word = "*"
        if chooser.random() < 0.3:
            before = chooser.choice(BETWEEN if place else EDGES)
        if word == "5mg" and luck > 0.7:
            phrase += [(before, "5"), (" ", "mg")]
        else:
            phrase.append((before, word))
    return [*phrase, (chooser.choice(EDGES), "")]


@dataclass
class Asked:
    any_of: list
    all_of: list
    none_of: list
    words: bool
    loose: bool
    literal: bool
    language: str

    @classmethod
    def draw(cls, chooser, documents):
        words, loose, literal = (chooser.random() < odds for odds in (0.3, 0.5, 0.35))
        counts = chooser.choice([1, 1, 2]), chooser.choice([0, 0, 0, 1]), chooser.choice([0, 0, 1])
        groups = ([draw_phrase(chooser, documents, words) for _ in range(n)] for n in counts)
        return cls(*groups, words, loose, literal, chooser.choice(["english", "english", "german"]))

    def arguments(self):
        phrase, *others = map(written, self.any_of)
        return {
            "phrase": phrase,
            "or_": others,
            "and_": list(map(written, self.all_of)),
            "not_": list(map(written, self.none_of)),
            "words": self.words,
            "loose": self.loose,
            "literal": self.literal,
        }

    def holds(self, fields):
        def has(phrase):
            return all(self._found(part, fields) for part in self._parts(phrase))

        return (
            any(map(has, self.any_of))
            and all(map(has, self.all_of))
            and not any(map(has, self.none_of))
        )

    def wants(self, highlighted):
        """Whether these words, signs aside, are a match of something that was asked for."""
        words = re.findall(r"\w+(?:\.\d\w*)?", highlighted)
        field = [*((" ", word) for word in words), ("", "")]
        relaxed = Asked([], [], [], self.words, self.loose, False, self.language)
        parts = [part for phrase in self.any_of + self.all_of for part in relaxed._parts(phrase)]
        return any(relaxed._found(part, [field]) for part in parts)

    def _parts(self, phrase):
        """Each is a list of texts, one of which must be found."""
        if not self.words:
            return [[phrase]]
        parts = []
        for place, (before, word) in enumerate(phrase[:-1]):
            after = phrase[place + 1][0]
            if place:
                before = re.split(r"\s+", before, maxsplit=1)[-1]
            if place < len(phrase) - 2:
                after = re.split(r"\s+", after)[0]
            joined = [self._joined(phrase, first) for first in (place - 1, place) if first >= 0]
            parts.append([[(before, word), (after, "")]])
            parts[-1] += [[(before, "!" + each), (after, "")] for each in joined if each]
        return parts

    def _found(self, part, fields):
        places = [(field, start) for field in fields for start in range(len(field))]
        return any(self._at(text, 0, *place) for text in part for place in places)

    def _at(self, phrase, i, field, j):
        (typed_signs, typed), (signs, word) = phrase[i], field[j]
        if self.literal:
            typed_signs, signs = "".join(typed_signs.split()), "".join(signs.split())
            open_before, open_after = i == 0 or phrase[i - 1][1] == "*", typed in ("", "*")
            if open_before and not open_after and not signs.endswith(typed_signs):
                return False
            if open_after and not open_before and not signs.startswith(typed_signs):
                return False
            if not (open_before or open_after) and signs != typed_signs:
                return False
        if not typed or not word:
            return not typed
        if self._stands_for(typed.lstrip("!"), word) and self._at(phrase, i + 1, field, j + 1):
            return True
        if (joined := self._joined(phrase, i)) and self._stands_for(joined, word):
            return self._at(phrase, i + 2, field, j + 1)
        apart = re.fullmatch(r"([\d.]+)([a-z]+|[a-z]{2,}\*)", typed)
        return bool(
            self.loose
            and apart
            and word == apart[1]
            and self._stands_for(apart[2], field[j + 1][1])
            and not (self.literal and field[j + 1][0].strip())
            and self._at(phrase, i + 1, field, j + 2)
        )

    def _joined(self, phrase, i):
        number, (between, unit) = phrase[i][1], phrase[i + 1]
        is_quantity = re.fullmatch(r"[\d.]+", number) and unit[:1].isalpha()
        return (
            self.loose and is_quantity and not (self.literal and between.strip()) and number + unit
        )

    def _stands_for(self, typed, word):
        typed, word = typed.replace("ä", "a"), word.replace("ä", "a")
        if typed.endswith("*"):
            return word.startswith(typed[:-1])
        if typed == word or not self.loose:
            return typed == word
        stem = Stemmer.Stemmer(self.language).stemWord
        may_slip = sum(map(str.isalpha, typed)) >= 5
        same_numbers = re.findall(r"[\d.]+", typed) == re.findall(r"[\d.]+", word)
        return stem(typed) == stem(word) or (may_slip and same_numbers and _slip(typed, word))


def _slip(typed, word):
    def dropping(text):
        return [text[:i] + text[i + 1 :] for i in range(len(text))]

    swapped = [typed[:i] + typed[i + 1] + typed[i] + typed[i + 2 :] for i in range(len(typed) - 1)]
    changed = len(typed) == len(word) and sum(map(str.__ne__, typed, word)) == 1
    return changed or word in swapped or word in dropping(typed) or typed in dropping(word)
