"""Makes real files with the libraries that people make them with."""

import io
import zipfile
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import docx
import openpyxl
from reportlab.pdfgen.canvas import Canvas


def saved(document: Any) -> bytes:
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()


def pdf_of(
    *pages: Sequence[str], decorate: Callable[[Canvas], object] | None = None, **options: Any
) -> bytes:
    canvas = Canvas(io.BytesIO(), **options)
    for lines in pages:
        if decorate:
            decorate(canvas)
        for number, line in enumerate(lines):
            canvas.drawString(72, 700 - 14 * number, line)
        canvas.showPage()
    return bytes(canvas.getpdfdata())


def docx_of(*paragraphs: str) -> bytes:
    document = docx.Document()
    for paragraph in paragraphs:
        document.add_paragraph(paragraph)
    return saved(document)


def workbook_of(**sheets: Sequence[Sequence[object]]) -> openpyxl.Workbook:
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.worksheets[0])
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return workbook


def repacked(package: bytes, edits: Mapping[str, str | tuple[str, str]]) -> bytes:
    """A ZIP file with parts written anew, or with one string in them replaced by another."""
    with zipfile.ZipFile(io.BytesIO(package)) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    for name, edit in edits.items():
        if isinstance(edit, str):
            parts[name] = edit.encode()
        else:
            assert edit[0].encode() in parts[name]
            parts[name] = parts[name].replace(edit[0].encode(), edit[1].encode())
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for name, content in parts.items():
            target.writestr(name, content)
    return file.getvalue()


def link(kind: str, target: str) -> str:
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    return f'<Relationship Id="{kind}" Type="{kinds}/{kind}" Target="{target}"/>'
