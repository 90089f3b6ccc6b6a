"""Workbooks that are markup: the HTML tables that web programs call .xls, and Excel 2003's XML."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta

from openpyxl.utils.datetime import WINDOWS_EPOCH

from p3_readers.base import Allowance, Notice, ReadOptions, Record
from p3_readers.characters.text_builder import SUPERSCRIPT, TextBuilder
from p3_readers.markup.reader import HtmlText, parse_html, parse_xml
from p3_readers.office.parts import Element, attribute, local_name
from p3_readers.tables import sheets
from p3_readers.tables.cell_formats import spellings
from p3_readers.tables.rows import Row
from p3_readers.tables.sheets import Sheet

_MOST_SPAN = 1000
_NAMED_FORMATS = {
    "": "General",
    "General Number": "General",
    "General Date": "yyyy-mm-dd hh:mm",
    "Short Date": "yyyy-mm-dd",
    "Medium Date": "dd-mmm-yy",
    "Long Date": "dddd, mmmm d, yyyy",
    "Short Time": "hh:mm",
    "Medium Time": "h:mm AM/PM",
    "Long Time": "h:mm:ss AM/PM",
    "Fixed": "0.00",
    "Percent": "0.00%",
    "Scientific": "0.00E+00",
    **dict.fromkeys(["Standard", "Currency", "Euro Currency"], "#,##0.00"),
    **dict.fromkeys(["Yes/No", "True/False", "On/Off"], "General"),
}


def read_html_tables(source: str, options: ReadOptions) -> Iterator[Record | Notice]:
    """Each table is a sheet, and the text around them goes with the first."""
    target = _Tables(options.max_bytes)
    parse_html(source, target)
    around = [field for field in target.builder.finish().fields() if field]
    tables = [rows for rows in target.tables if any(map(any, rows))] or [[]]
    found = (Sheet("", map(Row, rows), [] if at else around) for at, rows in enumerate(tables))
    return sheets.records(found, options)


class _Tables(HtmlText):
    def __init__(self, max_bytes: int) -> None:
        super().__init__(TextBuilder(max_bytes))
        self.tables: list[list[list[str]]] = []
        self._max_bytes = max_bytes
        self._padding = Allowance(max_bytes)
        self._open: list[list[list[str]]] = []
        self._cells: list[tuple[TextBuilder, list[str], int]] = []
        self._spanned: dict[int, int] = {}
        """By column, the last row that a cell from above reaches."""

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        super().start(tag, attributes)
        if tag == "table" or (tag in ("tr", "td", "th") and not self._open):
            self._open.append([])
            self.tables.append(self._open[-1])
            self._spanned = {}
        if tag == "tr" or (tag in ("td", "th") and not self._open[-1]):
            self._open[-1].append([])
        if tag in ("td", "th"):
            row, number = self._open[-1][-1], len(self._open[-1])
            start = len(row)
            while self._spanned.get(len(row), 0) >= number:
                row.append("")
            across, down = (_span(attributes.get(name, "")) for name in ("colspan", "rowspan"))
            self._padding.spend(8 * (len(row) - start + across - 1))
            self._spanned |= dict.fromkeys(range(len(row), len(row) + across), number + down - 1)
            self._cells.append((self.builder, row, across))
            self.builder = TextBuilder(self._max_bytes)

    def end(self, tag: str) -> None:
        super().end(tag)
        if tag in ("td", "th") and self._cells:
            text = self.builder.finish().content
            self.builder, row, across = self._cells.pop()
            row += [text, *[""] * (across - 1)]
        elif tag == "table" and self._open:
            self._open.pop()


def _span(written: str) -> int:
    return min(max(int(written[:9]), 1), _MOST_SPAN) if written.isdecimal() else 1


def read_xml_workbook(source: str, options: ReadOptions) -> Iterator[Record | Notice]:
    book = parse_xml(source)
    formats: dict[str, str] = {}
    for style in book.iter("{*}Style"):
        own = (attribute(each, "Format") for each in style.iterchildren("{*}NumberFormat"))
        formats[attribute(style, "ID")] = next(own, formats.get(attribute(style, "Parent"), ""))
    padding = Allowance(options.max_bytes)
    found = (
        Sheet(attribute(sheet, "Name"), _rows(sheet, formats, padding), [])
        for sheet in book.iter("{*}Worksheet")
    )
    yield from sheets.records(found, options)
    yield from sheets.value_notices(0, "Short Date" in formats.values())


def _rows(sheet: Element, formats: dict[str, str], padding: Allowance) -> Iterator[Row]:
    column_styles, at = {}, 0
    for column in sheet.iter("{*}Column"):
        at = int(attribute(column, "Index") or at + 1)
        column_styles[at - 1] = attribute(column, "StyleID")
    for row in sheet.iter("{*}Row"):
        cells: list[str] = []
        stored, at = {}, 0
        for cell in row.iterchildren("{*}Cell"):
            at = max(at, int(attribute(cell, "Index") or 0) - 1)
            padding.spend(8 * (at - len(cells)))
            style = attribute(cell, "StyleID") or attribute(row, "StyleID") or column_styles.get(at)
            shown, value = _spell(cell.find("{*}Data"), formats.get(style or "", ""))
            cells += [*[""] * (at - len(cells)), shown]
            if value != shown:
                stored[at] = value
            at += 1 + max(0, int(attribute(cell, "MergeAcross") or 0))
        yield Row(cells, [_text(comment) for comment in row.iter("{*}Comment")], stored)


def _spell(data: Element | None, code: str) -> tuple[str, str]:
    """As shown and as stored."""
    if data is None:
        return "", ""
    text, kind = _text(data), attribute(data, "Type")
    code = _NAMED_FORMATS.get(code, code)
    try:
        if kind == "DateTime":
            if code == "General":
                return (datetime.fromisoformat(text).isoformat(" ").removesuffix(" 00:00:00"),) * 2
            days = (datetime.fromisoformat(text[:23]) - WINDOWS_EPOCH) / timedelta(days=1)
            return spellings(days, code, WINDOWS_EPOCH)
        if kind == "Number" and not (code == "General" and text.isdigit()):
            return spellings(float(text), code, WINDOWS_EPOCH)
    except (ValueError, TypeError):  # Programs other than Excel declare types carelessly.
        return text, text
    return ("TRUE" if text == "1" else "FALSE",) * 2 if kind == "Boolean" else (text, text)


def _text(element: Element) -> str:
    for part in element.iter():
        if local_name(part) == "Sup" and part.text:
            part.text = part.text.translate(SUPERSCRIPT)
    return "".join(map(str, element.itertext()))
