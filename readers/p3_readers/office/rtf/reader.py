"""The text of an RTF document, as it reads with all tracked changes accepted."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field

from p3_common.errors import LimitError
from p3_readers.base import Notice, ReadOptions, WholeFile
from p3_readers.characters.text_builder import TextBuilder, well_formed
from p3_readers.markup.reader import read_html
from p3_readers.office.parts import EMBEDDED_NOTICE
from p3_readers.office.rtf.fonts import Fonts
from p3_readers.office.rtf.tokens import tokens
from p3_readers.office.runs import spelled, symbol_of_field

_DEEPEST = 10_000
_CHARACTERS = (
    dict.fromkeys(["line", "sect", "page", "column", "\n", "\r"], "\n")
    | dict.fromkeys(["tab", "emspace", "enspace", "qmspace", "~", "mnum", "mden", "msup"], " ")
    | {"_": "-", "emdash": "—", "endash": "–", "bullet": "•", "chpgn": " "}
    | {"lquote": "‘", "rquote": "’", "ldblquote": "“", "rdblquote": "”"}
)
_ASIDES = {"footnote", "annotation", "shptxt", "dptxbxtext"} | {
    place + pages for place in ("header", "footer") for pages in ("", "l", "r", "f")
}
_SKIPPED = {
    *("colortbl", "stylesheet", "info", "pict", "listtext", "pntext", "pn", "xe", "tc", "sp"),
    *("nonshppict", "shprslt", "nonesttables", "objdata", "listtable", "revtbl", "filetbl"),
    *("ftnsep", "ftnsepc", "aftnsep", "aftnsepc", "mmathPict", "mmathPr"),
}
_ENTERED = {"shpinst", "do", "ud", "formfield", "moMath", "moMathPara", "shp", "shpgrp", "fldrslt"}
"""These are read although a star says that a reader may pass over them."""
_COLLECTED = {"fonttbl", "fldinst", "ffl"}


@dataclass
class _Field:
    instruction: str = ""
    choices: list[str] = field(default_factory=list)
    chosen: dict[str, int] = field(default_factory=dict)


@dataclass
class _Group:
    """What a group inherits, and what ends with it."""

    field: _Field
    destination: str = "text"
    font: int | None = None
    raised: bool = False
    deleted: bool = False
    is_drop_cap: bool = False
    is_rtf_only: bool = False
    """Where RTF wraps HTML, this is no part of the HTML."""
    stand_ins: int = 1
    """How many characters follow a Unicode character for the sake of older readers."""
    ends: str = ""


def read_rtf(content: bytes, options: ReadOptions) -> Iterator[WholeFile | Notice]:
    reader = _Reader(TextBuilder(options.max_bytes))
    reader.read(content)
    if reader.outer:
        yield Notice("It ends early, so some of it may be missing.")
    if reader.fonts.has_undecodable:
        yield Notice("Some characters are damaged and left out.")
    if reader.has_embedded:
        yield EMBEDDED_NOTICE
    if reader.html:
        reader.builder.add_aside(*read_html(well_formed("".join(reader.html)), options).fields())
    yield WholeFile(reader.builder.finish())


class _Reader:
    def __init__(self, builder: TextBuilder) -> None:
        self.builder = builder
        self.fonts = Fonts()
        self.outer: list[_Group] = []
        self.has_embedded = False
        self.html: list[str] | None = None
        """The HTML that Outlook wrapped in this RTF, as [MS-OXRTFEX] describes."""
        self._group = _Group(_Field())
        self._to_skip = 0
        self._high_surrogate = 0

    def read(self, content: bytes) -> None:
        pending = bytearray()  # The bytes of one character may come as several tokens.
        starred = False
        for token in tokens(content):
            if isinstance(token, bytes):
                if self._group.destination != "skipped":
                    pending += token[self._to_skip :]
                self._to_skip = max(0, self._to_skip - len(token))
                continue
            if pending:
                self._write(self.fonts.decode(bytes(pending), self._font))
                pending.clear()
            word, number = token
            if word in ("{", "}"):
                self._to_skip = 0
                (self._open if word == "{" else self._close)()
            elif self._to_skip and word != "u":
                self._to_skip -= 1
            elif self._group.destination != "skipped" and word != "*":
                self._control(word, number, starred)
            starred = word == "*"
        if self.outer:
            self._write(self.fonts.decode(bytes(pending), self._font))

    @property
    def _font(self) -> int:
        return self.fonts.default if self._group.font is None else self._group.font

    def _open(self) -> None:
        if len(self.outer) > _DEEPEST:
            raise LimitError(f"Its groups are nested more than {_DEEPEST:,} deep. Save it again.")
        self.outer.append(self._group)
        self._group = copy(self._group)
        self._group.ends = ""

    def _close(self) -> None:
        ended = self._group
        if ended.ends == "aside":
            self.builder.end_aside()
        if self.outer:
            self._group = self.outer.pop()
        if ended.ends == "field" and (shown := self._computed(ended.field)):
            self._write(shown, is_spelled=True)

    def _computed(self, field: _Field) -> str | None:
        """What a field shows in place of its stored result."""
        if field.choices:
            for index in (field.chosen.get("ffres"), field.chosen.get("ffdefres"), 0):
                if index is not None and 0 <= index < len(field.choices):
                    return field.choices[index]
        return symbol_of_field(field.instruction, self.fonts.name(self._font))

    def _control(self, word: str, number: int | None, starred: bool) -> None:
        group = self._group
        if word == "u" and number is not None:
            self._unicode(number & 0xFFFF)
        elif word == "fromhtml":
            self.html = self.html or []
        elif word == "htmltag" and self.html is not None:
            group.destination, group.font, group.is_rtf_only = word, -1, False
        elif word == "htmlrtf":
            group.is_rtf_only = number != 0
        elif word == "par":
            self._write("" if group.is_drop_cap else "\n")
        elif word in _CHARACTERS:
            self._write(_CHARACTERS[word])
        elif word in ("cell", "nestcell", "row", "trowd"):
            self.builder.end_field()
        elif word in _ASIDES and not group.ends:
            group.ends, group.raised, group.is_drop_cap = "aside", False, False
            self.builder.begin_aside()
        elif word in _COLLECTED:
            group.destination = word
            group.field.choices += [""] * (word == "ffl")
        elif word == "field" and not group.ends:
            group.ends, group.field = "field", _Field()
        elif word in ("ffres", "ffdefres"):
            group.field.chosen[word] = number or 0
        elif word == "fldrslt" and self._computed(group.field):
            group.destination = "skipped"
        elif word in ("upr", "ud"):  # The same text twice, and then in Unicode.
            group.destination = "text" if word == "ud" else "stand-in"
        elif word in _SKIPPED or (starred and word not in _ENTERED and word != "cs"):
            group.destination = "skipped"
            self.has_embedded |= word == "objdata"
        else:
            self._format(word, number)

    def _format(self, word: str, number: int | None) -> None:
        group = self._group
        match word:
            case "f":
                group.font = number
            case "plain":
                group.font, group.raised, group.deleted = None, False, False
            case "super" | "up":
                group.raised = number != 0
            case "nosupersub" | "sub":
                group.raised = False
            case "deleted" | "mvf":
                group.deleted = number != 0
            case "pard" | "dropcapli":
                group.is_drop_cap = bool(number)
            case "uc":
                group.stand_ins = max(0, number or 0)
            case _:
                self.fonts.learn(word, number or 0, self._font)

    def _unicode(self, code: int) -> None:
        self._to_skip = self._group.stand_ins
        high, self._high_surrogate = self._high_surrogate, 0
        if 0xD800 <= code < 0xDC00:
            self._high_surrogate = code
        elif high and 0xDC00 <= code < 0xE000:
            self._write(chr(0x10000 + ((high - 0xD800) << 10) + code - 0xDC00))
        else:
            self._write(chr(code))

    def _write(self, text: str, is_spelled: bool = False) -> None:
        group = self._group
        match group.destination:
            case "text" | "htmltag" if self.html is not None:
                if not group.is_rtf_only:
                    self.html.append(
                        text.replace("<", "&lt;") if group.destination == "text" else text
                    )
            case "text" if not group.deleted:
                font = "" if is_spelled else self.fonts.name(self._font)
                self.builder.write(spelled(text, font, group.raised))
            case "fonttbl":
                font_entry = self.fonts.table[self._font]
                font_entry.name = (font_entry.name + text)[:100]
            case "fldinst":
                group.field.instruction = (group.field.instruction + text)[:200]
            case "ffl" if group.field.choices:
                group.field.choices[-1] += text
