"""The text of the body, a header, a footer, or all notes of one kind."""

import re
from dataclasses import dataclass
from itertools import islice

from p3_readers.characters.symbol_fonts import is_symbol_font, shown
from p3_readers.characters.text_builder import SUPERSCRIPT, TextBuilder
from p3_readers.office.docx.fields import Field
from p3_readers.office.docx.styles import Formatting, Styles, formatting_of
from p3_readers.office.parts import Element, Package, attribute, local_name

# A fallback repeats its text box for older programs, and a property change holds old formatting.
_SKIPPED = {"del", "moveFrom", "Fallback", "rPrChange", "pPrChange", "tabs"}
_FIELDS = {"tc", "tbl", "footnote", "endnote", "comment"}
_ASIDES = {"txbxContent", "rt"}
_CHARACTERS = {"tab": "\t", "ptab": "\t", "br": "\n", "cr": "\n", "noBreakHyphen": "-"}
_FORM_DATA = {"listEntry", "result", "default", "checkBox"}
_BY_FONT = re.compile("([\x00-\x7f]+)|[^\x00-\x7f]+")
_PRIVATE = re.compile("[\uf021-\uf0ff]")


@dataclass
class _Paragraph:
    formatting: Formatting
    is_deleted: bool = False

    @property
    def end(self) -> str:
        """A drop cap is a paragraph of its own, before the rest of its word."""
        runs_on = self.is_deleted or self.formatting.get("dropCap") in ("drop", "margin")
        return "" if runs_on else "\n"


class Stories:
    def __init__(self, builder: TextBuilder, styles: Styles) -> None:
        self._builder = builder
        self._styles = styles
        self._paragraphs = [_Paragraph({})]
        self._runs: list[Formatting] = [{}]
        self._open_fields: list[Field] = []
        self.has_unknown_symbols = False

    def read(self, package: Package, part: str) -> None:
        skipping = 0
        for event, element in package.walk(part):
            name = local_name(element)
            if name in _SKIPPED:
                if event == "start" and not skipping and _deletes_paragraph_mark(element):
                    self._paragraphs[-1].is_deleted = True
                skipping += 1 if event == "start" else -1
            elif not skipping:
                (self._start if event == "start" else self._end)(name, element)
        self._builder.end_field()

    def _start(self, name: str, element: Element) -> None:
        if name == "r":
            self._runs.append(dict(self._paragraphs[-1].formatting))
        elif name == "p":
            self._paragraphs.append(_Paragraph(self._styles.of_paragraph()))
        elif name in ("rFonts", "vertAlign", "rStyle"):
            if _ancestors(element)[:2] == ["rPr", "r"]:  # Else it is for the paragraph's mark.
                is_style = name == "rStyle"
                style = self._styles.of_run(attribute(element, "val")) if is_style else {}
                self._runs[-1] |= style | formatting_of(element)
        elif name == "pStyle":
            self._paragraphs[-1].formatting = self._styles.of_paragraph(attribute(element, "val"))
        elif name == "framePr":
            self._paragraphs[-1].formatting |= formatting_of(element)
        elif name == "fldSimple" or (
            name == "fldChar" and attribute(element, "fldCharType") == "begin"
        ):
            self._open_fields.append(Field(attribute(element, "instr")))
        elif name in _FORM_DATA and self._open_fields:
            self._open_fields[-1].take(name, element)
        elif name in _FIELDS:
            self._builder.end_field()
        elif name in _ASIDES:
            self._builder.begin_aside()
        elif name == "docPr":
            self._builder.add_aside(element.get("descr", ""))
        elif name in ("num", "den", "sup"):  # The parts of a formula are separate numbers.
            self._builder.write(" ")

    def _end(self, name: str, element: Element) -> None:
        if name == "t":
            self._write(_BY_FONT.sub(self._in_its_font, element.text or ""))
        elif name == "r":
            self._runs.pop()
        elif name == "p":
            self._builder.write(self._paragraphs.pop().end)
        elif name in _CHARACTERS:
            self._builder.write(_CHARACTERS[name])
        elif name in ("sym", "symEx"):
            code = min(int(attribute(element, "char") or "20", 16), 0x10FFFF)
            self._write(self._shown(chr(code), attribute(element, "font")))
        elif name in _FIELDS:
            self._builder.end_field()
        elif name in _ASIDES:
            self._builder.end_aside()
        elif not self._open_fields:
            return
        elif name == "instrText":
            self._open_fields[-1].instruction += element.text or ""
        elif name == "fldSimple" or (
            name == "fldChar" and attribute(element, "fldCharType") == "end"
        ):
            self._write(self._open_fields.pop().unwritten_text(self._runs[-1].get("ascii", "")))

    def _write(self, text: str) -> None:
        if text and self._open_fields:
            self._open_fields[-1].has_result = True
        is_raised = self._runs[-1].get("vertAlign") == "superscript"
        self._builder.write(text.translate(SUPERSCRIPT) if is_raised else text)

    def _in_its_font(self, piece: re.Match[str]) -> str:
        """A run names one font for ASCII and one for the rest."""
        ascii_font, other_font = (self._runs[-1].get(slot, "") for slot in ("ascii", "hAnsi"))
        if piece[1] or (_PRIVATE.match(piece[0]) and not is_symbol_font(other_font)):
            return self._shown(piece[0], ascii_font)
        return self._shown(piece[0], other_font)

    def _shown(self, text: str, font: str) -> str:
        if is_symbol_font(font):
            return shown(text, font)
        if _PRIVATE.search(text) or (font in self._styles.symbol_fonts and text.strip()):
            self.has_unknown_symbols = True
        return text


def _ancestors(element: Element) -> list[str]:
    return [local_name(ancestor) for ancestor in islice(element.iterancestors(), 3)]


def _deletes_paragraph_mark(element: Element) -> bool:
    return local_name(element) in ("del", "moveFrom") and _ancestors(element) == ["rPr", "pPr", "p"]
