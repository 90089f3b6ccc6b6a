"""HTML and XML."""

import re
from collections.abc import Mapping

from lxml import etree

from p3_common.errors import InputError
from p3_common.text.searchable import Text
from p3_owner.extraction.base import ReadOptions
from p3_owner.extraction.text_builder import SUPERSCRIPT, TextBuilder

_BLOCKS = re.compile(
    "address|article|aside|blockquote|body|br|button|center|dd|details|dialog|dir|div|dl|dt"
    "|fieldset|figcaption|figure|footer|form|h[1-6]|header|hgroup|hr|img|input|label|legend|li|main"
    "|menu|nav|ol|p|pre|q|section|summary|text|ul|xmp"
)
_FIELDS = {"caption", "option", "table", "td", "textarea", "th", "title", "tr"}
_UNSHOWN = {"rp", "script", "style", "template"}
_INLINE_XML = {"b", "bold", "content", "em", "hi", "i", "italic", "span", "strong", "sub", "u"}


def read_html(source: str, options: ReadOptions) -> Text:
    # Browsers break the line at a stray end tag of these two kinds, and libxml2 drops it.
    source = re.sub(r"(?i)</(?:br|p)\s*>", "\\g<0>\n", source)
    # A target sees every event, also past the depth at which a tree would be cut off.
    target = _HtmlText(TextBuilder(options.max_bytes))
    # The stubs ask for every callback of a target, though lxml needs none but `close`.
    parser = etree.HTMLParser(target=target, encoding="utf-8", huge_tree=True)  # type: ignore[call-overload]
    etree.fromstring(source.encode(), parser)
    return target.builder.finish()


class _HtmlText:
    def __init__(self, builder: TextBuilder) -> None:
        self.builder = builder
        self._unshown = 0
        self._raised = 0

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        self._unshown += tag in _UNSHOWN
        self._raised += tag == "sup"
        self._separate(tag)
        if tag == "rt":  # A reading aid stands above its word, not after it.
            self.builder.begin_aside()
        if self._unshown:
            return
        if tag == "img":
            self.builder.add_aside(attributes.get("alt", ""))
        elif tag == "input" and attributes.get("type", "").lower() not in ("hidden", "password"):
            self.builder.add_aside(attributes.get("value", ""))

    def end(self, tag: str) -> None:
        if tag == "rt":
            self.builder.end_aside()
        self._separate(tag)
        self._unshown -= tag in _UNSHOWN
        self._raised -= tag == "sup"

    def data(self, data: str) -> None:
        if not self._unshown:
            self.builder.write(data.translate(SUPERSCRIPT) if self._raised else data)

    def close(self) -> None:
        self.builder.end_field()

    def _separate(self, tag: str) -> None:
        if tag in _FIELDS:
            self.builder.end_field()
        elif _BLOCKS.fullmatch(tag):
            self.data("\n")


def read_xml(source: str, options: ReadOptions) -> Text:
    """Each attribute and each element's text is a field. Elements within text stay part of it."""
    builder = TextBuilder(options.max_bytes)
    prose = None
    for event, element in etree.iterwalk(_parse_xml(source), events=("start", "end")):
        name = str(element.tag).rpartition("}")[2]
        if prose is not None and name not in _INLINE_XML and name != "sup":
            builder.write(" ")
        if event == "start":
            builder.add_aside(*element.values())
            pieces = [element.text, *(child.tail for child in element)]
            if prose is None and (name == "p" or any(piece and piece.strip() for piece in pieces)):
                prose = element
            text = element.text or ""
            builder.write(text.translate(SUPERSCRIPT) if name == "sup" else text)
        elif element is prose:
            prose = None
            builder.end_field()
        elif prose is not None:
            builder.write(element.tail or "")
    return builder.finish()


def _parse_xml(source: str) -> etree._Element:
    # libxml2 bounds the growth of internal entities, also with huge_tree.
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities="internal",
        no_network=True,
        huge_tree=True,
        remove_comments=True,
        remove_pis=True,
    )
    content = source.lstrip()
    try:
        return etree.fromstring(content.rstrip("\x00\x1a").encode() or b"<empty/>", parser)
    except etree.XMLSyntaxError as error:
        line = (error.lineno or 1) + source.count("\n", 0, len(source) - len(content))
        cause = f"It is not well-formed XML at line {line}."
        if "entity" in str(error).lower():
            cause = f"Line {line} has an XML entity that is undefined, external or too large."
        raise InputError(f"{cause} Repair it, or name it .txt to add it as plain text.") from None
