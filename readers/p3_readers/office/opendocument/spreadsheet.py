"""OpenDocument spreadsheets, row by row. A cell holds its text as shown beside its value."""

from collections.abc import Iterator
from itertools import groupby

from p3_common.errors import LimitError
from p3_readers.base import Allowance, Notice, ReadOptions, Record
from p3_readers.office.opendocument.prose import STYLE_LISTS, Prose
from p3_readers.office.opendocument.styles import Look
from p3_readers.office.parts import EMBEDDED_NOTICE, Element, Package, attribute, local_name
from p3_readers.tables import sheets
from p3_readers.tables.rows import Row
from p3_readers.tables.sheets import Sheet

_ROW_BYTES = 100
"""Repeats count against the limit as CSV would, with this much more for each record."""
_MOST_COLUMNS = 16_384
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


def read_ods(package: Package, size: int, options: ReadOptions) -> Iterator[Record | Notice]:
    sheets.require_in_proportion(package.unpacked_bytes, size, options)
    workbook = _Workbook(package, options)
    yield from sheets.records(workbook.sheets(), options)
    yield from sheets.value_notices(workbook.unevaluated, has_regional_dates=False)
    if workbook.prose.has_embedded:
        yield EMBEDDED_NOTICE


class _Workbook:
    def __init__(self, package: Package, options: ReadOptions) -> None:
        self.prose = Prose(package, options.max_bytes)
        self.unevaluated = 0
        self._package = package
        self._repeats = options.allowance or Allowance(options.max_bytes)

    def sheets(self) -> Iterator[Sheet]:
        for _ in self.prose.styles_part():
            pass
        for table, parts in groupby(self._parts(), key=lambda part: part[0]):
            drawn: list[str] = []  # It comes before the rows, so it is there by the first.
            rows = self._rows((element for _, element in parts), drawn)
            yield Sheet(attribute(table, "name"), rows, drawn)

    def _parts(self) -> Iterator[tuple[Element, Element]]:
        """The drawings and rows, each with its sheet."""
        names = (*STYLE_LISTS, "shapes", "table-row")
        for element in self._package.elements("content.xml", *names, streamed=True):
            if local_name(element) in STYLE_LISTS:
                self.prose.styles.learn(element)
            elif (table := next(element.iterancestors(f"{_TABLE}table"), None)) is not None:
                yield table, element

    def _rows(self, elements: Iterator[Element], drawn: list[str]) -> Iterator[Row]:
        for element in elements:
            if local_name(element) == "shapes":
                drawn += filter(None, self.prose.fields(element))
                continue
            row = self._row(element)
            if row.cells or row.extras:
                times = max(1, int(element.get(f"{_TABLE}number-rows-repeated", 1)))
                size = sum(len(text) + 1 for text in (*row.cells, *row.extras))
                self._repeats.spend((times - 1) * (size + _ROW_BYTES))
                yield from (row for _ in range(times))

    def _row(self, element: Element) -> Row:
        cells: list[str] = []
        extras: list[str] = []
        values: dict[int, str] = {}
        gap = 0
        for cell in element:
            times = max(1, int(cell.get(f"{_TABLE}number-columns-repeated", 1)))
            shown, stored, its_extras = self._cell(cell)
            extras += its_extras
            if shown:
                if len(cells) + gap + times > _MOST_COLUMNS:
                    raise LimitError(f"A sheet has more than {_MOST_COLUMNS:,} columns. Split it.")
                self._repeats.spend(gap + (times - 1) * (len(shown) + 1))
                cells += [""] * gap + [shown] * times
                if stored and stored != shown:
                    values |= dict.fromkeys(range(len(cells) - times, len(cells)), stored)
            gap = 0 if shown else gap + times
        return Row(cells, extras, values)

    def _cell(self, cell: Element) -> tuple[str, str, list[str]]:
        """As shown, as stored, and its comments and drawings."""
        look = self.prose.styles.apply("table-cell", cell.get(f"{_TABLE}style-name", ""), Look())
        paragraphs: list[str] = []
        extras: list[str] = []
        for child in cell:
            fields = self.prose.fields(child, look)
            if local_name(child) in ("p", "h"):
                paragraphs.append(" ".join(fields))
            else:
                extras += filter(None, fields)
        stored = _stored(cell)
        shown = "\n".join(paragraphs).strip() or stored
        formula = cell.get(f"{_TABLE}formula")
        if formula and not paragraphs and not cell.get(f"{_OFFICE}value-type"):
            self.unevaluated += 1
            shown = "=" + formula.partition("=")[2]
        return shown, stored, extras


def _stored(cell: Element) -> str:
    if value := cell.get(f"{_OFFICE}value"):
        try:
            return value if value.isdigit() else f"{float(value):.15g}"
        except ValueError:
            return value
    if date := cell.get(f"{_OFFICE}date-value"):
        return date.replace("T", " ").removesuffix(" 00:00:00")
    return cell.get(f"{_OFFICE}string-value") or cell.get(f"{_OFFICE}boolean-value", "").upper()
