"""Word documents, as they read with all tracked changes accepted.

python-docx is not used because it passes over insertions, text boxes, content controls and notes.
"""

from collections.abc import Iterator

from p3_common.errors import too_large
from p3_owner.extraction.base import Notice, ReadNested, ReadOptions, WholeFile
from p3_owner.extraction.office import (
    DRAWINGS,
    EMBEDDED,
    EMBEDDED_NOTICE,
    Element,
    Package,
    attribute,
    local_name,
)
from p3_owner.extraction.text_builder import SUPERSCRIPT, TextBuilder

_STORIES = ("header", "footer", "footnotes", "endnotes", "comments")
# A fallback repeats its text box for older programs, and a property change holds old formatting.
_SKIPPED = {"del", "moveFrom", "Fallback", "rPrChange", "pPrChange", "tabs"}
_FIELDS = {"tc", "tbl", "footnote", "endnote", "comment"}
_ASIDES = {"txbxContent", "rt"}
_CHARACTERS = {"tab": "\t", "ptab": "\t", "br": "\n", "cr": "\n", "noBreakHyphen": "-"}
_SYMBOL_FONT = str.maketrans(
    "abgdezhqiklmnxoprstufcywABGDEZHQIKLMNXOPRSTUFCYW",
    "αβγδεζηθικλμνξοπρστυφχψωΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ",
)


def read_docx(
    package: Package, options: ReadOptions, read_nested: ReadNested
) -> Iterator[WholeFile | Notice]:
    if package.unpacked_bytes > options.max_bytes:
        raise too_large(options.max_bytes, "Unpacked, it")
    builder = TextBuilder(options.max_bytes)
    main = package.main_part()
    _Story(builder).read(package, main)
    links = dict.fromkeys(package.links(main).values())
    for kind, part in links:
        if kind in _STORIES:
            _Story(builder).read(package, part)
        elif kind in DRAWINGS:
            builder.add_aside(*package.drawn_texts(part))
        elif kind in ("aFChunk", "afChunk"):  # Report generators paste in HTML this way.
            with package.open(part) as chunk:
                text, notices = read_nested(part, chunk.read(), None)
            builder.add_aside(*text.fields())
            yield from (Notice(f"An inserted part: {notice.message}") for notice in notices)
    if any(link.kind in EMBEDDED for link in links):
        yield EMBEDDED_NOTICE
    yield WholeFile(builder.finish())


class _Story:
    """The body, a header, a footer, or all notes of one kind."""

    def __init__(self, builder: TextBuilder) -> None:
        self._builder = builder
        self._raised = False
        self._paragraph_ends: list[str] = []

    def read(self, package: Package, part: str) -> None:
        skipping = 0
        for event, element in package.walk(part):
            name = local_name(element)
            if name in _SKIPPED:
                if event == "start" and not skipping and _deletes_paragraph_mark(element):
                    self._paragraph_ends[-1] = ""
                skipping += 1 if event == "start" else -1
            elif not skipping:
                (self._start if event == "start" else self._end)(name, element)
        self._builder.end_field()

    def _start(self, name: str, element: Element) -> None:
        if name == "r":
            self._raised = False
        elif name == "p":
            self._paragraph_ends.append("\n")
        elif name == "vertAlign":
            self._raised = attribute(element, "val") == "superscript"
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
            text = element.text or ""
            self._builder.write(text.translate(SUPERSCRIPT) if self._raised else text)
        elif name == "p":
            self._builder.write(self._paragraph_ends.pop())
        elif name in _CHARACTERS:
            self._builder.write(_CHARACTERS[name])
        elif name == "sym":
            self._builder.write(_symbol(element))
        elif name in _FIELDS:
            self._builder.end_field()
        elif name in _ASIDES:
            self._builder.end_aside()


def _deletes_paragraph_mark(element: Element) -> bool:
    around = [local_name(ancestor) for ancestor in element.iterancestors()][:3]
    return local_name(element) in ("del", "moveFrom") and around == ["rPr", "pPr", "p"]


def _symbol(element: Element) -> str:
    """Insert Symbol spells the μ of μg as an m in the Symbol font."""
    character = chr(int(attribute(element, "char") or "0", 16) & 0xFF)
    if attribute(element, "font") == "Symbol" and ord(character) in _SYMBOL_FONT:
        return character.translate(_SYMBOL_FONT)
    return " "
