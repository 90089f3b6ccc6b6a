import docx
import pytest

from p3_common.errors import InputError, LimitError
from tests.owner.extraction.samples import docx_of, link, repacked, saved
from tests.owner.extraction.support import load

BODY, LINKS = "word/document.xml", "word/_rels/document.xml.rels"
NAMESPACES = (
    'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main" '
    'xmlns:mc="http://schemas.openxmlformats.org/markup-compatibility/2006"'
)
EMPTY = docx_of()


def run(text: str) -> str:
    return f'<w:r><w:t xml:space="preserve">{text}</w:t></w:r>'


def with_body(body: str) -> bytes:
    return repacked(EMPTY, {BODY: f"<w:document {NAMESPACES}><w:body>{body}</w:body></w:document>"})


def test_runs_tables_headers_and_comments() -> None:
    document = docx.Document()
    paragraph = document.add_paragraph("new medi")
    paragraph.add_run("cation\tat 10").bold = True
    paragraph.add_run("9").font.superscript = True
    document.add_comment(paragraph.runs[0], "check the dose")
    document.add_paragraph("per litre")
    left, right = document.add_table(1, 2).rows[0].cells
    left.text, right.text = "chest pain", "relief given"
    document.sections[0].header.paragraphs[0].text = "North Clinic"
    document.sections[0].footer.paragraphs[0].text = "in confidence"
    reading = load("a.docx", saved(document))
    assert not reading.missed(
        "new medication at 10⁹ per litre",
        "chest pain",
        "check the dose",
        "north clinic",
        "in confidence",
    )
    assert not reading.found("pain relief", "litre chest", "109")


def test_tracked_changes_are_accepted() -> None:
    content = with_body(
        f"""<w:p>{run("take ")}<w:del><w:r><w:delText>ten</w:delText><w:tab/></w:r></w:del>
        <w:ins>{run("two ")}</w:ins><w:moveFrom>{run("daily ")}</w:moveFrom></w:p>
        <w:p><w:pPr><w:rPr><w:del/></w:rPr></w:pPr>{run("tab")}</w:p>
        <w:p>{run("lets ")}<w:moveTo>{run("daily")}</w:moveTo></w:p>"""
    )
    assert load("a.docx", content).text.content.split() == ["take", "two", "tablets", "daily"]


def test_text_boxes_controls_and_special_characters() -> None:
    box = f"<w:txbxContent><w:p>{run('boxed warning')}</w:p></w:txbxContent>"
    content = with_body(
        f"""<w:p>{run("give 5 ")}<w:r><mc:AlternateContent><mc:Choice>{box}</mc:Choice>
        <mc:Fallback>{box}</mc:Fallback></mc:AlternateContent>
        <w:sym w:font="Symbol" w:char="F06D"/><w:t>g x</w:t><w:noBreakHyphen/><w:t>ray de</w:t>
        <w:softHyphen/><w:t>partment</w:t><w:br/><w:instrText>PAGE</w:instrText></w:r>
        <w:sdt><w:sdtContent>{run("today")}</w:sdtContent></w:sdt></w:p>"""
    )
    reading = load("a.docx", content)
    assert not reading.missed("give 5 µg x-ray department today", "boxed warning")
    assert reading.text.content.count("boxed") == 1


def test_notes_diagrams_and_inserted_parts() -> None:
    def notes(kind: str) -> str:
        note = f"<w:{kind}><w:p>{run(f'a {kind}')}</w:p></w:{kind}>"
        return f"<w:{kind}s {NAMESPACES}>{note}{note}</w:{kind}s>"

    parts = {
        "footnotes": notes("footnote"),
        "endnotes": notes("endnote"),
        "diagramData": "<pt><t><p><r><t>first </t></r><r><t>step</t></r></p></t></pt>",
        "aFChunk": "<html><p>pasted <b>re</b>port</html>",
        "oleObject": "",
    }
    links = "".join(link(kind, kind) for kind in parts)
    edits = {f"word/{kind}": content for kind, content in parts.items()}
    content = repacked(EMPTY, {**edits, LINKS: ("</Relationships>", f"{links}</Relationships>")})
    reading = load("a.docx", content)
    assert not reading.missed("a footnote", "a endnote", "first step", "pasted report")
    assert not reading.found("footnote a")
    assert "embedded" in reading.notices


def test_the_limit_holds_after_unpacking() -> None:
    content = with_body(" " * 3_000_000)
    assert len(content) < 1 << 20
    with pytest.raises(LimitError, match="Unpacked"):
        load("a.docx", content, max_bytes=2 << 20)


def test_entities_are_refused() -> None:
    body = f'<!DOCTYPE d [<!ENTITY e "x">]><w:document {NAMESPACES}>{run("&e;")}</w:document>'
    with pytest.raises(InputError, match="entities"):
        load("a.docx", repacked(EMPTY, {BODY: body}))
