"""PowerPoint presentations, with their notes and comments.

python-pptx is not used because it passes over comments, diagrams and shapes with formulas.
"""

from collections.abc import Iterator

from p3_common.errors import too_large
from p3_readers.base import Notice, ReadOptions, WholeFile
from p3_readers.characters.text_builder import TextBuilder
from p3_readers.office.parts import (
    EMBEDDED,
    EMBEDDED_NOTICE,
    Element,
    Link,
    Package,
    local_name,
)
from p3_readers.office.runs import spelled

_TEMPLATES = ("slideLayout", "slideMaster")
_FOLLOWED = {
    "slide": ("notesSlide", "comments", "chart", "diagramData", "slideLayout"),
    "slideLayout": ("slideMaster",),
}


def read_pptx(package: Package, options: ReadOptions) -> Iterator[WholeFile | Notice]:
    if package.unpacked_bytes > options.max_bytes:
        raise too_large(options.max_bytes, "Unpacked, it")
    builder = TextBuilder(options.max_bytes)
    waiting = _slides(package)[::-1]
    seen: set[Link] = set()
    has_embedded = False
    while waiting:
        if (link := waiting.pop()) in seen:
            continue
        seen.add(link)
        if link.kind in ("chart", "diagramData"):
            builder.add_aside(*package.drawn_texts(link.part))
            continue
        for root in package.elements(link.part, "cSld", "cmLst"):
            builder.add_aside(*_texts(root, is_template=link.kind in _TEMPLATES))
        links = package.links(link.part).values()
        waiting += [each for each in links if each.kind in _FOLLOWED.get(link.kind, ())]
        has_embedded |= any(each.kind in EMBEDDED for each in links)
    if has_embedded:
        yield EMBEDDED_NOTICE
    yield WholeFile(builder.finish())


def _slides(package: Package) -> list[Link]:
    main = package.main_part()
    links = package.links(main)
    # A slide has two attributes called id. The one with a namespace is the link.
    return [
        links[value]
        for slide in package.elements(main, "sldId")
        for key, value in slide.items()
        if key.endswith("}id")
    ]


def _texts(element: Element, is_template: bool) -> Iterator[str]:
    """Each shape's, cell's and comment's text. A template's placeholders hold only prompts."""
    name = local_name(element)
    if name == "txBody":
        yield "\n".join(map(_paragraph, element.iterchildren("{*}p")))
    elif name == "text":
        yield element.text or ""
    elif name == "cNvPr":
        yield element.get("descr", "")
    elif name != "Fallback" and not (is_template and _is_prompt(element)):
        for child in element:
            yield from _texts(child, is_template)


def _is_prompt(shape: Element) -> bool:
    return shape.find("{*}nvSpPr/{*}nvPr/{*}ph") is not None


def _paragraph(paragraph: Element) -> str:
    pieces = []
    for element in paragraph.iter("{*}r", "{*}fld", "{*}br", "{*}num", "{*}den", "{*}sup"):
        if local_name(element) not in ("r", "fld"):
            pieces.append("\n" if local_name(element) == "br" else " ")
            continue
        style = element.find("{*}rPr")
        raised = style is not None and style.get("baseline", "0")[:1] not in "-0"
        latin, symbol = (
            "" if font is None else font.get("typeface", "")
            for font in (element.find("{*}rPr/{*}latin"), element.find("{*}rPr/{*}sym"))
        )
        pieces.append(spelled(element.findtext("{*}t", ""), latin, raised, symbol))
    return "".join(pieces)
