"""The ZIP package around a DOCX or XLSX file.

Elements are known by their local names, which the transitional and strict formats share.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import IO, BinaryIO, Literal, NamedTuple
from urllib.parse import unquote

from lxml import etree

from p3_common.errors import InputError, too_large
from p3_readers.base import Notice, protected
from p3_readers.characters.symbol_fonts import shown

Element = etree._Element

DRAWINGS = ("drawing", "chart", "diagramData")
EMBEDDED = ("oleObject", "package")
EMBEDDED_NOTICE = Notice("Files that are embedded in it are not searched. Add them on their own.")


class Link(NamedTuple):
    kind: str
    part: str


def local_name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def attribute(element: Element, name: str) -> str:
    return next((value for key, value in element.items() if key.rpartition("}")[2] == name), "")


def shown_in_drawing(text: str, fonts: dict[str, str]) -> str:
    """A run's `sym` font is only for the private codes that Insert Symbol gives."""
    text = re.sub("[\uf020-\uf0ff]+", lambda signs: shown(signs[0], fonts.get("sym", "")), text)
    return shown(text, fonts.get("latin", ""))


class Package:
    def __init__(self, file: BinaryIO, max_bytes: int) -> None:
        self._archive = zipfile.ZipFile(file)
        self._entries = {entry.filename.lower(): entry for entry in self._archive.infolist()}
        self._max_bytes = max_bytes
        # zipfile stops at an entry's stated size, so these sums can be trusted.
        self.unpacked_bytes = sum(entry.file_size for entry in self._archive.infolist())
        self._opened_bytes = 0

    def main_part(self) -> str:
        return next(link.part for link in self.links("").values() if link.kind == "officeDocument")

    def links(self, part: str) -> dict[str, Link]:
        """The parts that this one refers to, by id. Links to the outside are never followed."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        if listing.lower() not in self._entries:
            return {}
        return {
            link.get("Id", ""): Link(
                link.get("Type", "").rpartition("/")[2],
                posixpath.normpath(posixpath.join("/", folder, link.get("Target", "")))[1:],
            )
            for link in self.elements(listing, "Relationship")
            if link.get("TargetMode") != "External"
        }

    def parts(self) -> list[str]:
        return list(self._entries)

    def has(self, part: str) -> bool:
        return part.lower() in self._entries

    def open(self, part: str, *, streamed: bool = False) -> IO[bytes]:
        """Parts that are not `streamed` end up in memory, so together they must fit the limit."""
        entry = self._entries.get(part.lower()) or self._entries[unquote(part).lower()]
        if entry.flag_bits & 1:
            raise protected()
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile("Office uses no other method, and zipfile bounds no other.")
        self._opened_bytes += 0 if streamed else entry.file_size
        if self._opened_bytes > self._max_bytes:
            raise too_large(self._max_bytes, "Unpacked, it")
        return self._archive.open(entry)

    def walk(self, part: str) -> Iterator[tuple[str, Element]]:
        """The start and end of each element. Its text is there at its end, and gone after it."""
        with self.open(part) as source:
            for event, element in _parse(source, ("start", "end"), None):
                yield event, element
                if event == "end":
                    _discard(element)

    def elements(self, part: str, *names: str, streamed: bool = False) -> Iterator[Element]:
        """Each element with one of these names, complete until the next is asked for."""
        with self.open(part, streamed=streamed) as source:
            for _, element in _parse(source, ("end",), [f"{{*}}{name}" for name in names]):
                yield element
                _discard(element)

    def drawn_texts(self, part: str) -> Iterator[str]:
        """The text of each shape, diagram node and chart label in a drawing and its charts."""
        pieces: list[str] = []
        fonts: dict[str, str] = {}
        for event, element in self.walk(part):
            name = local_name(element)
            if name in ("r", "p") and event == "start":
                fonts = {}
            elif name in ("latin", "sym"):
                fonts[name] = element.get("typeface", "")
            elif event == "end" and name in ("t", "v"):
                pieces.append(shown_in_drawing(element.text or "", fonts))
            elif event == "end" and name in ("p", "br"):
                pieces.append("\n")
            elif event == "end" and name in ("txBody", "rich", "pt", "tx"):
                yield "".join(pieces).strip()
                pieces = []
        for link in self.links(part).values():
            # The limit on opened bytes ends a circle of links, if the depth of calls does not.
            if link.kind in DRAWINGS:
                yield from self.drawn_texts(link.part)


def _parse(
    source: IO[bytes], events: tuple[Literal["start", "end"], ...], tags: list[str] | None
) -> Iterator[tuple[str, Element]]:
    parsed = etree.iterparse(
        source,
        events=events,
        tag=tags,
        resolve_entities=False,
        huge_tree=True,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,  # Real files repeat an xml:id, which libxml2 would refuse.
    )
    for number, (event, element) in enumerate(parsed):
        if number == 0 and element.getroottree().docinfo.doctype:
            raise InputError("It declares XML entities, which Office never does. Save it again.")
        yield event, element


def _discard(element: Element) -> None:
    element.clear()
    if (parent := element.getparent()) is not None:
        while element.getprevious() is not None:
            del parent[0]
