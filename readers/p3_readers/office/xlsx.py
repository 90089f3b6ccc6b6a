"""Excel workbooks, row by row.

openpyxl's streaming mode is not used because it passes over comments, text boxes, formulas without
a stored result, rows beyond a wrong stated size, and whole sheets of a strict workbook.
"""

import re
from collections import defaultdict
from collections.abc import Iterator

from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from p3_readers.base import Notice, ReadOptions, Record
from p3_readers.characters import symbol_fonts
from p3_readers.characters.text_builder import SUPERSCRIPT
from p3_readers.office.parts import (
    EMBEDDED,
    EMBEDDED_NOTICE,
    Element,
    Link,
    Package,
    attribute,
    local_name,
)
from p3_readers.tables import sheets
from p3_readers.tables.cell_formats import spellings
from p3_readers.tables.rows import Row
from p3_readers.tables.sheets import Sheet

_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")


def read_xlsx(package: Package, size: int, options: ReadOptions) -> Iterator[Record | Notice]:
    sheets.require_in_proportion(package.unpacked_bytes, size, options)
    workbook = _Workbook(package)
    yield from sheets.records(_sheets(package, workbook), options)
    yield from sheets.value_notices(workbook.unevaluated, workbook.has_regional_dates)


def _sheets(package: Package, workbook: "_Workbook") -> Iterator[Sheet | Notice]:
    for name, link in workbook.sheets:
        links = list(package.links(link.part).values())
        drawn = [
            text
            for kind, part in links
            if kind == "drawing"
            for text in package.drawn_texts(part)
            if text
        ]
        if any(kind in EMBEDDED for kind, _ in links):
            yield EMBEDDED_NOTICE
        yield Sheet(name, workbook.rows(link.part, links), drawn)


class _Workbook:
    def __init__(self, package: Package) -> None:
        self._package = package
        self._epoch = WINDOWS_EPOCH
        self._strings: list[str] = []
        self._format_ids: list[int] = []
        self._symbol_fonts: dict[str, str] = {}
        """By the number of a cell style."""
        self._formats = {**BUILTIN_FORMATS, **sheets.REGIONAL_DATES}
        self.sheets: list[tuple[str, Link]] = []
        self.unevaluated = 0
        self.has_regional_dates = False

        main = package.main_part()
        links = package.links(main)
        for element in package.elements(main, "workbookPr", "sheet"):
            if element.get("date1904") in ("1", "true"):
                self._epoch = MAC_EPOCH
            elif local_name(element) == "sheet":
                self.sheets.append((element.get("name", ""), links[attribute(element, "id")]))
        for kind, part in links.values():
            if kind == "sharedStrings":
                self._strings = [_rich_text(item) for item in package.elements(part, "si")]
            elif kind == "styles":
                self._read_styles(part)

    def _read_styles(self, part: str) -> None:
        fonts: list[str] = []
        for group in self._package.elements(part, "numFmts", "fonts", "cellXfs"):
            for font in group.iterchildren("{*}font"):
                names = (name.get("val", "") for name in font.iterchildren("{*}name"))
                fonts.append(next(names, ""))
            for style in group.iterchildren("{*}numFmt"):
                self._formats[int(style.get("numFmtId", 0))] = style.get("formatCode", "General")
            for style in group.iterchildren("{*}xf"):
                for name in fonts[int(style.get("fontId", 0)) :][:1]:
                    if symbol_fonts.is_symbol_font(name):
                        self._symbol_fonts[str(len(self._format_ids))] = name
                self._format_ids.append(int(style.get("numFmtId", 0)))

    def rows(self, part: str, links: list[Link]) -> Iterator[Row]:
        comments = self._comments(links)
        number = 0
        for row in self._package.elements(part, "row", streamed=True):
            number = int(row.get("r", number + 1))
            cells: list[str] = []
            values: dict[int, str] = {}
            for cell in row.iterchildren("{*}c"):
                shown, stored = self._spell(cell)
                if not shown and not stored:
                    continue
                if letters := cell.get("r", "").rstrip("0123456789"):
                    cells += [""] * (column_index_from_string(letters) - 1 - len(cells))
                cells.append(shown)
                if stored != shown:
                    values[len(cells) - 1] = stored
            yield Row(cells, comments.pop(number, []), values)
        for texts in comments.values():
            yield Row(texts)

    def _comments(self, links: list[Link]) -> dict[int, list[str]]:
        """By row. Excel also stores each threaded comment as a plain one."""
        comments: dict[int, list[str]] = defaultdict(list)
        for kind, part in links:
            for comment in self._package.elements(part, "comment") if kind == "comments" else ():
                row = int(re.findall(r"\d+", comment.get("ref", "1"))[0])
                comments[row] += map(_rich_text, comment.iterchildren("{*}text"))
        return comments

    def _spell(self, cell: Element) -> tuple[str, str]:
        """As shown and as stored."""
        kind = cell.get("t", "n")
        children = {local_name(child): child for child in cell}
        value = children["v"].text if "v" in children else None
        if "is" in children:
            text = _rich_text(children["is"])
        elif not value:
            # A result that is the empty string is stored as such.
            if "f" not in children or (kind == "str" and "v" in children):
                return "", ""
            self.unevaluated += 1
            text = f"={children['f'].text or ''}"
        elif kind == "s":
            text = self._strings[int(value)]
        elif kind == "b":
            text = "TRUE" if value in ("1", "true") else "FALSE"
        elif kind == "d":
            text = value.replace("T", " ").removesuffix("Z").removesuffix(" 00:00:00")
        elif kind == "n":
            return self._spell_number(value, int(cell.get("s", 0)))
        else:
            text = _unescape(value)
        if font := self._symbol_fonts.get(cell.get("s", "0")):
            return (symbol_fonts.shown(text, font),) * 2
        return text, text

    def _spell_number(self, value: str, style: int) -> tuple[str, str]:
        format_id = self._format_ids[style] if style < len(self._format_ids) else 0
        self.has_regional_dates |= format_id in sheets.REGIONAL_DATES
        if format_id == 0 and value.isdigit():
            return value, value  # Long ids keep all their digits.
        return spellings(float(value), self._formats.get(format_id, "General"), self._epoch)


def _rich_text(element: Element) -> str:
    """Its runs, without the phonetic guides beside them."""
    pieces = [element.findtext("{*}t", "")]
    for run in element.iterchildren("{*}r"):
        text = _unescape(run.findtext("{*}t", ""))
        for font in run.iterfind("{*}rPr/{*}rFont"):
            text = symbol_fonts.shown(text, font.get("val", ""))
        raised = run.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None
        pieces.append(text.translate(SUPERSCRIPT) if raised else text)
    return _unescape(pieces[0]) + "".join(pieces[1:])


def _unescape(text: str) -> str:
    return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
