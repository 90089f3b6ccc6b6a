"""Makes PDFs from drawing commands, to set text the way that typesetting programs do."""

from reportlab.pdfbase.pdfmetrics import stringWidth

TIMES = "/Type /Font /Subtype /Type1 /BaseFont /Times-Roman"


def stream(content: str, entries: str = "") -> str:
    return f"<< {entries} /Length {len(content)} >>\nstream\n{content}\nendstream"


def drawn(content, *, fonts="", page="", catalog="", objects=()) -> bytes:
    """One page, on which /F is Times. Further objects are numbered from 5."""
    fonts += f" /F << {TIMES} /Encoding /WinAnsiEncoding >>"
    bodies = [
        f"<< /Type /Catalog /Pages 2 0 R {catalog} >>",
        "<< /Type /Pages /Count 1 /Kids [3 0 R] >>",
        "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 600 800] /Contents 4 0 R "
        f"/Resources << /Font << {fonts} >> >> {page} >>",
        stream(content),
        *objects,
    ]
    file, places = "%PDF-1.4\n", ""
    for number, body in enumerate(bodies, 1):
        places += f"{len(file):010} 00000 n \n"
        file += f"{number} 0 obj\n{body}\nendobj\n"
    size = len(bodies) + 1
    return (
        f"{file}xref\n0 {size}\n0000000000 65535 f \n{places}"
        f"trailer\n<< /Root 1 0 R /Size {size} >>\nstartxref\n{len(file)}\n%%EOF\n"
    ).encode("latin-1")


def width(text: str, size: float = 12) -> float:
    return stringWidth(text, "Times-Roman", size)


def at(x: float, y: float, text: str, size: float = 12, font: str = "F") -> str:
    return f"BT /{font} {size} Tf {x:.2f} {y:.2f} Td ({text}) Tj ET "


def in_a_row(pieces, x: float = 72, y: float = 700, gap: float = 0) -> str:
    """Each piece on its own. A piece is a text, or a text with its size and rise."""
    content = ""
    for piece in pieces:
        text, size, rise = (piece, 12, 0) if isinstance(piece, str) else piece
        content += at(x, y + rise, text, size)
        x += width(text, size) + gap
    return content


def to_unicode(letters: dict[int, str]) -> str:
    entries = "".join(
        f"<{code:02x}> <{text.encode('utf-16-be').hex()}>\n" for code, text in letters.items()
    )
    return stream(f"begincmap\n{len(letters)} beginbfchar\n{entries}endbfchar\nendcmap")
