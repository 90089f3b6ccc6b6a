"""The font table, which says what the bytes of the text mean."""

import codecs
from collections import defaultdict
from dataclasses import dataclass

_SYMBOLS = 2
_CODE_PAGES = (
    {0: 1252, 161: 1253, 162: 1254, 163: 1258, 177: 1255, 178: 1256, 186: 1257, 204: 1251}
    | {128: 932, 129: 949, 130: 1361, 134: 936, 136: 950, 222: 874, 238: 1250, 254: 437, 255: 850}
    | {77: 10000, 78: 932, 79: 949, 80: 936, 81: 950, 88: 10029, 89: 10007}
)
"""By a font's character set."""
_CODECS = {10000: "mac_roman", 10007: "mac_cyrillic", 10029: "mac_latin2", 20127: "cp1252"}
_DOCUMENT_PAGES = {"mac": 10000, "pc": 437, "pca": 850}


@dataclass
class Font:
    name: str = ""
    charset: int | None = None
    code_page: int | None = None


class Fonts:
    def __init__(self) -> None:
        self.table: dict[int, Font] = defaultdict(Font)
        self.default = 0
        self.has_undecodable = False
        self._code_page = 1252

    def learn(self, word: str, number: int, font: int) -> None:
        if word == "fcharset":
            self.table[font].charset = number
        elif word == "cpg":
            self.table[font].code_page = number
        elif word == "deff":
            self.default = number
        elif word == "ansicpg" and number:
            self._code_page = number
        elif word in _DOCUMENT_PAGES:
            self._code_page = _DOCUMENT_PAGES[word]

    def name(self, font: int) -> str:
        return self.table[font].name.partition(";")[0].strip()

    def decode(self, content: bytes, font: int) -> str:
        charset, page = self.table[font].charset, self.table[font].code_page
        if charset == _SYMBOLS or content.isascii():
            return content.decode("latin-1")
        page = page or _CODE_PAGES.get(-1 if charset is None else charset, self._code_page)
        try:
            codec = codecs.lookup(_CODECS.get(page, f"cp{page}")).name
        except LookupError:
            codec = "ascii"
        text = content.decode(codec, "replace")
        self.has_undecodable |= "\ufffd" in text
        return text
