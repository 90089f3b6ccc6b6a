"""The text of OpenDocument's elements, as it reads with all tracked changes accepted."""

import posixpath
from collections.abc import Callable, Iterator

from p3_common.errors import InputError, LimitError, too_large
from p3_readers.base import Notice, ReadOptions, WholeFile, protected
from p3_readers.characters.text_builder import TextBuilder
from p3_readers.office.opendocument.styles import Look, Styles
from p3_readers.office.parts import EMBEDDED_NOTICE, Element, Package, attribute, local_name
from p3_readers.office.runs import spelled

STYLE_LISTS = ("font-face-decls", "styles", "automatic-styles")
_DRAWN = "{urn:oasis:names:tc:opendocument:xmlns:drawing:1.0}"
_FORM = "{urn:oasis:names:tc:opendocument:xmlns:form:1.0}"
_ALT_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:svg-compatible:1.0}"
_SKIPPED = {"tracked-changes", "note-citation", "number", "binary-data", "page-number"}
_ASIDES = {"note", "annotation", "ruby-text"}
_FIELDS = {"table", "table-cell", "covered-table-cell", "master-page", "header", "footer"}
_REGIONS = ("header-", "footer-", "region-")
_CHARACTERS = {"s": " ", "tab": "\t", "line-break": "\n"}


def read_opendocument(package: Package, options: ReadOptions) -> Iterator[WholeFile | Notice]:
    if package.unpacked_bytes > options.max_bytes:
        raise too_large(options.max_bytes, "Unpacked, it")
    prose = Prose(package, options.max_bytes)
    around = [field for pages in prose.styles_part() for field in prose.fields(pages)]
    builder = TextBuilder(options.max_bytes)
    builder.add_aside(*prose.content("content.xml"), *dict.fromkeys(around))
    if prose.has_embedded:
        yield EMBEDDED_NOTICE
    yield WholeFile(builder.finish())


class Prose:
    def __init__(self, package: Package, max_bytes: int) -> None:
        self.styles = Styles()
        self.has_embedded = False
        self._package = package
        self._max_bytes = max_bytes
        if any(True for _ in self._optional("META-INF/manifest.xml", "encryption-data")):
            raise protected()

    def styles_part(self) -> Iterator[Element]:
        """Learns the named styles, and yields the pages' headers, footers and backgrounds."""
        for element in self._optional("styles.xml", *STYLE_LISTS, "master-styles"):
            if local_name(element) in STYLE_LISTS:
                self.styles.learn(element)
            else:
                yield element

    def content(self, part: str) -> Iterator[str]:
        for element in self._package.elements(part, *STYLE_LISTS, "body", "math"):
            if local_name(element) in STYLE_LISTS:
                self.styles.learn(element)
            elif local_name(element) == "body":
                yield from self.fields(element)
            else:
                yield " ".join(
                    token.text or "" for token in element.iter("{*}mi", "{*}mn", "{*}mtext")
                )

    def fields(self, element: Element, look: Look = Look()) -> list[str]:  # noqa: B008
        builder = TextBuilder(self._max_bytes)
        self._write(element, builder, look, in_paragraph=False)
        return [field.strip() for field in builder.finish().fields()]

    def _write(
        self, element: Element, builder: TextBuilder, look: Look, in_paragraph: bool
    ) -> None:
        name, tag = local_name(element), str(element.tag)
        if name in _SKIPPED or name.endswith("-source") or _is_prompt(element):
            return
        if name in _CHARACTERS:
            builder.write(_CHARACTERS[name])
            return
        if tag.startswith(_ALT_TEXT) or name in ("footer-decl", "header-decl", "date-time-decl"):
            builder.add_aside(element.text or "")
            return
        if tag.startswith(_FORM) and name != "form":
            builder.add_aside(*_entries(element, self.fields))
            return
        if name in ("object", "object-ole"):
            builder.add_aside(*self._object(element))
            return
        # A drawing's link is no shape, and lies around one.
        is_aside = name in _ASIDES or (tag.startswith(_DRAWN) and name != "a")
        is_field = name in _FIELDS or name.startswith(_REGIONS)
        if is_aside:
            builder.begin_aside()
            look, in_paragraph = Look(), name == "ruby-text"
        elif is_field:
            builder.end_field()
        if name in ("p", "h", "span"):
            family = "text" if name == "span" else "paragraph"
            look, in_paragraph = (
                self.styles.apply(family, attribute(element, "style-name"), look),
                True,
            )
        if in_paragraph and element.text:
            builder.write(spelled(element.text, *look))
        for child in element:
            self._write(child, builder, look, in_paragraph)
            if in_paragraph and child.tail:
                builder.write(spelled(child.tail, *look))
        if is_aside:
            builder.end_aside()
        elif is_field:
            builder.end_field()
        elif name in ("p", "h"):
            builder.write("\n")

    def _object(self, element: Element) -> list[str]:
        """A chart, formula or table is a document in a folder of the package."""
        if not (folder := attribute(element, "href")) and local_name(element) == "object":
            return []
        part = posixpath.normpath(posixpath.join(folder, "content.xml"))
        outer, self.styles = self.styles, Styles()
        try:
            return list(self.content(part))
        except LimitError:
            raise
        except (KeyError, InputError):
            self.has_embedded = True
            return []
        finally:
            self.styles = outer

    def _optional(self, part: str, *names: str) -> Iterator[Element]:
        if self._package.has(part):
            yield from self._package.elements(part, *names)


def _entries(control: Element, fields: Callable[[Element], list[str]]) -> list[str]:
    """What a form's control shows: its label, its entry or else its default, and what is chosen."""
    name = local_name(control)
    if name in ("password", "hidden", "properties"):
        return []
    shown = [attribute(control, "label")]
    if name not in ("checkbox", "radio", "button"):
        shown.append(control.get(f"{_FORM}current-value", control.get(f"{_FORM}value", "")))
    options = control.findall(f"{_FORM}option")
    for state in ("current-selected", "selected"):
        if chosen := [option for option in options if attribute(option, state) == "true"]:
            shown += [attribute(option, "label") or option.text or "" for option in chosen]
            break
    if paragraphs := control.findall("{*}p"):
        return [shown[0], "\n".join(" ".join(fields(paragraph)) for paragraph in paragraphs)]
    return shown


def _is_prompt(element: Element) -> bool:
    """As in "Click to add a title"."""
    return local_name(element) == "frame" and attribute(element, "placeholder") == "true"
