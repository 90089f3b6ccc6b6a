"""Word documents, as they read with all tracked changes accepted.

python-docx is not used because it passes over insertions, text boxes, content controls and notes.
"""

from collections.abc import Iterator

from p3_common.errors import too_large
from p3_readers.base import Notice, ReadNested, ReadOptions, WholeFile
from p3_readers.characters.text_builder import TextBuilder
from p3_readers.office.docx.story import Stories
from p3_readers.office.docx.styles import Styles
from p3_readers.office.parts import DRAWINGS, EMBEDDED, EMBEDDED_NOTICE, Package

_STORIES = ("header", "footer", "footnotes", "endnotes", "comments")


def read_docx(
    package: Package, options: ReadOptions, read_nested: ReadNested
) -> Iterator[WholeFile | Notice]:
    if package.unpacked_bytes > options.max_bytes:
        raise too_large(options.max_bytes, "Unpacked, it")
    builder = TextBuilder(options.max_bytes)
    main = package.main_part()
    links = dict.fromkeys(package.links(main).values())
    stories = Stories(builder, Styles(package, dict(iter(links))))
    stories.read(package, main)
    for kind, part in links:
        if kind in _STORIES:
            stories.read(package, part)
        elif kind in DRAWINGS:
            builder.add_aside(*package.drawn_texts(part))
        elif kind in ("aFChunk", "afChunk"):  # Report generators paste in HTML this way.
            with package.open(part) as chunk:
                text, notices = read_nested(part, chunk.read(), None)
            builder.add_aside(*text.fields())
            yield from (Notice(f"An inserted part: {notice.message}") for notice in notices)
    if any(link.kind in EMBEDDED for link in links):
        yield EMBEDDED_NOTICE
    if stories.has_unknown_symbols:
        yield Notice("Some of it is set in an unknown symbol font, and may show other letters.")
    yield WholeFile(builder.finish())
