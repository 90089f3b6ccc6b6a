"""HTML and XML."""

import html
import re
from collections.abc import Mapping

from lxml import etree

from p3_common.errors import InputError, LimitError
from p3_common.text.searchable import Text
from p3_readers.base import ReadOptions
from p3_readers.characters.symbol_fonts import shown
from p3_readers.characters.text_builder import SUPERSCRIPT, TextBuilder

_BLOCKS = re.compile(
    "address|article|aside|blockquote|body|br|button|center|dd|details|dialog|dir|div|dl|dt"
    "|fieldset|figcaption|figure|footer|form|h[1-6]|header|hgroup|hr|img|input|label|legend|li|main"
    "|menu|nav|ol|p|pre|q|section|summary|text|ul|xmp"
)
_FIELDS = {"caption", "option", "table", "td", "textarea", "th", "title", "tr"}
_RUBY = {"rb", "rp", "rt", "rtc", "ruby"}
_FONT_FAMILY = re.compile(r"(?i)(?<![\w-])font(?:-family\s*:|\s*:[^;]*\d\S*\s)([^;]+)")
_UNSHOWN = {"script", "style", "template"}
_INLINE_XML = {"b", "bold", "content", "em", "hi", "i", "italic", "span", "strong", "sub", "u"}
_CDATA = re.compile(r"(?s)<!\[CDATA\[(.*?)(?:\]\]>|\Z)")
_OTHERS = "a|abbr|big|cite|code|col|del|font|head|html|ins|mark|meta|o:p|s|small|sup|tbody|thead"
_TAGS = "|".join([_BLOCKS.pattern, _OTHERS, *sorted(_FIELDS | _RUBY | _INLINE_XML)])
_ATTRIBUTES = r"""(?:\s+[\w:-]+\s*=\s*(?:"[^"<]*"|'[^'<]*'|[^\s<>"']+))*\s*/?>"""
_MARKUP = re.compile(rf"(?i)</(?:{_TAGS})>|<(?:br|p|li|img){_ATTRIBUTES}")
_TAG_OR_SIGN = re.compile(rf"(?i)(</?(?:{_TAGS}){_ATTRIBUTES}|<style[^<]*</style>)|<")
_ENTITY = re.compile(r"&(?:[A-Za-z]\w{1,30}|#\d{1,7}|#[xX][0-9a-fA-F]{1,6});")
_MOST_XML_DEPTH = 2048
"""libxml2's own limit."""


def read_html(source: str, options: ReadOptions) -> Text:
    target = HtmlText(TextBuilder(options.max_bytes))
    parse_html(source, target)
    return target.builder.finish()


def without_markup(value: str, options: ReadOptions) -> list[str]:
    """The fields of a value that may be written in HTML. What is no tag of HTML stays text."""
    if not _MARKUP.search(value):
        return [_ENTITY.sub(lambda entity: html.unescape(entity[0]), value)]
    source = _TAG_OR_SIGN.sub(lambda found: found[1] or "&lt;", value)
    return [field.strip() for field in read_html(source, options).fields()]


def parse_html(source: str, target: "HtmlText") -> None:
    """A target sees every event, also past the depth at which a tree would be cut off."""
    # XHTML shows these sections, which a parser of HTML takes for comments.
    source = _CDATA.sub(lambda section: html.escape(section[1], quote=False), source)
    # Browsers break the line at a stray end tag of these two kinds, and libxml2 drops it.
    source = re.sub(r"(?i)</(?:br|p)\s*>", "\\g<0>\n", source)
    # The stubs ask for every callback of a target, though lxml needs none but `close`.
    parser = etree.HTMLParser(target=target, encoding="utf-8", huge_tree=True)  # type: ignore[call-overload]
    etree.fromstring(source.encode(), parser)


class HtmlText:
    def __init__(self, builder: TextBuilder) -> None:
        self.builder = builder
        self._unshown = 0
        self._raised = 0
        self._fonts = [""]
        self._rubies = 0
        self._ruby_part = ""
        self._readings: list[str] = []

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        self._unshown += tag in _UNSHOWN
        self._raised += tag == "sup"
        self._separate(tag)
        styled = _FONT_FAMILY.search(attributes.get("style", ""))
        self._fonts.append(styled[1] if styled else attributes.get("face") or self._fonts[-1])
        # The parts of a ruby need no end tags: each ends the one before it, which libxml2 misses.
        if tag in _RUBY:
            self._rubies += tag == "ruby"
            self._ruby_part = tag
            self._readings.append(" ")
        if self._unshown:
            return
        if tag == "img":
            self.builder.add_aside(attributes.get("alt", ""))
        elif tag == "input" and attributes.get("type", "").lower() not in ("hidden", "password"):
            self.builder.add_aside(attributes.get("value", ""))

    def end(self, tag: str) -> None:
        if tag in _RUBY:
            self._rubies -= tag == "ruby"
            self._ruby_part = ""
        if len(self._fonts) > 1:
            self._fonts.pop()
        self._separate(tag)
        self._unshown -= tag in _UNSHOWN
        self._raised -= tag == "sup"

    def data(self, data: str) -> None:
        if self._unshown or self._ruby_part == "rp":
            return
        data = shown(data, self._fonts[-1])
        if self._ruby_part in ("rt", "rtc"):
            self._readings.append(data)
            return
        if not self._rubies:
            self._end_readings()
        self.builder.write(data.translate(SUPERSCRIPT) if self._raised else data)

    def close(self) -> None:
        self._end_readings()
        self.builder.end_field()

    def _end_readings(self) -> None:
        """Reading aids stand above their word, not within it, so together they are a field."""
        if self._readings:
            self.builder.add_aside("".join(self._readings))
            self._readings = []

    def _separate(self, tag: str) -> None:
        if tag in _FIELDS:
            self.builder.end_field()
        elif _BLOCKS.fullmatch(tag):
            self.data("\n")


def read_xml(source: str, options: ReadOptions) -> Text:
    """Each attribute and each element's text is a field. Elements within text stay part of it."""
    builder = TextBuilder(options.max_bytes)
    prose = None
    for event, element in etree.iterwalk(parse_xml(source), events=("start", "end")):
        name = str(element.tag).rpartition("}")[2]
        if prose is not None and name not in _INLINE_XML and name != "sup":
            builder.write(" ")
        if event == "start":
            builder.add_aside(*element.values())
            pieces = [element.text, *(child.tail for child in element)]
            if prose is None and (name == "p" or any(piece and piece.strip() for piece in pieces)):
                prose = element
            text = element.text or ""
            if "<" in text or "&" in text:  # Feeds and exports keep HTML in an element's text.
                text = "\n".join(without_markup(text, options))
            builder.write(text.translate(SUPERSCRIPT) if name == "sup" else text)
        elif element is prose:
            prose = None
            builder.end_field()
        elif prose is not None:
            builder.write(element.tail or "")
    return builder.finish()


def parse_xml(source: str) -> etree._Element:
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
        if "excessive depth" in str(error).lower():
            raise LimitError(
                f"Its XML is nested deeper than {_MOST_XML_DEPTH:,} levels. "
                "Flatten it, or name it .txt to add it as plain text."
            ) from None
        line = (error.lineno or 1) + source.count("\n", 0, len(source) - len(content))
        cause = f"It is not well-formed XML at line {line}."
        if "entity" in str(error).lower():
            cause = f"Line {line} has an XML entity that is undefined, external or too large."
        raise InputError(f"{cause} Repair it, or name it .txt to add it as plain text.") from None
