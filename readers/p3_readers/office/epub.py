"""EPUB books: the title and authors, then each chapter as HTML is read."""

import posixpath
import re
from collections.abc import Iterator
from urllib.parse import unquote

from p3_common.errors import InputError, too_large
from p3_readers.base import Notice, ReadNested, ReadOptions, WholeFile
from p3_readers.characters.text_builder import TextBuilder
from p3_readers.office.parts import Package, local_name

_ABOUT = ("title", "creator", "contributor", "publisher", "subject", "description")
_CHAPTERS = {
    "application/xhtml+xml": ".html",
    "text/html": ".html",
    "image/svg+xml": ".html",
    "application/x-dtbook+xml": ".xml",
}
# To an HTML parser these would stay open, and swallow the chapter.
_SELF_CLOSED = re.compile(rb"<(title|script|style|textarea|iframe|template|sup)(\s[^<>]*)?/>")


def read_epub(
    package: Package, options: ReadOptions, read_nested: ReadNested
) -> Iterator[WholeFile | Notice]:
    if package.unpacked_bytes > options.max_bytes:
        raise too_large(options.max_bytes, "Unpacked, it")
    builder = TextBuilder(options.max_bytes)
    locked = _locked(package)
    notices: list[str] = []
    for part, extension in _chapters(package, builder):
        if part in locked:
            raise InputError("It is protected against copying (DRM).")
        if not package.has(part):
            notices.append("A chapter is missing from it.")
            continue
        with package.open(part) as source:
            content = source.read(options.max_bytes)
        text, its_notices = read_nested(f"chapter{extension}", _SELF_CLOSED.sub(b"", content), None)
        builder.add_aside(*text.fields())
        notices += (f"A chapter: {notice.message}" for notice in its_notices)
    yield from map(Notice, dict.fromkeys(notices))
    yield WholeFile(builder.finish())


def _chapters(package: Package, builder: TextBuilder) -> list[tuple[str, str]]:
    """In reading order, then those that only links lead to. Adds what it says about the book."""
    roots = package.elements("META-INF/container.xml", "rootfile")
    contents = next(root.get("full-path", "") for root in roots)
    items: dict[str, tuple[str, str]] = {}
    order = []
    for element in package.elements(contents, "item", "itemref", *_ABOUT):
        if local_name(element) in _ABOUT:
            builder.add_aside(element.text or "")
        elif local_name(element) == "itemref":
            order.append(element.get("idref", ""))
        elif extension := _CHAPTERS.get(element.get("media-type", "")):
            path = posixpath.join(posixpath.dirname(contents), unquote(element.get("href", "")))
            items[element.get("id", "")] = posixpath.normpath(path), extension
    return [items[key] for key in dict.fromkeys([*order, *items]) if key in items]


def _locked(package: Package) -> set[str]:
    """Books without DRM list their fonts here."""
    part = "META-INF/encryption.xml"
    references = package.elements(part, "CipherReference") if package.has(part) else ()
    return {unquote(reference.get("URI", "")) for reference in references}
