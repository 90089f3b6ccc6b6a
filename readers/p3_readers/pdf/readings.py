"""Places that can be read in more than one way, such as a hyphen at the end of a line.

The likeliest reading stands in the text. Each other one becomes a short field of its own, with
the words around it, so that a phrase is found either way.
"""

import re
from collections.abc import Iterator
from functools import cached_property

MARKERS = "\ufdd0\ufdd1\ufdd2"
"""Unicode keeps these for a program's own use."""

_OPEN, _OR, _CLOSE = tuple(MARKERS)
_CHOICE = re.compile(f"{_OPEN}([^{_OPEN}{_CLOSE}]*){_CLOSE}")
_CONTEXT_WORDS = 10
_CONTEXT = 20 * _CONTEXT_WORDS
_WORD = re.compile(r"\w+")
_WORD_START = re.compile(r"\w*")
_COMPOUND = re.compile(r"[-‐‑](?<=\w.)(?=\w)")


def either(*readings: str) -> str:
    """Stands for one of these, the likeliest first, until `Readings` settles it."""
    return _OPEN + _OR.join(map(likeliest, readings)) + _CLOSE


def likeliest(text: str) -> str:
    return _CHOICE.sub(lambda choice: choice[1].partition(_OR)[0], text) if _OPEN in text else text


class Readings:
    """Settles the choices in a document's pages by how it spells the same words elsewhere."""

    def __init__(self, pages: list[str]) -> None:
        self._source = "".join(pages)
        self._choices: list[tuple[int, int, list[str]]] = []
        """Where the chosen reading lies in the settled text, and the other readings."""
        self.pages: list[str] = []
        offset = length = 0
        for page in pages:
            pieces, done = [], 0
            for choice in _CHOICE.finditer(page):
                chosen, *others = self._rank(choice, offset)
                pieces += [page[done : choice.start()], chosen]
                length += choice.start() - done + len(chosen)
                self._choices.append((length - len(chosen), length, others))
                done = choice.end()
            self.pages.append("".join(pieces) + page[done:])
            length += len(page) - done
            offset += len(page)

    def others(self) -> Iterator[str]:
        text = "".join(self.pages)
        choices = [choice for choice in self._choices if choice[2]]
        for number, (start, end, others) in enumerate(choices):
            low, high = _around(text, start, end)
            for other in others:
                yield text[low:start] + other + text[end:high]
            # One phrase may hold two such places.
            for next_start, next_end, next_others in choices[number + 1 : number + 2]:
                if next_end < high:
                    between = others[0] + text[end:next_start] + next_others[0]
                    yield text[low:start] + between + text[next_end:high]

    def _rank(self, choice: re.Match[str], offset: int) -> list[str]:
        start, end = offset + choice.start(), offset + choice.end()
        left = _word_start(self._source[max(start - 40, 0) : start][::-1])[::-1]
        right = _word_start(self._source[end : end + 40])
        readings = choice[1].split(_OR)
        if not left + right or not all(
            re.fullmatch(r"-?[^\W\d¹²³⁰-⁹]*", each) for each in readings
        ):
            if readings == ["", " "] and self._has(right) and not self._has(left + right):
                return readings[::-1]
            return readings
        return [each for each in readings if self._has(left + each + right)] or readings

    def _has(self, word: str) -> bool:
        return word.casefold() in (self._compounds if "-" in word else self._words)

    @cached_property
    def _certain(self) -> str:
        """With a letter for each choice, so that the pieces around it do not count as words."""
        return _CHOICE.sub("ǂ", self._source).casefold()

    @cached_property
    def _words(self) -> set[str]:
        return set(_WORD.findall(" ".join(set(self._certain.split()))))

    @cached_property
    def _compounds(self) -> set[str]:
        text = self._certain
        return {
            _word_start(text[max(at - 40, 0) : at][::-1])[::-1]
            + "-"
            + _word_start(text[at + 1 : at + 41])
            for at in (hyphen.start() for hyphen in _COMPOUND.finditer(text))
        }


def _word_start(text: str) -> str:
    found = _WORD_START.match(text)
    return found[0] if found else ""


def _around(text: str, start: int, end: int) -> tuple[int, int]:
    """Whole words only, since a piece of one would be found as a word."""
    low, high = max(start - _CONTEXT, 0), min(end + _CONTEXT, len(text))
    before = [low + gap.end() for gap in re.finditer(r"\s+", text[low:start])]
    after = [end + gap.start() for gap in re.finditer(r"\s+", text[end:high])]
    before = [0] * (low == 0) + before or [low]
    after = after + [high] * (high == len(text)) or [high]
    return before[-_CONTEXT_WORDS - 1 :][0], after[: _CONTEXT_WORDS + 1][-1]
