"""Reads a PDF page by page, and says what it could not read."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import pypdfium2 as pdfium
from pypdfium2 import raw

from p3_common.errors import too_large
from p3_readers.base import Notice, ReadOptions, WholeFile, listed, protected
from p3_readers.pdf.annotations import read_annotations, read_labels
from p3_readers.pdf.font_repair import repaired
from p3_readers.pdf.layout import Line, assemble
from p3_readers.pdf.line_numbers import Margins
from p3_readers.pdf.pages import Page, read_page
from p3_readers.pdf.readings import likeliest
from p3_readers.scans.pdf_pages import STAMP_CHARACTERS, has_scan, read_pdf_pages


def read_pdf(content: bytes, options: ReadOptions) -> Iterator[WholeFile | Notice]:
    with closing(_open(content)) as document:
        form = document.get_formtype()
        if form == raw.FORMTYPE_ACRO_FORM:
            document.init_forms()
        elif form != raw.FORMTYPE_NONE:
            yield Notice("It is an XFA form, whose entries may be missed. Print it to a new PDF.")
        if document.count_attachments():
            yield Notice("Files that are attached to it are not searched. Add them on their own.")

        pages: dict[int, Page] = {}
        notes: list[str] = []
        margins: Margins = []
        labelled, scanned, length = {}, {}, 0
        for number in range(1, len(document) + 1):
            with closing(document[number - 1]) as source:
                page = pages[number] = read_page(source, margins)
                texts, labelled[number] = read_annotations(document, source)
                if page.is_garbled or (not page.length and raw.FPDFPage_CountObjects(source)):
                    scanned[number] = False
                elif page.length and has_scan(source, page.length):
                    scanned[number] = True
            notes += texts
            length += page.length + sum(map(len, texts))
            if length > options.max_bytes:
                raise too_large(options.max_bytes, "Its text")
        _repair_fonts(content, pages, margins)

        scans = read_pdf_pages(document, scanned, options)
        notes += scans.other_readings
        for number, lines in scans.lines.items():
            page, read = pages[number], [Line(*line) for line in lines]
            if scanned[number] and page.length > STAMP_CHARACTERS:
                # The scan goes before the first typed line that lies below its top.
                below = (at for at, line in enumerate(page.lines) if line.high < read[0].high)
                at = next(below, len(page.lines))
                page.lines[at:at] = read
                continue
            if not page.is_garbled:
                notes.append(likeliest("\n".join(line.text for line in page.lines)))
            pages[number] = Page(read)
        for number, boxes in labelled.items():
            notes += read_labels(document, number, boxes) if boxes else []

    yield from scans.notices
    yield from _notices(pages, [*scanned])
    notes += [" ".join(page.line_numbers) for page in pages.values()]
    text = assemble([page.lines for page in pages.values()], notes)
    yield WholeFile(replace(text, ocr=bool(scans.lines)))


def _open(content: bytes) -> pdfium.PdfDocument:
    try:
        return pdfium.PdfDocument(content)
    except pdfium.PdfiumError as error:
        if error.err_code in (raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY):
            raise protected() from None
        raise


def _repair_fonts(content: bytes, pages: dict[int, Page], margins: Margins) -> None:
    suspects = [number for number, page in pages.items() if page.may_need_repair]
    if suspects and (copy := repaired(content, suspects)):
        with closing(_open(copy)) as document:
            for number in pages if len(document) == len(pages) else ():
                with closing(document[number - 1]) as source:
                    pages[number] = read_page(source, margins)


def _notices(pages: dict[int, Page], scanned: list[int]) -> Iterator[Notice]:
    blank = [number for number, page in pages.items() if not page.lines and number not in scanned]
    garbled = [number for number, page in pages.items() if page.is_garbled]
    guessed = [number for number, page in pages.items() if page.guessed and not page.is_garbled]
    if blank and len(blank) < len(pages):
        yield Notice(f"There is no text on {listed('page', blank)}.")
    if garbled:
        yield Notice(f"The fonts on {listed('page', garbled)} do not map to text.")
    if guessed:
        yield Notice(
            f"The fonts on {listed('page', guessed)} do not map some glyphs, such as ligatures, "
            "to text. Words with them are guessed, and may be missed."
        )
